// The types of libbpf.so.1 that the loader uses. See functions.h.
#pragma once

struct bpf_link;
struct bpf_map;
struct bpf_map_batch_opts;
struct bpf_map_create_opts;
struct bpf_object;
struct bpf_object_open_opts;
struct bpf_program;
struct btf;
struct ring_buffer;
struct ring_buffer_opts;

enum libbpf_print_level { LIBBPF_WARN, LIBBPF_INFO, LIBBPF_DEBUG };

// libbpf adds fields only at the end, and takes those beyond `sz` as zero.
struct bpf_test_run_opts {
  size_t sz;
  const void* data_in;
  void* data_out;
  uint32_t data_size_in, data_size_out;
  const void* ctx_in;
  void* ctx_out;
  uint32_t ctx_size_in, ctx_size_out;
  uint32_t retval;
  int repeat;
  uint32_t duration, flags, cpu, batch_size;
};
