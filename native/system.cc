// The few other things that Node cannot do.
#include <dirent.h>
#include <linux/mount.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <memory>

#include "arguments.h"
#include "descriptor.h"
#include "exports.h"

namespace hwc {
namespace {

Napi::Value RaiseDescriptorLimit(const Napi::CallbackInfo& call) {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  if (setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;
  return Napi::Number::New(call.Env(), static_cast<double>(limit.rlim_cur));
}

void SyncFileSystems(const Napi::CallbackInfo&) { sync(); }

// Returns the descriptor of a mount that is attached nowhere, and that lasts as long as the process.
Napi::Value MountTracefs(const Napi::CallbackInfo& call) {
  const int opened = syscall(SYS_fsopen, "tracefs", FSOPEN_CLOEXEC);
  if (opened < 0) {
    const int error = errno;
    return Napi::Number::New(call.Env(), -error);
  }
  const Descriptor context(opened);
  int result = syscall(SYS_fsconfig, context.get(), FSCONFIG_CMD_CREATE, nullptr, nullptr, 0);
  if (result == 0) result = syscall(SYS_fsmount, context.get(), FSMOUNT_CLOEXEC, MOUNT_ATTR_RDONLY);
  if (result < 0) result = -errno;
  return Napi::Number::New(call.Env(), result);
}

void ExitAtOnce(const Napi::CallbackInfo& call) { _exit(IntegerArgument(call, 0)); }

struct DirectoryCloser {
  void operator()(DIR* directory) const { closedir(directory); }
};

Napi::Value ListNumberedEntries(const Napi::CallbackInfo& call) {
  const std::unique_ptr<DIR, DirectoryCloser> directory(opendir(StringArgument(call, 0).c_str()));
  std::vector<double> pairs;
  while (directory) {
    errno = 0;
    const dirent* entry = readdir(directory.get());
    if (entry == nullptr && errno == 0) return ToTypedArray(call.Env(), pairs);
    if (entry == nullptr) break;
    char* end = nullptr;
    const unsigned long number = std::strtoul(entry->d_name, &end, 10);
    if (*end == '\0')
      pairs.insert(pairs.end(), {static_cast<double>(number), static_cast<double>(entry->d_ino)});
  }
  const int error = errno;
  return Napi::Number::New(call.Env(), -error);
}

// In assembly, so that the number of instructions does not depend on the compiler.
Napi::Value RunKnownLoop(const Napi::CallbackInfo& call) {
  const int32_t rounds = IntegerArgument(call, 0);
  if (rounds <= 0) RejectArgument(call, 0, "positive");
  uint64_t left = rounds;
#if defined(__x86_64__)
  asm volatile("1: dec %0\n jnz 1b" : "+r"(left) : : "cc");
#elif defined(__aarch64__)
  asm volatile("1: subs %0, %0, #1\n b.ne 1b" : "+r"(left) : : "cc");
#endif
  return Napi::Number::New(call.Env(), 2.0 * (rounds - left));
}

}  // namespace

void ExportSystem(Napi::Env env, Napi::Object exports) {
  exports["raiseDescriptorLimit"] = Napi::Function::New(env, RaiseDescriptorLimit);
  exports["syncFileSystems"] = Napi::Function::New(env, SyncFileSystems);
  exports["mountTracefs"] = Napi::Function::New(env, MountTracefs);
  exports["exitAtOnce"] = Napi::Function::New(env, ExitAtOnce);
  exports["listNumberedEntries"] = Napi::Function::New(env, ListNumberedEntries);
  exports["runKnownLoop"] = Napi::Function::New(env, RunKnownLoop);
}

}  // namespace hwc
