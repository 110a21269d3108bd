// The functions of libbpf.so.1 that the loader calls, declared here so that building needs only the library,
// which most hosts have, and not its headers. test/system/libbpf-declarations.cc compares the two.
#pragma once

#include <linux/bpf.h>
#include <linux/btf.h>

#include <cstdarg>
#include <cstddef>
#include <cstdint>

#include "types.h"

extern "C" {

using libbpf_print_fn_t = int (*)(libbpf_print_level, const char* format, va_list);
libbpf_print_fn_t libbpf_set_print(libbpf_print_fn_t);

bpf_object* bpf_object__open_file(const char* path, const bpf_object_open_opts*);
int bpf_object__load(bpf_object*);
void bpf_object__close(bpf_object*);
bpf_map* bpf_object__find_map_by_name(const bpf_object*, const char* name);
bpf_program* bpf_object__find_program_by_name(const bpf_object*, const char* name);
bpf_program* bpf_object__next_program(const bpf_object*, bpf_program* previous);

int bpf_program__fd(const bpf_program*);
int bpf_program__set_autoload(bpf_program*, bool loads);
int bpf_program__set_attach_target(bpf_program*, int program_fd, const char* function);
bpf_link* bpf_program__attach(const bpf_program*);
int bpf_link__destroy(bpf_link*);

int bpf_map__fd(const bpf_map*);
bpf_map_type bpf_map__type(const bpf_map*);
__u32 bpf_map__key_size(const bpf_map*);
__u32 bpf_map__value_size(const bpf_map*);
int bpf_map__set_value_size(bpf_map*, __u32 size);
int bpf_map__set_max_entries(bpf_map*, __u32 entries);
int bpf_map__set_inner_map_fd(bpf_map*, int fd);
int bpf_map__set_initial_value(bpf_map*, const void* data, size_t size);
int bpf_map__update_elem(const bpf_map*, const void* key, size_t, const void* value, size_t, __u64 flags);
int bpf_map__lookup_elem(const bpf_map*, const void* key, size_t, void* value, size_t, __u64 flags);
int bpf_map__lookup_and_delete_elem(const bpf_map*, const void* key, size_t, void* value, size_t,
                                    __u64 flags);

int bpf_map_create(bpf_map_type, const char* name, __u32 key_size, __u32 value_size, __u32 entries,
                   const bpf_map_create_opts*);
int bpf_map_lookup_and_delete_batch(int fd, void* from, void* next, void* keys, void* values, __u32* count,
                                    const bpf_map_batch_opts*);
int bpf_iter_create(int link_fd);
int bpf_obj_get_info_by_fd(int fd, void* info, __u32* size);
int bpf_prog_get_fd_by_id(__u32 id);
int bpf_prog_test_run_opts(int fd, bpf_test_run_opts*);

using ring_buffer_sample_fn = int (*)(void* context, void* data, size_t size);
ring_buffer* ring_buffer__new(int map_fd, ring_buffer_sample_fn, void* context, const ring_buffer_opts*);
int ring_buffer__consume(ring_buffer*);
void ring_buffer__free(ring_buffer*);

btf* btf__load_from_kernel_by_id(__u32 id);
void btf__free(btf*);
const btf_type* btf__type_by_id(const btf*, __u32 id);
const char* btf__name_by_offset(const btf*, __u32 offset);
}
