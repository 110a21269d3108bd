// What the program keeps for each CPU. Only that CPU writes it, unless the CPU is isolated or offline.
#pragma once

#include "owner.h"

#define HISTORY_LENGTH 64

// The totals that the kernel keeps in a task. Only their differences are used, so the counts may wrap.
struct task_totals {
  __u32 switches;
  __u32 migrations;
  __u32 minor_faults;
  __u32 major_faults;
  __u64 wait_ns;
};

// Who had the CPU, from the end of the entry before this one.
struct holder {
  __u64 until_ns;
  __u64 cgroup;
  __u32 pid;
  __u32 is_idle;
};

struct cpu_state {
  // When the program began on this CPU. The exporter zeroes it to stop a CPU.
  __u64 started_ns;
  __u32 id;
  // Keeps an interrupt from entering while a slice is being charged.
  __u32 busy;
  __u32 period;
  // Whether the exporter may have some counters disabled.
  __u32 takes_turns;
  __u32 is_isolated;
  __u32 random;
  // Its entry of `disabled_counters` when this turn began.
  __u64 disabled;

  // The slice that is under way. Its task is the one that was last seen to take the CPU.
  __u64 since_ns;
  __u64 task;
  __u32 tgid;
  // One more than the id of the process after which a switch last went unreported.
  __u32 unreported_after;
  struct owner owner;
  struct task_totals totals_at_start;
  // Whether it began with a switch, and so after a wait.
  __u64 follows_wait;
  // Only on an isolated CPU, where the task is charged from elsewhere.
  struct description running;

  // When the owner last changed, and how long the reads then took.
  __u64 owner_since_ns;
  __u64 latest_reads_ns;
  // Of the latest reads: a bit for each that failed, and the instructions that they found.
  __u64 unread;
  __u64 instructions;
  // The time that reads may still take. They are skipped from `skipped_since_ns`, if that is not 0, until
  // the budget is back at `resume_budget_ns`.
  __s64 read_budget_ns;
  __s64 resume_budget_ns;
  __u64 skipped_since_ns;

  __u64 wait_step_ns;
  __u64 wait_sampled_ns;
  __u64 newest_holder;
  struct holder history[HISTORY_LENGTH];
  struct bpf_perf_event_value previous[MAX_COUNTERS];
  // So that two CPUs' states never share a cache line.
  __u64 padding[8];
};

// The loader sets every size that is 1 in these files.
struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 1);
  __type(key, __u32);
  __type(value, struct cpu_state);
} cpu_states SEC(".maps");

// A `cpu_report` for each CPU and period.
struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(__u32));
  __uint(value_size, 1);
} cpu_reports SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 2);
  __type(key, __u32);
  __type(value, struct period);
} periods SEC(".maps");

static __always_inline struct cpu_state* state_of(__u32 id) { return bpf_map_lookup_elem(&cpu_states, &id); }

static __always_inline struct cpu_report* report_of(const struct cpu_state* cpu) {
  const __u32 key = cpu->id * 2 + cpu->period;
  return bpf_map_lookup_elem(&cpu_reports, &key);
}

static __always_inline struct period* period_of(const struct cpu_state* cpu) {
  const __u32 key = cpu->period;
  return bpf_map_lookup_elem(&periods, &key);
}

static __always_inline __u32 words_before_histogram(void) {
  return FIXED_WORDS + settings.untimed_counters + settings.timed_counters * TIMED_WORDS;
}

static __always_inline __u32 words_in_use(void) {
  return words_before_histogram() + (settings.histograms == OWNER_HISTOGRAMS ? HISTOGRAM_WORDS : 0);
}

static __always_inline __u64* sum_of(struct cpu_report* report, enum cpu_sum sum) {
  return &report->words[sum * words_in_use()];
}

// By xorshift, which is cheaper than a call into the kernel.
static __always_inline __u32 random_bits(struct cpu_state* cpu) {
  __u32 bits = cpu->random;
  bits ^= bits << 13;
  bits ^= bits >> 17;
  bits ^= bits << 5;
  cpu->random = bits;
  return bits;
}

// A number from 0 to below `limit`, chosen by these bits.
static __always_inline __u64 part_of(__u64 limit, __u32 bits) { return (bits >> 16) * limit >> 16; }

static __always_inline __u64 random_below(struct cpu_state* cpu, __u64 limit) {
  return part_of(limit, random_bits(cpu));
}
