// Charges waits and stalls that have not ended yet. The hook later takes that part off what it charges.
// This code runs on any CPU and can be preempted, so it leaves the CPUs' caches alone.
#pragma once

#include "charges.h"
#include "neighbours.h"

// A task that left its CPU less than this long ago is left to the hook. No tick is longer, so this also
// covers what a run queue's clock lags by.
#define ONGOING_NS 10000000

static __always_inline __u32 cpu_of(struct task_struct* task) {
  return bpf_core_field_exists(task->wake_cpu) ? BPF_CORE_READ(task, wake_cpu) : 0;
}

static __always_inline int has_queue_clock(struct task_struct* task) {
  return bpf_core_field_exists(task->se.cfs_rq) && bpf_core_field_exists(task->sched_info.last_queued);
}

// The part of a task's wait that the kernel has yet to add to `run_delay`.
static __always_inline __u64 queued_ns_of(struct task_struct* task) {
  if (!has_queue_clock(task) || run_state_of(task, PROBED) != 0) return 0;
  const __u64 since_ns = BPF_CORE_READ(task, sched_info.last_queued);
  // The clock of an idle CPU stands still, and a quota can keep a task waiting there.
  struct task_struct* reader = (struct task_struct*)bpf_get_current_task();
  const __u64 there_ns = BPF_CORE_READ(task, se.cfs_rq, rq, clock);
  const __u64 here_ns = BPF_CORE_READ(reader, se.cfs_rq, rq, clock);
  const __u64 now_ns = there_ns > here_ns ? there_ns : here_ns;
  return since_ns && now_ns > since_ns ? now_ns - since_ns : 0;
}

// Gives a state to a task that has not left a CPU since the program began. What it waited before that is not
// counted.
__noinline int remember_task(__u64 address, int is_newborn) {
  struct task_struct* task = (struct task_struct*)address;
  const __u32 cpu_id = cpu_of(task);
  const struct cpu_state* cpu = state_of(cpu_id);
  if (!cpu || !cpu->started_ns || BPF_CORE_READ(task, pid) == 0 || BPF_CORE_READ(task, exit_state)) return 0;
  struct task_state* state = task_state_at(cpu_id, address);
  const __u64 start_ns = BPF_CORE_READ(task, start_time);
  if (!state || state->start_ns == start_ns) return 0;
  *state = (struct task_state){
      .totals = totals_of(task, PROBED),
      .start_ns = start_ns,
      .left_ns = bpf_ktime_get_ns(),
      .stall = stall_of(task, PROBED),
      .cpu = cpu_id,
      .queue = queue_of(task, PROBED),
      .wait_ahead_ns = is_newborn ? 0 : queued_ns_of(task),
  };
  return 0;
}

// The task that the walk over all tasks has come to, and its start time. The kernel's own iterator would
// give only the tasks of the exporter's pid namespace.
__u64 walked_task, walked_start_ns;

#define TASK_WITH(node, field) \
  ((struct task_struct*)((void*)(node)-__builtin_preserve_field_info(task->field, BPF_FIELD_BYTE_OFFSET)))

// Remembers one task and moves to the next. Returns 0 when that is `first` again.
__noinline int walk_on(__u64 first) {
  struct task_struct* task = (struct task_struct*)walked_task;
  remember_task(walked_task, 0);
  struct signal_struct* signal = BPF_CORE_READ(task, signal);
  struct list_head* thread = BPF_CORE_READ(task, thread_node.next);
  struct list_head* process = BPF_CORE_READ(task, group_leader, tasks.next);
  task = thread == &signal->thread_head ? TASK_WITH(process, tasks) : TASK_WITH(thread, thread_node);
  walked_task = (__u64)task;
  walked_start_ns = BPF_CORE_READ(task, start_time);
  return walked_task != first;
}

