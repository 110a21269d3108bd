#include <dlfcn.h>
#include <linux/perf_event.h>

#include "arguments.h"
#include "exports.h"

// libpfm4 is loaded at run time, so neither the build nor the host needs it. src/engine/kernel/libpfm.ts has
// the contract.
namespace hwc {
namespace {

constexpr int kKernelAndUserMode = 0x1 | 0x8;  // PFM_PLM0 | PFM_PLM3
constexpr int kForPerfEvents = 1;              // PFM_OS_PERF_EVENT

// pfm_perf_encode_arg_t
struct EncodeRequest {
  perf_event_attr* attr;
  char** full_name;
  size_t size;
  int index, cpu, flags, padding;
};

struct Library {
  int (*encode)(const char*, int, int, void*) = nullptr;
  const char* (*describe_error)(int) = nullptr;
};

Library Load() {
  void* handle = dlopen("libpfm.so.4", RTLD_NOW | RTLD_LOCAL);
  if (!handle) return {};
  const auto initialize = reinterpret_cast<int (*)()>(dlsym(handle, "pfm_initialize"));
  const Library library{
      reinterpret_cast<decltype(Library::encode)>(dlsym(handle, "pfm_get_os_event_encoding")),
      reinterpret_cast<decltype(Library::describe_error)>(dlsym(handle, "pfm_strerror")),
  };
  if (!initialize || !library.encode || !library.describe_error) return {};
  // If this fails, so does each encoding, with the reason.
  initialize();
  return library;
}

Napi::Value EncodePfmEvent(const Napi::CallbackInfo& call) {
  const std::string name = StringArgument(call, 0);
  const Napi::Env env = call.Env();
  static const Library library = Load();
  if (!library.encode) return env.Undefined();

  // With room to spare, in case the library was built for a later kernel's larger structure.
  struct {
    perf_event_attr attr;
    char spare[256];
  } padded{};
  perf_event_attr& attr = padded.attr;
  EncodeRequest request{&attr, nullptr, sizeof request, 0, 0, 0, 0};
  const int error = library.encode(name.c_str(), kKernelAndUserMode, kForPerfEvents, &request);
  if (error != 0) return Napi::String::New(env, library.describe_error(error));

  Napi::Object result = Napi::Object::New(env);
  result["type"] = Napi::Number::New(env, attr.type);
  result["config"] = Napi::BigInt::New(env, uint64_t{attr.config});
  result["config1"] = Napi::BigInt::New(env, uint64_t{attr.config1});
  result["config2"] = Napi::BigInt::New(env, uint64_t{attr.config2});
  result["excludeUser"] = Napi::Boolean::New(env, attr.exclude_user);
  result["excludeKernel"] = Napi::Boolean::New(env, attr.exclude_kernel);
  return result;
}

}  // namespace

void ExportLibpfm(Napi::Env env, Napi::Object exports) {
  exports["encodePfmEvent"] = Napi::Function::New(env, EncodePfmEvent);
}

}  // namespace hwc
