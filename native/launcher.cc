// Starts a child that waits before its exec, so that counters can be attached to it first.
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <ctime>
#include <memory>
#include <string>
#include <thread>
#include <utility>

#include "arguments.h"
#include "descriptor.h"
#include "exports.h"

namespace hwc {
namespace {

constexpr size_t kStackBytes = 256 * 1024;
constexpr int kNotStarted = 127;

// NUL-terminated strings, as exec takes them.
class StringList {
 public:
  explicit StringList(const std::vector<uint8_t>& text) : text_(text.begin(), text.end()) {
    for (size_t start = 0, at = 0; at < text_.size(); ++at) {
      if (text_[at] == '\0') pointers_.push_back(&text_[std::exchange(start, at + 1)]);
    }
    pointers_.push_back(nullptr);
  }
  char* const* get() const { return pointers_.data(); }
  size_t size() const { return pointers_.size() - 1; }

 private:
  std::vector<char> text_;
  std::vector<char*> pointers_;
};

struct Launch {
  StringList arguments;
  StringList environment;
  std::vector<int32_t> ignored_signals;
  std::vector<int32_t> blocked_signals;
  std::vector<int32_t> descriptors;
  int32_t descriptor_limit;
  int parent_gate = -1;
  int child_gate = -1;
};

bool Contains(const std::vector<int32_t>& values, int value) {
  return std::find(values.begin(), values.end(), value) != values.end();
}

void Tell(int gate, int32_t value) { send(gate, &value, sizeof value, MSG_NOSIGNAL); }

// The child shares our memory until its exec, so it must not allocate or take locks.
int RunChild(void* data) {
  const Launch& launch = *static_cast<Launch*>(data);
  close(launch.parent_gate);
  for (int fd = 0; fd <= STDERR_FILENO; ++fd) fcntl(fd, F_SETFD, FD_CLOEXEC);
  for (const int fd : launch.descriptors) fcntl(fd, F_SETFD, 0);
  rlimit limit{};
  if (launch.descriptor_limit >= 0 && getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = launch.descriptor_limit;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
  sigset_t mask;
  sigemptyset(&mask);
  for (int number = 1; number < NSIG; ++number) {
    signal(number, Contains(launch.ignored_signals, number) ? SIG_IGN : SIG_DFL);
    if (Contains(launch.blocked_signals, number)) sigaddset(&mask, number);
  }
  Tell(launch.child_gate, getpid());
  sigprocmask(SIG_SETMASK, &mask, nullptr);

  char go;
  if (read(launch.child_gate, &go, 1) != 1) return kNotStarted;
  execvpe(launch.arguments.get()[0], launch.arguments.get(), launch.environment.get());
  Tell(launch.child_gate, errno);
  return kNotStarted;
}

double Seconds(const timeval& time) { return time.tv_sec + time.tv_usec / 1e6; }

// A zombie still has its run-queue wait, which no rusage has. Empty if it cannot be read.
std::string SchedstatOf(pid_t pid) {
  const std::string path = "/proc/" + std::to_string(pid) + "/schedstat";
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  char text[64];
  const ssize_t length = read(file.get(), text, sizeof text);
  return std::string(text, length > 0 ? length : 0);
}

// On the main thread, so that the pid stays the child's for as long as JavaScript may signal it.
Napi::Object Reap(Napi::Env env, pid_t pid, const timespec& ended) {
  int status = 0;
  rusage usage{};
  auto end = Napi::Object::New(env);
  end["schedstat"] = SchedstatOf(pid);
  wait4(pid, &status, 0, &usage);
  end["code"] = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
  end["signal"] = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  end["userSeconds"] = Seconds(usage.ru_utime);
  end["systemSeconds"] = Seconds(usage.ru_stime);
  end["endedAt"] = Napi::BigInt::New(env, static_cast<int64_t>(ended.tv_sec * 1000000000LL + ended.tv_nsec));
  return end;
}

// A fork would copy Node's page tables and bill the command for dropping them. A vfork does not, but
// it stops its caller until the exec: hence a thread for each child.
void Supervise(std::unique_ptr<Launch> launch, Napi::ThreadSafeFunction on_end) {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, nullptr);
  // To run a script without a #! line, execvpe copies the arguments' pointers to the stack.
  const size_t bytes = kStackBytes + launch->arguments.size() * 16;
  const std::unique_ptr<char[]> stack(new char[bytes]);
  const pid_t pid = clone(RunChild, &stack[bytes], CLONE_VM | CLONE_VFORK | SIGCHLD, launch.get());
  if (pid < 0) Tell(launch->child_gate, -errno);
  close(launch->child_gate);
  if (pid > 0) {
    siginfo_t info;
    waitid(P_PID, pid, &info, WEXITED | WNOWAIT);
    timespec ended{};
    clock_gettime(CLOCK_MONOTONIC, &ended);
    on_end.BlockingCall([=](Napi::Env env, Napi::Function callback) { callback({Reap(env, pid, ended)}); });
  }
  on_end.Release();
}

Napi::Value HoldCommand(const Napi::CallbackInfo& call) {
  std::unique_ptr<Launch> launch(new Launch{
      StringList(ArrayArgument<uint8_t>(call, 0, napi_uint8_array)),
      StringList(ArrayArgument<uint8_t>(call, 1, napi_uint8_array)),
      ArrayArgument<int32_t>(call, 2, napi_int32_array),
      ArrayArgument<int32_t>(call, 3, napi_int32_array),
      ArrayArgument<int32_t>(call, 4, napi_int32_array),
      IntegerArgument(call, 5),
  });
  if (launch->arguments.size() == 0) RejectArgument(call, 0, "at least one string");
  if (!call[6].IsFunction()) RejectArgument(call, 6, "a function");
  int gate[2];
  if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, gate) < 0) {
    const int error = errno;
    return Napi::Number::New(call.Env(), -error);
  }
  launch->parent_gate = gate[0];
  launch->child_gate = gate[1];
  auto on_end = Napi::ThreadSafeFunction::New(call.Env(), call[6].As<Napi::Function>(), "command", 0, 1);
  std::thread(Supervise, std::move(launch), on_end).detach();
  return Napi::Number::New(call.Env(), gate[0]);
}

}  // namespace

void ExportLauncher(Napi::Env env, Napi::Object exports) {
  exports["holdCommand"] = Napi::Function::New(env, HoldCommand);
}

}  // namespace hwc
