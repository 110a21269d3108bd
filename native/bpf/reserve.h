// A map that is sized for the host has a reserve, which the exporter makes when the hook asks for it. The
// hook cannot allocate, because it holds the run-queue lock.
#pragma once

#include "cpu_state.h"

#define E2BIG 7

// The type of the place for one map's reserve. native/reserves.h fills it.
#define RESERVE                               \
  struct {                                    \
    __uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS); \
    __uint(max_entries, 1);                   \
    __uint(key_size, sizeof(__u32));          \
    __uint(value_size, sizeof(__u32));        \
  }

// Each record has bits of `enum reserve`. libbpf rounds the size up to a page.
struct {
  __uint(type, BPF_MAP_TYPE_RINGBUF);
  __uint(max_entries, 4096);
} reserve_requests SEC(".maps");

static __always_inline void* map_in(void* reserve) {
  const __u32 key = 0;
  return bpf_map_lookup_elem(reserve, &key);
}

// Each period asks once, so a reserve that could not be made is tried again.
static __always_inline void request_reserves(struct period* period, __u32 reserves) {
  if ((period->requested & reserves) == reserves) return;
  if (bpf_ringbuf_output(&reserve_requests, &reserves, sizeof reserves, 0) == 0)
    period->requested |= reserves;
}

static __always_inline void* find_in(void* map, void* reserve, const void* key) {
  void* value = bpf_map_lookup_elem(map, key);
  void* more = value ? 0 : map_in(reserve);
  return more ? bpf_map_lookup_elem(more, key) : value;
}

// Returns whether the key was added. Before Linux 6.4 only the lower half of the helper's result is valid.
static __always_inline int add_to(void* map, void* reserve, const void* key, const void* value) {
  const int error = bpf_map_update_elem(map, key, value, BPF_NOEXIST);
  void* more = error == -E2BIG ? map_in(reserve) : 0;
  return (more ? (int)bpf_map_update_elem(more, key, value, BPF_NOEXIST) : error) == 0;
}
