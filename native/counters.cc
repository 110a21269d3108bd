// Groups of perf events: open, enable, read and close.
#include <linux/perf_event.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include <cerrno>
#include <chrono>
#include <cstring>
#include <memory>
#include <unordered_map>

#include "arguments.h"
#include "background.h"
#include "descriptor.h"
#include "exports.h"

namespace hwc {
namespace {

// PERF_ATTR_SIZE_VER8. Older kernels accept it as long as the fields they lack are zero.
constexpr size_t kAttrBytes = 136;
// A group read gives the number of members, time enabled and time running before the values.
constexpr size_t kHeaderWords = 3;
constexpr int kReadAttempts = 8;

using Group = std::vector<Descriptor>;
// Shared with reads under way, so that closing a group never pulls a descriptor from under one.
using GroupList = std::vector<std::shared_ptr<const Group>>;
// By handle, which is the leader's descriptor.
using OpenGroups = std::unordered_map<int, std::shared_ptr<const Group>>;

OpenGroups& GroupsOf(Napi::Env env) { return *env.GetInstanceData<OpenGroups>(); }

std::shared_ptr<const Group> FindGroup(Napi::Env env, int handle) {
  const auto found = GroupsOf(env).find(handle);
  if (found == GroupsOf(env).end()) throw Napi::RangeError::New(env, "no such counter group");
  return found->second;
}

GroupList GroupsArgument(const Napi::CallbackInfo& call, size_t index) {
  GroupList groups;
  for (const int handle : ArrayArgument<int32_t>(call, index, napi_int32_array)) {
    groups.push_back(FindGroup(call.Env(), handle));
  }
  return groups;
}

Napi::Value OpenGroup(const Napi::CallbackInfo& call) {
  auto attrs = ArrayArgument<uint8_t>(call, 0, napi_uint8_array);
  if (attrs.empty() || attrs.size() % kAttrBytes != 0)
    RejectArgument(call, 0, "whole perf_event_attr records");
  const int pid = IntegerArgument(call, 1);
  const int cpu = IntegerArgument(call, 2);
  const unsigned long flags = static_cast<uint32_t>(IntegerArgument(call, 3)) | PERF_FLAG_FD_CLOEXEC;

  Group group;
  for (size_t at = 0; at < attrs.size(); at += kAttrBytes) {
    // The kernel reads as many bytes as the record says it has.
    const uint32_t size = kAttrBytes;
    std::memcpy(&attrs[at + offsetof(perf_event_attr, size)], &size, sizeof size);
    const int leader = group.empty() ? -1 : group.front().get();
    const int fd = syscall(SYS_perf_event_open, &attrs[at], pid, cpu, leader, flags);
    if (fd < 0) {
      const int error = errno;
      return Napi::Number::New(call.Env(), -error);
    }
    group.emplace_back(fd);
  }
  const int handle = group.front().get();
  GroupsOf(call.Env())[handle] = std::make_shared<const Group>(std::move(group));
  return Napi::Number::New(call.Env(), handle);
}

void CloseGroup(const Napi::CallbackInfo& call) {
  const auto group = FindGroup(call.Env(), IntegerArgument(call, 0));
  GroupsOf(call.Env()).erase(group->front().get());
}

Napi::Value GroupDescriptors(const Napi::CallbackInfo& call) {
  const auto group = FindGroup(call.Env(), IntegerArgument(call, 0));
  std::vector<int32_t> descriptors;
  for (const auto& member : *group) descriptors.push_back(member.get());
  return ToTypedArray(call.Env(), descriptors);
}

Napi::Value SetFilter(const Napi::CallbackInfo& call) {
  const auto group = FindGroup(call.Env(), IntegerArgument(call, 0));
  const size_t member = IntegerArgument(call, 1);
  if (member >= group->size()) RejectArgument(call, 1, "the index of a member");
  const std::string filter = StringArgument(call, 2);
  const int result =
      ioctl((*group)[member].get(), PERF_EVENT_IOC_SET_FILTER, filter.c_str()) < 0 ? -errno : 0;
  return Napi::Number::New(call.Env(), result);
}

template <unsigned long Request>
Napi::Value ControlGroup(const Napi::CallbackInfo& call) {
  const auto group = FindGroup(call.Env(), IntegerArgument(call, 0));
  const int result = ioctl(group->front().get(), Request, 0) < 0 ? -errno : 0;
  return Napi::Number::New(call.Env(), result);
}

struct SwitchJob {
  GroupList groups;
  unsigned long request;

