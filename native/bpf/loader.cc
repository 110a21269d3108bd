// libbpf's calls, as a class. src/engine/bpf/loader.ts has their contracts.
#include <malloc.h>
#include <sys/syscall.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <memory>

#include "../arguments.h"
#include "../background.h"
#include "../descriptor.h"
#include "../libbpf/functions.h"
#include "../reserves.h"

namespace hwc {
namespace {

using Bytes = std::vector<uint8_t>;
// Shared with jobs under way, so that closing never pulls a map from under one.
using Object = std::shared_ptr<bpf_object>;

struct LinkCloser {
  void operator()(bpf_link* link) const { bpf_link__destroy(link); }
};

using Links = std::vector<std::unique_ptr<bpf_link, LinkCloser>>;

thread_local std::string warnings;

int KeepWarning(libbpf_print_level level, const char* format, va_list arguments) {
  char* text = nullptr;
  if (level != LIBBPF_WARN || vasprintf(&text, format, arguments) < 0) return 0;
  warnings += text;
  free(text);
  return 0;
}

// libbpf holds two copies of the kernel's BTF while it loads. They should not come on top of free memory that
// glibc has kept, nor be kept afterwards.
void GiveBackFreeMemory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

// Returns what the program returned, or a negated errno. A negative CPU means the calling thread.
int RunProgram(const bpf_program* program, int cpu, uint64_t argument) {
  bpf_test_run_opts options{};
  options.sz = sizeof options;
  options.ctx_in = &argument;
  options.ctx_size_in = sizeof argument;
  if (cpu >= 0) {
    options.flags = BPF_F_TEST_RUN_ON_CPU;
    options.cpu = cpu;
  }
  const int error = bpf_prog_test_run_opts(bpf_program__fd(program), &options);
  return error < 0 ? error : static_cast<int>(options.retval);
}

// The name of a loaded program's main function, as its BTF has it; empty if it has none.
std::string MainFunctionOf(int program) {
  bpf_func_info first{};
  bpf_prog_info info{};
  info.nr_func_info = 1;
  info.func_info_rec_size = sizeof first;
  info.func_info = reinterpret_cast<uintptr_t>(&first);
  uint32_t size = sizeof info;
  if (bpf_obj_get_info_by_fd(program, &info, &size) < 0 || info.btf_id == 0) return "";
  const std::unique_ptr<btf, void (*)(btf*)> types(btf__load_from_kernel_by_id(info.btf_id), btf__free);
  const btf_type* function = types ? btf__type_by_id(types.get(), first.type_id) : nullptr;
  return function ? btf__name_by_offset(types.get(), function->name_off) : "";
}

struct RunOnCpusJob {
  Object object;
  const bpf_program* program;
  // Each CPU is replaced by its result.
  std::vector<int32_t> cpus;
  int argument;

  void Run() {
    for (int32_t& cpu : cpus) cpu = RunProgram(program, cpu, argument);
  }
  Napi::Value Finish(Napi::Env env) {
    object.reset();
    return ToTypedArray(env, cpus);
  }
};

struct DrainJob {
  Object object;
  const bpf_map* map;
  std::shared_ptr<const Descriptor> reserve;
  Bytes keys{}, values{};
  int error = 0;

  void Run() {
    Take(bpf_map__fd(map));
    if (reserve && error == -ENOENT) Take(reserve->get());
  }
  void Take(int fd) {
    constexpr uint32_t kBatchEntries = 512;
    const size_t key_size = bpf_map__key_size(map), value_size = bpf_map__value_size(map);
    uint32_t position = 0;
    size_t entries = keys.size() / key_size;
    for (bool first = true; first || error == 0; first = false) {
      keys.resize((entries + kBatchEntries) * key_size);
      values.resize((entries + kBatchEntries) * value_size);
      uint32_t count = kBatchEntries;
      error = bpf_map_lookup_and_delete_batch(fd, first ? nullptr : &position, &position,
                                              &keys[entries * key_size], &values[entries * value_size],
                                              &count, nullptr);
      if (error == 0 || error == -ENOENT) entries += count;
    }
    keys.resize(entries * key_size);
    values.resize(entries * value_size);
  }
  Napi::Value Finish(Napi::Env env) {
    object.reset();
    reserve.reset();
    // ENOENT is the end of the map.
    if (error != -ENOENT) return Napi::Number::New(env, error);
    auto result = Napi::Object::New(env);
    result["keys"] = ToTypedArray(env, keys);
    result["values"] = ToTypedArray(env, values);
    return result;
  }
};

// Runs an iterator that writes no output over each entry of a map and of its reserve.
struct IterateJob {
  Object object;
  const bpf_program* program;
  const bpf_map* map;
  std::shared_ptr<const Descriptor> reserve;
  int error = 0;

