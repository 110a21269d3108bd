// Reads a perf event of this CPU, with whichever helper the kernel lends.
#pragma once

#include <linux/bpf.h>
// libbpf's header needs the kernel's types first.
#include <bpf/bpf_helpers.h>

#define MAX_ERRNO 4095

// Returns 0 or a negated errno. The older helper gives no times, so `running_ns` then stands for both.
// `reads_times` must be a constant, because the verifier refuses even a call that is never made.
static __always_inline long read_counter(void* counters, __u64 key, struct bpf_perf_event_value* value,
                                         __u32 reads_times, __u64 running_ns) {
  if (reads_times) return bpf_perf_event_read_value(counters, key, value, sizeof *value);
  const __u64 count = bpf_perf_event_read(counters, key);
  *value = (struct bpf_perf_event_value){count, running_ns, running_ns};
  return count >= (__u64)-MAX_ERRNO ? count : 0;
}
