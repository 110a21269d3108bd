// When a CPU quota held a task's cgroup. The kernel counts that time as a wait, but whoever has the CPU then
// is not to blame. It says for how long a cgroup was throttled, and not when.
#pragma once

#include "owner.h"

struct interval {
  __u64 from_ns;
  __u64 until_ns;
};

// Of one cgroup on one CPU.
struct throttling {
  // The kernel's total at the end of `latest`.
  __u64 total_ns;
  // When the throttling that is under way took a task off the CPU; 0 if none has.
  __u64 began_ns;
  struct interval latest, earlier;
};

// By the address of the cgroup's run queue on that CPU.
struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 1);
  __type(key, __u64);
  __type(value, struct throttling);
} throttlings SEC(".maps");

// For how long a run queue, or one above it, has been throttled in all. Each kernel has another name for it.
static __always_inline __u64 throttled_total(struct cfs_rq* queue) {
  if (bpf_core_field_exists(queue->throttled_clock_self_time)) return queue->throttled_clock_self_time;
  if (bpf_core_field_exists(queue->throttled_clock_pelt_time)) return queue->throttled_clock_pelt_time;
  if (bpf_core_field_exists(queue->throttled_clock_task_time)) return queue->throttled_clock_task_time;
  return 0;
}

static __always_inline int has_quotas(struct task_struct* task) {
  return bpf_core_field_exists(task->se.cfs_rq) && bpf_core_field_exists(task->se.cfs_rq->throttle_count);
}

// Brings a queue's entry up to date. Of the time before it had an entry, `unseen_ns` is taken to be recent.
static __always_inline struct throttling* update_throttling(struct cfs_rq* queue, __u64 now_ns,
                                                            __u64 unseen_ns) {
  const __u64 address = (__u64)queue, total_ns = throttled_total(queue);
  struct throttling* known = bpf_map_lookup_elem(&throttlings, &address);
  // A total that has fallen is that of a new queue at the same address.
  if (!known || known->total_ns > total_ns) {
    const struct throttling first = {.total_ns = total_ns > unseen_ns ? total_ns - unseen_ns : 0};
    bpf_map_update_elem(&throttlings, &address, &first, BPF_ANY);
    known = bpf_map_lookup_elem(&throttlings, &address);
  }
  if (!known || known->total_ns == total_ns) return known;
  const __u64 length_ns = total_ns - known->total_ns;
  known->earlier = known->latest;
  // A throttling whose start was not seen is taken to have just ended.
  known->latest.from_ns = known->began_ns ?: now_ns - length_ns;
  known->latest.until_ns = known->latest.from_ns + length_ns;
  known->total_ns = total_ns;
  known->began_ns = 0;
  return known;
}

// For a task that leaves the CPU.
static __always_inline void notice_throttling(struct task_struct* task, __u64 now_ns) {
  if (!has_quotas(task) || task->se.cfs_rq->throttle_count == 0) return;
  struct throttling* throttling = update_throttling(task->se.cfs_rq, now_ns, 0);
  if (throttling && !throttling->began_ns) throttling->began_ns = now_ns;
}

// For a task that took the CPU at `since_ns`, after a wait. Gives 0 if its queue has never been throttled.
static __always_inline const struct throttling* throttling_of(struct task_struct* task, __u64 since_ns,
                                                              __u64 wait_ns) {
  if (!has_quotas(task) || throttled_total(task->se.cfs_rq) == 0) return 0;
  return update_throttling(task->se.cfs_rq, since_ns, wait_ns);
}

static __always_inline int is_within(const struct interval* interval, __u64 moment_ns) {
  return interval->from_ns <= moment_ns && moment_ns <= interval->until_ns;
}

static __always_inline int was_throttled_at(const struct throttling* throttling, __u64 moment_ns) {
  return is_within(&throttling->latest, moment_ns) || is_within(&throttling->earlier, moment_ns);
}