// The function is global so that the verifier checks it once.
__noinline int blame_ongoing(__u64 address, __u32 cpu_id, __u64 moment_ns, __u64 weight_ns) {
  struct task_struct* task = (struct task_struct*)address;
  const struct cpu_state* cpu = state_of(cpu_id);
  if (!cpu) return 0;
  const struct owner waiter = owner_of(task, PROBED);
  struct wait key = {.cgroup = waiter.cgroup, .pid = neighbour_pid(&waiter), .cause = THROTTLED};
  if (!is_throttled(task) && !was_throttled_at(queue_of(task, PROBED), moment_ns)) {
    const struct holder running = holder_of(cpu, moment_ns, cpu->owner.tid == IDLE_TID);
    const struct holder* earlier = holder_at(cpu, cpu->since_ns, moment_ns, bpf_get_prandom_u32());
    if (moment_ns > cpu->since_ns ? !name_holder(&key, &running) : !name_holder(&key, earlier)) return 0;
  }
  add_sampled_wait(cpu, &key, weight_ns);
  return 0;
}

// Adds to the task's owner and to the CPU that it is on.
__noinline int charge_ahead(__u64 address, __u32 cpu_id, __u64 stall, __u64 stall_ns, __u64 wait_ns) {
  struct task_struct* task = (struct task_struct*)address;
  const struct cpu_state* cpu = state_of(cpu_id);
  struct cpu_report* report = cpu ? report_of(cpu) : 0;
  if (!cpu || !report) return 0;
  // Clang would otherwise add the offset before the check, which the verifier refuses.
  barrier_var(report);
  sum_of(report, AHEAD_SUM)[WAIT_NS] += wait_ns;
  sum_of(report, AHEAD_SUM)[word_of(stall)] += stall_ns;
  const struct owner owner = owner_of(task, PROBED);
  struct charge* charge = shared_charge(cpu, &owner);
  if (!charge) return 0;
  __sync_fetch_and_add(&charge->words[WAIT_NS], wait_ns);
  __sync_fetch_and_add(&charge->words[word_of(stall)], stall_ns);
  if (charge->latest_ns) return 0;
  charge->latest_ns = bpf_ktime_get_ns();
  if (owner.pid != 0) describe(&charge->task, &owner, task, cpu_id, PROBED);
  return 0;
}

// `state` may be left over from a task that has been freed, so nothing at `address` is trusted before its
// start time and its switches have matched.
static __always_inline void charge_ongoing_wait(__u64 address, struct task_state* state) {
  struct task_struct* task = (struct task_struct*)address;
  // Most tasks are asleep, and cost only this.
  if (state->stall == NO_STALL && run_state_of(task, PROBED) != 0) return;
  const struct task_state last = *state;
  const __u64 now_ns = bpf_ktime_get_ns();
  if (now_ns < last.left_ns + ONGOING_NS) return;
  const __u32 cpu_id = cpu_of(task);
  const struct cpu_state* cpu = state_of(cpu_id);
  // The flush charges a task that is running.
  if (!cpu || !cpu->started_ns || cpu->task == address) return;
  if (BPF_CORE_READ(task, start_time) != last.start_ns || BPF_CORE_READ(task, exit_state)) return;
  // In this order, a wait that ends in between is left out and not counted twice.
  const struct task_totals totals = totals_of(task, PROBED);
  const __u64 wait_ns = totals.wait_ns - last.totals.wait_ns + queued_ns_of(task);
  if (totals.switches != last.totals.switches) return;

  // The stall of a task that has been woken ended when its wait began.
  const int is_awake = run_state_of(task, PROBED) == 0;
  const int knows_stall = last.stall != NO_STALL && (!is_awake || has_queue_clock(task));
  const __s64 stall_ns = knows_stall ? now_ns - last.left_ns - wait_ns - (is_awake ? ONGOING_NS : 0) : 0;
  const __u64 more_stall_ns = positive(stall_ns - last.stall_ahead_ns);
  const __u64 more_wait_ns = positive(wait_ns - last.wait_ahead_ns);
  if (more_stall_ns + more_wait_ns == 0) return;
  __sync_fetch_and_add(&state->stall_ahead_ns, more_stall_ns);
  __sync_fetch_and_add(&state->wait_ahead_ns, more_wait_ns);
  charge_ahead(address, cpu_id, last.stall, more_stall_ns, more_wait_ns);
  if (!settings.neighbours || more_wait_ns == 0) return;
  const __u64 quarter_ns = more_wait_ns / 4, moment_ns = now_ns - part_of(quarter_ns, bpf_get_prandom_u32());
#pragma unroll
  for (__u32 quarter = 0; quarter < 4; quarter++)
    blame_ongoing(address, cpu_id, moment_ns - quarter * quarter_ns, quarter_ns);
}