  // A group that fails to switch shows in its times, so no error is kept.
  void Run() {
    for (const auto& group : groups) ioctl(group->front().get(), request, 0);
  }
  Napi::Value Finish(Napi::Env env) {
    groups.clear();
    return env.Undefined();
  }
};

Napi::Value SwitchGroups(const Napi::CallbackInfo& call) {
  const unsigned long request = call[1].ToBoolean() ? PERF_EVENT_IOC_ENABLE : PERF_EVENT_IOC_DISABLE;
  return RunInBackground(call.Env(), SwitchJob{GroupsArgument(call, 0), request});
}

// When its CPU goes offline a group falls apart, and each member has to be asked for its final count.
int ReadMembers(const Group& group, uint64_t* words) {
  for (size_t member = 1; member < group.size(); ++member) {
    uint64_t alone[kHeaderWords + 1];
    if (read(group[member].get(), alone, sizeof alone) != sizeof alone) return ENODATA;
    words[kHeaderWords + member] = alone[kHeaderWords];
  }
  return 0;
}

// Returns 0 or an errno.
int ReadGroup(const Group& group, uint64_t* words) {
  const ssize_t wanted = (kHeaderWords + group.size()) * sizeof *words;
  for (int attempt = 1;; ++attempt) {
    const ssize_t got = read(group.front().get(), words, wanted);
    if (got == wanted) return 0;
    if (got >= 0) return got > 0 && words[0] == 1 ? ReadMembers(group, words) : ENODATA;
    // ECHILD lasts only while a new or exiting thread holds a part of an inherited group.
    if ((errno != ECHILD && errno != EINTR) || attempt == kReadAttempts) return errno;
    sched_yield();
  }
}

class Batch {
 public:
  explicit Batch(GroupList groups) : groups_(std::move(groups)) {
    size_t words = 0;
    for (const auto& group : groups_) words += kHeaderWords + group->size();
    words_.resize(words);
    errors_.reserve(groups_.size());
  }

  void Run() {
    started_ = Clock::now();
    uint64_t* next = words_.data();
    for (const auto& group : groups_) {
      errors_.push_back(ReadGroup(*group, next));
      next += kHeaderWords + group->size();
    }
  }

  Napi::Object Finish(Napi::Env env) {
    groups_.clear();
    auto result = Napi::Object::New(env);
    result["words"] = ToTypedArray(env, words_);
    result["errors"] = ToTypedArray(env, errors_);
    result["ageMs"] = std::chrono::duration<double, std::milli>(Clock::now() - started_).count();
    return result;
  }

 private:
  using Clock = std::chrono::steady_clock;

  Clock::time_point started_;
  GroupList groups_;
  std::vector<uint64_t> words_;
  std::vector<int32_t> errors_;
};

Napi::Value ReadGroups(const Napi::CallbackInfo& call) {
  return RunInBackground(call.Env(), Batch(GroupsArgument(call, 0)));
}

Napi::Value ReadGroupsSync(const Napi::CallbackInfo& call) {
  Batch batch(GroupsArgument(call, 0));
  batch.Run();
  return batch.Finish(call.Env());
}

}  // namespace

void ExportCounters(Napi::Env env, Napi::Object exports) {
  env.SetInstanceData(new OpenGroups());
  exports["openGroup"] = Napi::Function::New(env, OpenGroup);
  exports["closeGroup"] = Napi::Function::New(env, CloseGroup);
  exports["groupDescriptors"] = Napi::Function::New(env, GroupDescriptors);
  exports["setFilter"] = Napi::Function::New(env, SetFilter);
  exports["enableGroup"] = Napi::Function::New(env, ControlGroup<PERF_EVENT_IOC_ENABLE>);
  exports["disableGroup"] = Napi::Function::New(env, ControlGroup<PERF_EVENT_IOC_DISABLE>);
  exports["switchGroups"] = Napi::Function::New(env, SwitchGroups);
  exports["readGroups"] = Napi::Function::New(env, ReadGroups);
  exports["readGroupsSync"] = Napi::Function::New(env, ReadGroupsSync);
}

}  // namespace hwc
