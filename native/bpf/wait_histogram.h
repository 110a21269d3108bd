// Counts single waits for a CPU by their length. src/events/wait-histogram.ts describes the buckets.
#pragma once

#include "cpu_state.h"

// This binary search has no branches, each of which would double the verifier's work.
static __always_inline __u64 bucket_of(__u64 wait_ns) {
  __u64 bucket = 0;
  for (__u32 step = 16; step > 0; step /= 2) {
    const __u64 bound_ns = 1000000000ULL << (bucket + step - 1) >> -LOWEST_EXPONENT;
    __u64 is_above = (bound_ns - wait_ns) >> 63;
    barrier_var(is_above);
    bucket += is_above * step;
  }
  return bucket < WAIT_BUCKETS ? bucket : WAIT_BUCKETS - 1;
}

// `words` are those of the task's owner.
static __always_inline void count_wait(__u64* words, struct cpu_report* report, __u64 wait_ns) {
  const __u64 bucket = bucket_of(wait_ns);
  report->wait_histogram[bucket]++;
  report->wait_histogram[WAIT_BUCKETS] += wait_ns;
  if (settings.histograms != OWNER_HISTOGRAMS) return;
  __u64* histogram = &words[words_before_histogram()];
  histogram[bucket / 2] += 1ULL << bucket % 2 * 32;
  histogram[HISTOGRAM_WORDS - 1] += wait_ns;
}
