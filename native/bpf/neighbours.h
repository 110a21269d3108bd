// Finds out whom a task waited for. It picks a random moment of the wait, and looks up who had the CPU then.
#pragma once

#include "task_totals.h"
#include "throttling.h"

// A wait shorter than the step is looked at only now and then, and then stands for a whole step. The step
// grows while that would still be more than once in SAMPLE_GAP_NS.
#define SHORTEST_STEP_NS 125000
#define LONGEST_STEP_NS 8000000
#define SAMPLE_GAP_NS 250000
// A long wait spans several holders, and is looked at in each of its quarters.
#define LONG_WAIT_NS 4000000

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(max_entries, 1);
  __type(key, struct wait);
  __type(value, __u64);
} waits0 SEC(".maps"), waits1 SEC(".maps");
RESERVE more_waits0 SEC(".maps"), more_waits1 SEC(".maps");

static __always_inline __u32 neighbour_pid(const struct owner* owner) {
  return settings.neighbours == NEIGHBOUR_PROCESSES ? owner->pid : 0;
}

static __always_inline struct holder holder_of(const struct cpu_state* cpu, __u64 until_ns, int is_idle) {
  return (struct holder){until_ns, cpu->owner.cgroup, neighbour_pid(&cpu->owner), is_idle};
}

static __always_inline void remember_holder(struct cpu_state* cpu, __u64 now_ns, int is_idle) {
  const struct holder holder = holder_of(cpu, now_ns, is_idle);
  const struct holder* newest = &cpu->history[cpu->newest_holder % HISTORY_LENGTH];
  if (newest->cgroup != holder.cgroup || newest->pid != holder.pid || newest->is_idle != holder.is_idle)
    cpu->newest_holder++;
  cpu->history[cpu->newest_holder % HISTORY_LENGTH] = holder;
}

// For a moment before the history begins, a random one before `until_ns` stands in.
static __always_inline const struct holder* holder_at(const struct cpu_state* of, __u64 until_ns,
                                                      __u64 moment_ns, __u32 random) {
  __u64 earlier = of->newest_holder + 1;
  const __u64 oldest_ns = of->history[earlier % HISTORY_LENGTH].until_ns;
  if (oldest_ns >= until_ns) return 0;
  if (moment_ns <= oldest_ns) moment_ns = oldest_ns + 1 + part_of(until_ns - oldest_ns, random);
  for (__u32 step = HISTORY_LENGTH / 2; step > 0; step /= 2) {
    // This binary search has no branches, each of which would double the verifier's work.
    __u64 is_before = (of->history[(earlier + step) % HISTORY_LENGTH].until_ns - moment_ns) >> 63;
    barrier_var(is_before);
    earlier += is_before * step;
  }
  const struct holder* holder = &of->history[(earlier + 1) % HISTORY_LENGTH];
  // Another CPU's slice may still be under way, and then it is not in the history.
  return holder->until_ns >= moment_ns ? holder : 0;
}

// The time that this wait is to stand for; 0 to pass over it.
static __always_inline __u64 sampled_weight(struct cpu_state* cpu, __u64 wait_ns) {
  const __u64 step_ns = cpu->wait_step_ns ?: SHORTEST_STEP_NS;
  if (wait_ns <= random_below(cpu, step_ns)) return 0;
  const __u64 gap_ns = cpu->since_ns - cpu->wait_sampled_ns;
  cpu->wait_sampled_ns = cpu->since_ns;
  if (gap_ns < SAMPLE_GAP_NS && step_ns < LONGEST_STEP_NS) cpu->wait_step_ns = step_ns * 2;
  if (gap_ns > 4 * SAMPLE_GAP_NS && step_ns > SHORTEST_STEP_NS) cpu->wait_step_ns = step_ns / 2;
  return wait_ns > step_ns ? wait_ns : step_ns;
}

static __always_inline void add_wait(void* waits, void* reserve, const struct cpu_state* cpu,
                                     const struct wait* key, __u64 weight_ns) {
  __u64* sum = find_in(waits, reserve, key);
  struct period* period = sum ? 0 : period_of(cpu);
  if (period) {
    if (period->waits >= settings.expected_entries) request_reserves(period, RESERVE_WAITS);
    if (add_to(waits, reserve, key, &weight_ns)) {
      __sync_fetch_and_add(&period->waits, 1);
      return;
    }
    sum = find_in(waits, reserve, key);
    if (!sum) __sync_fetch_and_add(&period->lost_waits, 1);
  }
  if (sum) __sync_fetch_and_add(sum, weight_ns);
}

