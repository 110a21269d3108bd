// Workloads with known answers, for `doctor --verify`. src/doctor/verify/workload-thread.ts has the contract.
// Their inner loops are in assembly, so that the answers do not depend on the compiler.
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <ctime>
#include <functional>
#include <future>
#include <random>
#include <system_error>
#include <thread>
#include <utility>

#include "arguments.h"
#include "exports.h"

namespace hwc {
namespace {

// The clock is read once for this many rounds, which adds less than a thousandth to any count.
constexpr uint64_t kBatchRounds = 1 << 18;
constexpr size_t kLineBytes = 64;

[[noreturn]] void Fail(const char* call, int error = errno) {
  throw std::system_error(error, std::generic_category(), call);
}

#if defined(__x86_64__)

// A round is ten instructions. Its eight additions each wait for the one before, so it takes eight cycles.
// They add registers, because some CPUs add constants in no time.
void AddBatch() {
  uint64_t left = kBatchRounds, a = 1, b = 1;
  asm volatile("1: .rept 4\n add %1, %2\n add %2, %1\n .endr\n dec %0\n jnz 1b"
               : "+r"(left), "+r"(a), "+r"(b)
               :
               : "cc");
}

// A round steps a xorshift generator, and has two branches. The first is taken unless `state & mask` is set.
// It skips several instructions, because a CPU may turn a shorter branch into a conditional move.
void BranchBatch(uint64_t& state, uint64_t mask) {
  uint64_t left = kBatchRounds, scratch;
  asm volatile(
      "1: mov %1, %2\n shl $13, %2\n xor %2, %1\n"
      "mov %1, %2\n shr $7, %2\n xor %2, %1\n"
      "mov %1, %2\n shl $17, %2\n xor %2, %1\n"
      "test %3, %1\n jz 2f\n .rept 8\n add %1, %2\n .endr\n"
      "2: dec %0\n jnz 1b"
      : "+&r"(left), "+&r"(state), "=&r"(scratch)
      : "r"(mask)
      : "cc");
}

// A round is one load, which gives the offset of the next.
void ChaseBatch(const char* base, uint64_t& offset) {
  uint64_t left = kBatchRounds;
  asm volatile("1: mov (%2,%1), %1\n dec %0\n jnz 1b"
               : "+&r"(left), "+&r"(offset)
               : "r"(base)
               : "cc", "memory");
}

#elif defined(__aarch64__)

// These three do what their x86-64 namesakes do.
void AddBatch() {
  uint64_t left = kBatchRounds, a = 1, b = 1;
  asm volatile("1: .rept 4\n add %2, %2, %1\n add %1, %1, %2\n .endr\n subs %0, %0, #1\n b.ne 1b"
               : "+r"(left), "+r"(a), "+r"(b)
               :
               : "cc");
}

void BranchBatch(uint64_t& state, uint64_t mask) {
  uint64_t left = kBatchRounds, scratch = 0;
  asm volatile(
      "1: eor %1, %1, %1, lsl #13\n eor %1, %1, %1, lsr #7\n eor %1, %1, %1, lsl #17\n"
      "tst %1, %3\n b.eq 2f\n .rept 8\n add %2, %2, %1\n .endr\n"
      "2: subs %0, %0, #1\n b.ne 1b"
      : "+&r"(left), "+&r"(state), "+&r"(scratch)
      : "r"(mask)
      : "cc");
}

void ChaseBatch(const char* base, uint64_t& offset) {
  uint64_t left = kBatchRounds;
  asm volatile("1: ldr %1, [%2, %1]\n subs %0, %0, #1\n b.ne 1b"
               : "+&r"(left), "+&r"(offset)
               : "r"(base)
               : "cc", "memory");
}

#else

void AddBatch() { Fail("a workload for this architecture", ENOSYS); }
void BranchBatch(uint64_t&, uint64_t) { AddBatch(); }
void ChaseBatch(const char*, uint64_t&) { AddBatch(); }

#endif

class Mapping {
 public:
  Mapping(size_t bytes, int advice) : bytes_(bytes) {
    start_ = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start_ == MAP_FAILED) Fail("mmap");
    // A kernel without huge pages refuses the advice, and does not need it.
    madvise(start_, bytes, advice);
  }
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping() { munmap(start_, bytes_); }

