// Makes the reserves of BPF maps when native/bpf/reserve.h asks for them. It has a thread of its own, because
// a burst of tasks does not wait for the event loop.
#pragma once

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>

#include <atomic>
#include <cerrno>
#include <future>
#include <list>
#include <memory>
#include <thread>

#include "descriptor.h"
#include "libbpf/functions.h"

namespace hwc {

// It must be destroyed before the maps' object is.
class Reserves {
 public:
  ~Reserves() {
    if (!watcher_.joinable()) return;
    eventfd_write(stop_.get(), 1);
    watcher_.join();
  }

  void Add(const bpf_map* map, bpf_map* place, uint32_t entries, uint32_t request) {
    reserves_.emplace_back(map, place, entries, request);
  }

  // Before the load. A map of one entry shows the verifier each reserve's type, and holds its descriptor.
  int Prepare() {
    for (Reserve& reserve : reserves_) {
      const int fd = reserve.Create(1);
      if (fd < 0) return fd;
      *reserve.descriptor = Descriptor(fd);
      if (const int error = bpf_map__set_inner_map_fd(reserve.place, fd)) return error;
    }
    return 0;
  }

  // After the load.
  int Watch(const bpf_map* requests) {
    if (reserves_.empty()) return 0;
    stop_ = Descriptor(eventfd(0, EFD_CLOEXEC));
    if (stop_.get() < 0) return -errno;
    ring_.reset(ring_buffer__new(bpf_map__fd(requests), OnRequest, this, nullptr));
    if (!ring_) return -errno;
    try {
      watcher_ = std::thread([this, ring = bpf_map__fd(requests)] {
        // Newborn tasks in our own cgroup would run first. This takes CAP_SYS_NICE, and on Linux it affects
        // only this thread and those that it starts.
        setpriority(PRIO_PROCESS, 0, PRIO_MIN);
        pollfd waits[] = {{stop_.get(), POLLIN, 0}, {ring, POLLIN, 0}};
        while (waits[0].revents == 0)
          if (poll(waits, 2, -1) > 0) ring_buffer__consume(ring_.get());
      });
    } catch (const std::system_error& error) {
      return -error.code().value();
    }
    return 0;
  }

  // Null for a map that has no reserve. One that has not been made yet is an empty map.
  std::shared_ptr<const Descriptor> Of(const bpf_map* map) const {
    for (const Reserve& reserve : reserves_)
      if (reserve.map == map) return reserve.descriptor;
    return nullptr;
  }

 private:
  struct Reserve {
    Reserve(const bpf_map* map, bpf_map* place, uint32_t entries, uint32_t request)
        : map(map), place(place), entries(entries), request(request) {}

    int Create(uint32_t size) const {
      return bpf_map_create(bpf_map__type(map), "reserve", bpf_map__key_size(map), bpf_map__value_size(map),
                            size, nullptr);
    }

    // A drain must be able to find the map before the program can.
    void Make() {
      const Descriptor made(Create(entries));
      const int key = 0, fd = made.get();
      is_wanted = fd < 0 || dup3(fd, descriptor->get(), O_CLOEXEC) < 0 ||
                  bpf_map__update_elem(place, &key, sizeof key, &fd, sizeof fd, BPF_ANY) < 0;
    }

    const bpf_map* const map;
    bpf_map* const place;
    const uint32_t entries, request;
    const std::shared_ptr<Descriptor> descriptor = std::make_shared<Descriptor>();
    std::atomic<bool> is_wanted{entries > 0};
    // Its destructor waits for the thread, so it comes last.
    std::future<void> making;
  };

  // Putting a map in its place waits for an RCU grace period, so each has a thread and none waits for
  // another.
  static int OnRequest(void* self, void* request, size_t) {
    for (Reserve& reserve : static_cast<Reserves*>(self)->reserves_) {
      if (!(reserve.request & *static_cast<uint32_t*>(request)) || !reserve.is_wanted.exchange(false))
        continue;
      try {
        reserve.making = std::async(std::launch::async, &Reserve::Make, &reserve);
      } catch (const std::system_error&) {
        reserve.Make();
      }
    }
    return 0;
  }

  std::list<Reserve> reserves_;
  Descriptor stop_;
  std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> ring_{nullptr, ring_buffer__free};
  std::thread watcher_;
};

}  // namespace hwc
