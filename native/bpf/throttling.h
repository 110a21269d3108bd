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
  // Whether the queue was left throttled and empty, so that its time starts with a task's wake-up.
  __u64 starts_at_wake_up;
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
#define THROTTLED_TOTAL(queue, READ)                                                                    \
  (bpf_core_field_exists((queue)->throttled_clock_self_time)   ? READ(queue, throttled_clock_self_time) \
   : bpf_core_field_exists((queue)->throttled_clock_pelt_time) ? READ(queue, throttled_clock_pelt_time) \
   : bpf_core_field_exists((queue)->throttled_clock_task_time) ? READ(queue, throttled_clock_task_time) \
                                                               : 0)
// This is cheaper than BPF_CORE_READ, but the verifier must know where the pointer came from.
#define DIRECT_READ(from, field) (from)->field

static __always_inline int has_quotas(struct task_struct* task) {
  return bpf_core_field_exists(task->se.cfs_rq) && bpf_core_field_exists(task->se.cfs_rq->throttle_count);
}

// Brings a queue's entry up to date for a wait that ended at `until_ns`, and returns since when its
// throttlings are known. The function is global so that the verifier checks it once.
__noinline __u64 update_throttling(__u64 address, __u64 until_ns, __u64 wait_ns) {
  struct cfs_rq* queue = (struct cfs_rq*)address;
  const __u64 total_ns = THROTTLED_TOTAL(queue, BPF_CORE_READ);
  struct throttling* known = bpf_map_lookup_elem(&throttlings, &address);
  // A total that has fallen is that of a new queue at the same address. Its past may have filled this wait.
  if (!known || known->total_ns > total_ns) {
    const struct throttling first = {.total_ns = total_ns > wait_ns ? total_ns - wait_ns : 0};
    bpf_map_update_elem(&throttlings, &address, &first, BPF_ANY);
    known = bpf_map_lookup_elem(&throttlings, &address);
  }
  if (!known) return 0;
  const __u64 length_ns = total_ns - known->total_ns;
  if (length_ns == 0) return known->earlier.from_ns;
  // Any other throttling whose start was not seen is taken to have just ended.
  const __u64 ago_ns = known->starts_at_wake_up && wait_ns > length_ns ? wait_ns : length_ns;
  known->earlier = known->latest;
  known->latest.from_ns = known->began_ns ?: until_ns - ago_ns;
  known->latest.until_ns = known->latest.from_ns + length_ns;
  known->total_ns = total_ns;
  known->began_ns = known->starts_at_wake_up = 0;
  return known->earlier.from_ns;
}

// For a task that leaves the CPU.
static __always_inline void notice_throttling(struct task_struct* task, __u64 now_ns) {
  if (!has_quotas(task) || task->se.cfs_rq->throttle_count == 0) return;
  const __u64 address = (__u64)BPF_CORE_READ(task, se.cfs_rq);
  update_throttling(address, now_ns, 0);
  struct throttling* known = bpf_map_lookup_elem(&throttlings, &address);
  if (!known || known->began_ns) return;
  // Since Linux 6.6 the kernel's clock starts only when a runnable task is held, and this one may be going to
  // sleep.
  const struct cfs_rq* queue = task->se.cfs_rq;
  if (bpf_core_field_exists(queue->throttled_clock_self) && queue->throttled_clock_self == 0)
    known->starts_at_wake_up = 1;
  else
    known->began_ns = now_ns;
}

static __always_inline int is_throttled(struct task_struct* task) {
  return has_quotas(task) && BPF_CORE_READ(task, se.cfs_rq, throttle_count) > 0;
}

// The address of a task's run queue; 0 if that has never been throttled.
static __always_inline __u64 throttled_queue_of(struct task_struct* task) {
  if (!has_quotas(task) || THROTTLED_TOTAL(task->se.cfs_rq, DIRECT_READ) == 0) return 0;
  return (__u64)BPF_CORE_READ(task, se.cfs_rq);
}

// The same for a queue that a task has left.
static __always_inline __u64 if_ever_throttled(__u64 address) {
  struct cfs_rq* queue = (struct cfs_rq*)address;
  return address && THROTTLED_TOTAL(queue, BPF_CORE_READ) != 0 ? address : 0;
}

static __always_inline int is_within(const struct interval* interval, __u64 moment_ns) {
  return interval->from_ns <= moment_ns && moment_ns <= interval->until_ns;
}

static __always_inline int was_throttled_at(__u64 address, __u64 moment_ns) {
  const struct throttling* known = address ? bpf_map_lookup_elem(&throttlings, &address) : 0;
  if (!known) return 0;
  const int is_under_way = known->began_ns && known->began_ns <= moment_ns;
  return is_under_way || is_within(&known->latest, moment_ns) || is_within(&known->earlier, moment_ns);
}