  char* start() const { return static_cast<char*>(start_); }

 private:
  void* start_;
  size_t bytes_;
};

// Links all cache lines in one random cycle (Sattolo's shuffle), which no prefetcher can follow.
void LinkLines(char* base, size_t lines) {
  const auto link = [base](size_t line) -> uint64_t& {
    return *reinterpret_cast<uint64_t*>(base + line * kLineBytes);
  };
  std::mt19937_64 random;
  for (size_t line = 0; line < lines; line++) link(line) = line * kLineBytes;
  for (size_t line = lines - 1; line > 0; line--) std::swap(link(line), link(random() % line));
}

double Nanoseconds(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return now.tv_sec * 1e9 + now.tv_nsec;
}

double ContextSwitches() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return usage.ru_nvcsw + usage.ru_nivcsw;
}

struct Request {
  int32_t milliseconds;
  size_t bytes;
  std::vector<int32_t> cpus;
};

// Returns the number of rounds. `batch` returns how many it ran.
template <typename Batch>
uint64_t Repeat(const Request& request, Batch batch) {
  const double end = Nanoseconds(CLOCK_MONOTONIC) + request.milliseconds * 1e6;
  uint64_t rounds = 0;
  do rounds += batch();
  while (Nanoseconds(CLOCK_MONOTONIC) < end);
  return rounds;
}

uint64_t Add(const Request& request) {
  return Repeat(request, [] {
    AddBatch();
    return kBatchRounds;
  });
}

template <uint64_t kMask>
uint64_t Branch(const Request& request) {
  uint64_t state = 0x9e3779b97f4a7c15;
  return Repeat(request, [&] {
    BranchBatch(state, kMask);
    return kBatchRounds;
  });
}

uint64_t Chase(const Request& request) {
  if (request.bytes < kLineBytes) Fail("a chase of less than a cache line", EINVAL);
  // Huge pages keep most misses of page-table walks out of the count.
  const Mapping memory(request.bytes, MADV_HUGEPAGE);
  // Another thread links the lines, because this one is being counted.
  std::thread(LinkLines, memory.start(), request.bytes / kLineBytes).join();
  uint64_t offset = 0;
  return Repeat(request, [&] {
    ChaseBatch(memory.start(), offset);
    return kBatchRounds;
  });
}

uint64_t TouchPages(const Request& request) {
  constexpr size_t kPages = 256;
  const size_t page_bytes = sysconf(_SC_PAGESIZE);
  return Repeat(request, [&] {
    const Mapping memory(kPages * page_bytes, MADV_NOHUGEPAGE);
    volatile char* start = memory.start();
    for (size_t page = 0; page < kPages; page++) start[page * page_bytes] = 1;
    return kPages;
  });
}

uint64_t Sleep(const Request& request) {
  return Repeat(request, [] {
    usleep(500);
    return 1;
  });
}

using Workload = uint64_t (*)(const Request&);

Workload WorkloadNamed(const std::string& name) {
  if (name == "add") return Add;
  if (name == "predictable-branches") return Branch<0>;
  if (name == "random-branches") return Branch<1 << 20>;
  if (name == "chase") return Chase;
  if (name == "touch-pages") return TouchPages;
  return name == "sleep" ? Sleep : nullptr;
}

void RunOnlyOn(const std::vector<int32_t>& cpus) {
  // Linux is built for at most 8,192 CPUs.
  cpu_set_t sets[8192 / CPU_SETSIZE] = {};
  for (const int32_t cpu : cpus) CPU_SET_S(cpu, sizeof sets, sets);
  if (sched_setaffinity(0, sizeof sets, sets) != 0) Fail("sched_setaffinity");
}

struct Outcome {
  double rounds = 0, cpu_ns = 0, elapsed_ns = 0, context_switches = 0;
  std::string error;
};