  void Run() {
    error = Visit(bpf_map__fd(map));
    if (reserve && error == 0) error = Visit(reserve->get());
  }
  int Visit(int fd) const {
    bpf_iter_link_info target{};
    target.map.map_fd = fd;
    bpf_attr request;
    memset(&request, 0, sizeof request);
    request.link_create.prog_fd = bpf_program__fd(program);
    request.link_create.attach_type = BPF_TRACE_ITER;
    request.link_create.iter_info = reinterpret_cast<uintptr_t>(&target);
    request.link_create.iter_info_len = sizeof target;
    const Descriptor link(syscall(SYS_bpf, BPF_LINK_CREATE, &request, sizeof request));
    if (link.get() < 0) return -errno;
    const Descriptor iterator(bpf_iter_create(link.get()));
    if (iterator.get() < 0) return -errno;
    // The kernel pauses after a million entries.
    for (char byte; read(iterator.get(), &byte, 1) < 0;)
      if (errno != EAGAIN) return -errno;
    return 0;
  }
  Napi::Value Finish(Napi::Env env) {
    object.reset();
    reserve.reset();
    return Napi::Number::New(env, error);
  }
};

// The kernel may wait for an RCU grace period for each link.
struct DetachJob {
  Links links;

  // The first goes first, since it is the one that runs most often.
  void Run() {
    for (auto& link : links) link.reset();
  }
  Napi::Value Finish(Napi::Env env) { return env.Undefined(); }
};

class BpfObject : public Napi::ObjectWrap<BpfObject> {
 public:
  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "BpfObject",
                       {
                           InstanceMethod<&BpfObject::OpenFile>("open"),
                           InstanceMethod<&BpfObject::SetConstants>("setConstants"),
                           InstanceMethod<&BpfObject::ResizeMap>("resizeMap"),
                           InstanceMethod<&BpfObject::AddReserve>("addReserve"),
                           InstanceMethod<&BpfObject::AimAt>("aimAt"),
                           InstanceMethod<&BpfObject::LeaveOut>("leaveOut"),
                           InstanceMethod<&BpfObject::Load>("load"),
                           InstanceMethod<&BpfObject::Attach>("attach"),
                           InstanceMethod<&BpfObject::ValueSize>("valueSize"),
                           InstanceMethod<&BpfObject::Update>("update"),
                           InstanceMethod<&BpfObject::Lookup>("lookup"),
                           InstanceMethod<&BpfObject::Pop>("pop"),
                           InstanceMethod<&BpfObject::Drain>("drain"),
                           InstanceMethod<&BpfObject::Iterate>("iterate"),
                           InstanceMethod<&BpfObject::RunHere>("run"),
                           InstanceMethod<&BpfObject::RunOnCpus>("runOnCpus"),
                           InstanceMethod<&BpfObject::Close>("close"),
                       });
  }

  using ObjectWrap::ObjectWrap;

 private:
  using Call = Napi::CallbackInfo;

  static Napi::Value Result(const Call& call, int result) { return Napi::Number::New(call.Env(), result); }
  static Bytes BytesArgument(const Call& call, size_t index) {
    return ArrayArgument<uint8_t>(call, index, napi_uint8_array);
  }

  bpf_object* Open(const Call& call) const {
    if (!object_) throw Napi::Error::New(call.Env(), "the BPF object is closed");
    return object_.get();
  }

  bpf_map* MapArgument(const Call& call) const {
    bpf_map* map = bpf_object__find_map_by_name(Open(call), StringArgument(call, 0).c_str());
    if (map == nullptr) RejectArgument(call, 0, "the name of a map");
    return map;
  }

  bpf_program* ProgramArgument(const Call& call, size_t index = 0) const {
    bpf_program* program = bpf_object__find_program_by_name(Open(call), StringArgument(call, index).c_str());
    if (program == nullptr) RejectArgument(call, index, "the name of a program");
    return program;
  }

  Napi::Value OpenFile(const Call& call) {
    const std::string path = StringArgument(call, 0);
    if (object_) throw Napi::Error::New(call.Env(), "the BPF object is open");
    warnings.clear();
    bpf_object* object = bpf_object__open_file(path.c_str(), nullptr);
    if (object == nullptr) return Result(call, -errno);
    object_.reset(object, bpf_object__close);
    reserves_ = std::make_unique<Reserves>();
    return Result(call, 0);
  }

  Napi::Value SetConstants(const Call& call) {
    const Bytes bytes = BytesArgument(call, 0);
    bpf_map* constants = bpf_object__find_map_by_name(Open(call), ".rodata");
    return Result(call,
                  constants ? bpf_map__set_initial_value(constants, bytes.data(), bytes.size()) : -ENOENT);
  }

  Napi::Value ResizeMap(const Call& call) {
    bpf_map* map = MapArgument(call);
    const int error = bpf_map__set_max_entries(map, IntegerArgument(call, 1));
    if (error < 0 || call[2].IsUndefined()) return Result(call, error);
    return Result(call, bpf_map__set_value_size(map, IntegerArgument(call, 2)));
  }

  void AddReserve(const Call& call) {
    const bpf_map* map = MapArgument(call);
    bpf_map* place = bpf_object__find_map_by_name(Open(call), ("more_" + StringArgument(call, 0)).c_str());
    if (place == nullptr) RejectArgument(call, 0, "the name of a map that has a reserve");
    reserves_->Add(map, place, IntegerArgument(call, 1), IntegerArgument(call, 2));
  }