static __always_inline void add_sampled_wait(const struct cpu_state* cpu, const struct wait* key,
                                             __u64 weight_ns) {
  if (cpu->period == 0)
    add_wait(&waits0, &more_waits0, cpu, key, weight_ns);
  else
    add_wait(&waits1, &more_waits1, cpu, key, weight_ns);
}

// Returns 0 for a wait that is left out: one for an idle CPU to wake, or one whose holder is not known.
static __always_inline int name_holder(struct wait* key, const struct holder* holder) {
  // Clang would otherwise repeat the test that gave the pointer, which the verifier does not follow.
  barrier_var(holder);
  if (!holder || holder->is_idle) return 0;
  key->cause = CPU_WAS_TAKEN;
  key->holder_cgroup = holder->cgroup;
  key->holder_pid = holder->pid;
  return 1;
}

// The function is global so that the verifier checks it once.
__noinline int blame(__u32 cpu_id, __u32 queued_on, __u64 moment_ns, __u64 weight_ns, __u64 queue) {
  struct cpu_state* cpu = state_of(cpu_id);
  const struct cpu_state* of = state_of(queued_on);
  if (!cpu) return 0;
  struct wait key = {.cgroup = cpu->owner.cgroup, .pid = neighbour_pid(&cpu->owner), .cause = THROTTLED};
  if (was_throttled_at(queue, moment_ns) ||
      (of && name_holder(&key, holder_at(of, cpu->since_ns, moment_ns, random_bits(cpu)))))
    add_sampled_wait(cpu, &key, weight_ns);
  return 0;
}

static __always_inline void sample_moment(const struct cpu_state* cpu, const struct ended_wait* wait,
                                          __u64 queue, __u64 ago_ns, __u64 weight_ns) {
  const int was_here = ago_ns < wait->here_ns;
  blame(cpu->id, was_here ? cpu->id : wait->earlier_cpu, cpu->since_ns - ago_ns, weight_ns,
        was_here ? queue : wait->earlier_queue);
}

// To be called before the slice that followed the wait is in the history.
static __always_inline void sample_wait(struct cpu_state* cpu, struct task_struct* task,
                                        struct ended_wait* wait) {
  if (wait->all_ns == 0) return;
  // Every wait updates its queue, or a throttling that was passed over would be added to a later one.
  const __u64 queue = throttled_queue_of(task), earlier_ns = wait->all_ns - wait->here_ns;
  __u64 known_since_ns = queue ? update_throttling(queue, cpu->since_ns, wait->here_ns) : 0;
  wait->earlier_queue = earlier_ns ? if_ever_throttled(wait->earlier_queue) : 0;
  if (wait->earlier_queue)
    known_since_ns = update_throttling(wait->earlier_queue, cpu->since_ns - wait->here_ns, earlier_ns);
  const __u64 weight_ns = sampled_weight(cpu, wait->rest_ns);
  if (weight_ns == 0) return;
  // A wait can go back beyond what is known of throttling. The part that is known then stands for all of it.
  const __u64 known_ns = cpu->since_ns - known_since_ns;
  const __u64 span_ns = wait->rest_ns < known_ns ? wait->rest_ns : known_ns;
  if (wait->rest_ns < LONG_WAIT_NS) {
    sample_moment(cpu, wait, queue, random_below(cpu, span_ns), weight_ns);
    return;
  }
  // The verifier of Linux 6.1 refuses the loop that clang would make of this.
  const __u64 quarter_ns = span_ns / 4, ago_ns = random_below(cpu, quarter_ns);
  sample_moment(cpu, wait, queue, ago_ns, weight_ns / 4);
  sample_moment(cpu, wait, queue, ago_ns + quarter_ns, weight_ns / 4);
  sample_moment(cpu, wait, queue, ago_ns + 2 * quarter_ns, weight_ns / 4);
  sample_moment(cpu, wait, queue, ago_ns + 3 * quarter_ns, weight_ns / 4);
}
