// Reads a CPU's perf events when its owner changes, as often as --overhead.max allows.
#pragma once

#include "cpu_state.h"

#define ENOENT 2
// A slice's clock and its counters are read up to this long apart.
#define READ_SKEW_NS 20000
// Reads get nine tenths of their share as time passes, and can save up a second of it. So a short burst of
// switches is measured whole, and no ten seconds take more than the share.
#define SAVED_UP_NS 1000000000ULL
// While the budget is short, reads resume about this often.
#define MEAN_PAUSE_NS 20000000ULL

struct {
  __uint(type, BPF_MAP_TYPE_PERF_EVENT_ARRAY);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(__u32));
  __uint(value_size, sizeof(__u32));
} counters SEC(".maps");

static __always_inline __u32 counter_count(void) {
  return settings.untimed_counters + settings.timed_counters;
}

// Gives what a counter has counted since its previous read, and returns whether it could. A counter that this
// kind of CPU lacks is no failure.
static __always_inline int read_delta(struct cpu_state* cpu, __u32 counter,
                                      struct bpf_perf_event_value* delta, __u64* unread) {
  const __u32 index = cpu->id * counter_count() + counter;
  const long error = bpf_perf_event_read_value(&counters, index, delta, sizeof *delta);
  if (error && error != -ENOENT) *unread |= 1ULL << counter;
  if (error) return 0;
  const struct bpf_perf_event_value previous = cpu->previous[counter];
  cpu->previous[counter] = *delta;
  delta->counter -= previous.counter;
  delta->enabled -= previous.enabled;
  delta->running -= previous.running;
  return 1;
}

static __always_inline void add_untimed(__u64* words, struct cpu_state* cpu, __u64* unread) {
  struct bpf_perf_event_value delta;
  for (__u32 counter = 0; counter < settings.untimed_counters; counter++)
    if (read_delta(cpu, counter, &delta, unread)) words[FIXED_WORDS + counter] += delta.counter;
}

// `elapsed_ns` is the time since the previous reads.
static __always_inline void add_timed(__u64* words, struct cpu_state* cpu, __u64 elapsed_ns, __u64* unread) {
  const __u64 turn_ns = cpu->takes_turns ? elapsed_ns : 0;
  struct bpf_perf_event_value delta;
  __u64 instructions = 0;
  for (__u32 timed = 0; timed < settings.timed_counters; timed++) {
    if (!read_delta(cpu, settings.untimed_counters + timed, &delta, unread)) continue;
    if (timed == 0 && settings.instructions_first) instructions = delta.counter;
    const int was_disabled = delta.enabled == 0 || delta.enabled + READ_SKEW_NS < turn_ns;
    const __u64 wanted = was_disabled ? turn_ns : delta.enabled;
    const __u64 share = delta.running < wanted ? (delta.running << SHARE_BITS) / wanted : 1 << SHARE_BITS;
    __u64* of_counter = &words[FIXED_WORDS + settings.untimed_counters + timed * TIMED_WORDS];
    of_counter[COUNT] += delta.counter;
    of_counter[WANTED_NS] += wanted;
    of_counter[RUNNING_NS] += delta.running;
    of_counter[INSTRUCTIONS_WHILE_RUNNING] += instructions * share >> SHARE_BITS;
  }
}

static __always_inline __s64 budget_for(__u64 ns) { return ns * settings.read_share >> SHARE_BITS; }

static __always_inline void refill_budget(struct cpu_state* cpu, __u64 elapsed_ns) {
  const __s64 most = budget_for(SAVED_UP_NS);
  cpu->read_budget_ns += budget_for((elapsed_ns < 10 * SAVED_UP_NS ? elapsed_ns : 10 * SAVED_UP_NS) * 9 / 10);
  if (cpu->read_budget_ns > most) cpu->read_budget_ns = most;
}

// Whether a slice is measured is settled before it begins, so its length has no say. The pause is of random
// length, so that it cannot keep step with periodic work.
static __always_inline void spend_budget(struct cpu_state* cpu, __u64 now_ns) {
  const __s64 before = cpu->read_budget_ns;
  cpu->read_budget_ns -= cpu->latest_reads_ns;
  if (cpu->skipped_since_ns && before < cpu->resume_budget_ns) {
    cpu->skipped_since_ns = now_ns;
  } else if (!cpu->skipped_since_ns && cpu->read_budget_ns < 0) {
    cpu->skipped_since_ns = now_ns;
    cpu->resume_budget_ns = budget_for(random_below(cpu, 2 * MEAN_PAUSE_NS));
  } else {
    cpu->skipped_since_ns = 0;
  }
}

// Adds what the counters have counted since the owner last changed. Returns a bit for each that failed.
static __always_inline __u64 add_counters(__u64* words, struct cpu_state* cpu, struct cpu_report* report,
                                          __u64 now_ns, int must_read) {
  __u64 unread = 0;
  add_untimed(words, cpu, &unread);
  if (settings.timed_counters == 0) return unread;

  __u64 elapsed_ns = now_ns - cpu->owner_since_ns;
  const __u64 own_ns = elapsed_ns > cpu->latest_reads_ns ? elapsed_ns - cpu->latest_reads_ns : 0;
  cpu->owner_since_ns = now_ns;
  cpu->latest_reads_ns = 0;
  refill_budget(cpu, elapsed_ns);
  if (cpu->skipped_since_ns) {
    words[SKIPPED_NS] += own_ns;
    if (!must_read && cpu->read_budget_ns < cpu->resume_budget_ns) return unread;
    words = sum_of(report, SKIPPED_SUM);
    elapsed_ns = now_ns - cpu->skipped_since_ns;
  } else {
    words[MEASURED_NS] += own_ns;
  }
  const __u64 before_ns = bpf_ktime_get_ns();
  add_timed(words, cpu, elapsed_ns, &unread);
  cpu->latest_reads_ns = bpf_ktime_get_ns() - before_ns;
  report->reads_ns += cpu->latest_reads_ns;
  if (settings.read_share) spend_budget(cpu, now_ns);
  return unread;
}

// With these the exporter needs no read of its own, which would interrupt the CPU again for each group.
static __always_inline void report_counters(struct cpu_report* report, const struct cpu_state* cpu) {
  struct bpf_perf_event_value* values = (void*)sum_of(report, CPU_SUMS);
  for (__u32 counter = 0; counter < counter_count(); counter++) values[counter] = cpu->previous[counter];
}