  Napi::Value AimAt(const Call& call) {
    bpf_object* object = Open(call);
    const int fd = bpf_prog_get_fd_by_id(IntegerArgument(call, 0));
    if (fd < 0) return Result(call, fd);
    target_ = Descriptor(fd);
    const std::string function = MainFunctionOf(fd);
    if (function.empty()) return Result(call, -ENODATA);
    for (bpf_program* program = nullptr; (program = bpf_object__next_program(object, program));) {
      const int error = bpf_program__set_attach_target(program, fd, function.c_str());
      if (error < 0) return Result(call, error);
    }
    return Result(call, 0);
  }

  void LeaveOut(const Call& call) { bpf_program__set_autoload(ProgramArgument(call), false); }

  // The verifier gives up when a signal is pending, so signals wait until it is done.
  Napi::Value Load(const Call& call) {
    bpf_object* object = Open(call);
    GiveBackFreeMemory();
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    int result = reserves_->Prepare();
    if (result == 0) result = bpf_object__load(object);
    if (result == 0) result = reserves_->Watch(bpf_object__find_map_by_name(object, "reserve_requests"));
    pthread_sigmask(SIG_SETMASK, &before, nullptr);
    GiveBackFreeMemory();
    return Result(call, result);
  }

  Napi::Value Attach(const Call& call) {
    bpf_link* link = bpf_program__attach(ProgramArgument(call));
    const int result = link ? 0 : -errno;
    if (link) links_.emplace_back(link);
    return Result(call, result);
  }

  Napi::Value ValueSize(const Call& call) { return Result(call, bpf_map__value_size(MapArgument(call))); }

  Napi::Value Update(const Call& call) {
    const Bytes key = BytesArgument(call, 1), value = BytesArgument(call, 2);
    return Result(call, bpf_map__update_elem(MapArgument(call), key.data(), key.size(), value.data(),
                                             value.size(), BPF_ANY));
  }

  Napi::Value Lookup(const Call& call) {
    const bpf_map* map = MapArgument(call);
    const Bytes key = BytesArgument(call, 1);
    Bytes value(bpf_map__value_size(map));
    const int error = bpf_map__lookup_elem(map, key.data(), key.size(), value.data(), value.size(), 0);
    return error < 0 ? Result(call, error) : ToTypedArray(call.Env(), value);
  }

  Napi::Value Pop(const Call& call) {
    const bpf_map* map = MapArgument(call);
    Bytes value(bpf_map__value_size(map));
    const int error = bpf_map__lookup_and_delete_elem(map, nullptr, 0, value.data(), value.size(), 0);
    return error < 0 ? Result(call, error) : ToTypedArray(call.Env(), value);
  }

  Napi::Value Drain(const Call& call) {
    const bpf_map* map = MapArgument(call);
    if (bpf_map__type(map) != BPF_MAP_TYPE_HASH) RejectArgument(call, 0, "the name of a hash map");
    return RunInBackground(call.Env(), DrainJob{object_, map, reserves_->Of(map)});
  }

  Napi::Value Iterate(const Call& call) {
    const bpf_map* map = MapArgument(call);
    return RunInBackground(call.Env(),
                           IterateJob{object_, ProgramArgument(call, 1), map, reserves_->Of(map)});
  }

  Napi::Value RunHere(const Call& call) {
    const int argument = call[1].IsUndefined() ? 0 : IntegerArgument(call, 1);
    return Result(call, RunProgram(ProgramArgument(call), -1, argument));
  }

  Napi::Value RunOnCpus(const Call& call) {
    return RunInBackground(call.Env(), RunOnCpusJob{object_, ProgramArgument(call),
                                                    ArrayArgument<int32_t>(call, 1, napi_int32_array),
                                                    IntegerArgument(call, 2)});
  }

  // Closing a map of perf events lets go of them, even while a program that reads it is attached.
  void Close(const Call& call) {
    reserves_.reset();
    object_.reset();
    target_ = Descriptor();
    if (!links_.empty()) RunInBackground(call.Env(), DetachJob{std::exchange(links_, {})});
  }

  // Nothing is pinned, so the kernel frees all of it when the descriptors close, however the process ends.
  Object object_;
  std::unique_ptr<Reserves> reserves_;
  Descriptor target_;
  Links links_;
};

Napi::Value TakeWarnings(const Napi::CallbackInfo& call) {
  return Napi::String::New(call.Env(), std::exchange(warnings, ""));
}

Napi::Object Initialize(Napi::Env env, Napi::Object exports) {
  libbpf_set_print(KeepWarning);
  exports["BpfObject"] = BpfObject::Define(env);
  exports["takeWarnings"] = Napi::Function::New(env, TakeWarnings);
  return exports;
}

}  // namespace
}  // namespace hwc

using hwc::Initialize;
NODE_API_MODULE(hwc_bpf, Initialize)