Outcome Measure(Workload workload, const Request& request) {
  Outcome outcome;
  outcome.elapsed_ns = -Nanoseconds(CLOCK_MONOTONIC);
  outcome.cpu_ns = -Nanoseconds(CLOCK_THREAD_CPUTIME_ID);
  outcome.context_switches = -ContextSwitches();
  try {
    RunOnlyOn(request.cpus);
    outcome.rounds = workload(request);
  } catch (const std::exception& error) {
    outcome.error = error.what();
  }
  outcome.context_switches += ContextSwitches();
  outcome.cpu_ns += Nanoseconds(CLOCK_THREAD_CPUTIME_ID);
  outcome.elapsed_ns += Nanoseconds(CLOCK_MONOTONIC);
  return outcome;
}

Napi::Value ToValue(Napi::Env env, const Outcome& outcome) {
  if (!outcome.error.empty()) return Napi::String::New(env, outcome.error);
  auto object = Napi::Object::New(env);
  object["rounds"] = outcome.rounds;
  object["cpuNs"] = outcome.cpu_ns;
  object["elapsedNs"] = outcome.elapsed_ns;
  object["contextSwitches"] = outcome.context_switches;
  return object;
}

// The thread sleeps before and after its one job, so that counters can be attached to it and then read.
class WorkloadThread : public Napi::ObjectWrap<WorkloadThread> {
 public:
  explicit WorkloadThread(const Napi::CallbackInfo& call) : ObjectWrap(call) {
    const std::string name = StringArgument(call, 0);
    thread_ = std::thread([job = job_.get_future(), closed = closed_.get_future()]() mutable {
      job.get()();
      closed.wait();
    });
    pthread_setname_np(thread_.native_handle(), name.c_str());
  }
  ~WorkloadThread() override { Join(); }

  void Run(const Napi::CallbackInfo& call) {
    const Workload workload = WorkloadNamed(StringArgument(call, 0));
    if (workload == nullptr) RejectArgument(call, 0, "the name of a workload");
    const int32_t bytes = IntegerArgument(call, 2);
    if (bytes < 0) RejectArgument(call, 2, "a size");
    const Request request{IntegerArgument(call, 1), static_cast<size_t>(bytes),
                          ArrayArgument<int32_t>(call, 3, napi_int32_array)};
    if (!call[4].IsFunction()) RejectArgument(call, 4, "a function");
    if (has_job_) throw Napi::Error::New(call.Env(), "a workload thread runs only once");
    const auto on_end = Napi::ThreadSafeFunction::New(call.Env(), call[4].As<Napi::Function>(), "hwc", 0, 1);
    has_job_ = true;
    job_.set_value([workload, request, on_end] {
      on_end.BlockingCall([outcome = Measure(workload, request)](Napi::Env env, Napi::Function callback) {
        callback.Call({ToValue(env, outcome)});
      });
      on_end.Release();
    });
  }

  void Close(const Napi::CallbackInfo&) { Join(); }

 private:
  void Join() {
    if (!thread_.joinable()) return;
    if (!std::exchange(has_job_, true)) job_.set_value([] {});
    closed_.set_value();
    thread_.join();
  }

  std::promise<std::function<void()>> job_;
  std::promise<void> closed_;
  bool has_job_ = false;
  std::thread thread_;
};

Napi::Value StartWorkloadThread(const Napi::CallbackInfo& call) {
  const auto methods = {WorkloadThread::InstanceMethod<&WorkloadThread::Run>("run"),
                        WorkloadThread::InstanceMethod<&WorkloadThread::Close>("close")};
  // The class is defined here, so that commands that never use it do not pay for it at their start.
  return WorkloadThread::DefineClass(call.Env(), "WorkloadThread", methods).New({call[0]});
}

}  // namespace

void ExportWorkloads(Napi::Env env, Napi::Object exports) {
  exports["startWorkloadThread"] = Napi::Function::New(env, StartWorkloadThread);
}

}  // namespace hwc
