// Switches, migrations, faults, run-queue wait and stalls, from what the kernel keeps in each task.
#pragma once

#include "reserve.h"
#include "stalls.h"
#include "wait_histogram.h"

// A task's totals when it was last charged. Migrations and waits add to them while it is off the CPU.
struct task_state {
  struct task_totals totals;
  // Tells the task from an earlier one at the same address.
  __u64 start_ns;
  // When it was last charged, and the stall that it then began.
  __u64 left_ns;
  enum stall stall;
  __u32 cpu;
  // The address of its cgroup's run queue on that CPU.
  __u64 queue;
  // What ongoing_waits.h has charged of a wait and a stall before their end.
  __u64 wait_ahead_ns;
  __u64 stall_ahead_ns;
};
_Static_assert(sizeof(struct task_state) == 72, "a map's element must be 128 bytes, to share no cache line");

// By the task's address. Task-local storage would allocate under the run-queue lock, which can deadlock.
struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 1);
  __type(key, __u64);
  __type(value, struct task_state);
} task_states SEC(".maps");
RESERVE more_task_states SEC(".maps");

struct task_state blank_task_state;
// How many entries `task_states` has, apart from its reserve. An LRU map does not say that it is full.
__u64 task_state_count;

// The function is global so that the verifier checks it once.
__noinline int add_task_state(__u32 cpu_id, __u64 address) {
  const int is_crowded = task_state_count >= settings.expected_entries;
  void* more = is_crowded ? map_in(&more_task_states) : 0;
  if (more) return bpf_map_update_elem(more, &address, &blank_task_state, BPF_NOEXIST);
  if ((int)bpf_map_update_elem(&task_states, &address, &blank_task_state, BPF_NOEXIST) == 0)
    __sync_fetch_and_add(&task_state_count, 1);
  const struct cpu_state* cpu = is_crowded ? state_of(cpu_id) : 0;
  struct period* period = cpu ? period_of(cpu) : 0;
  // So many tasks could all wake faster than a reserve for their charges is made.
  if (period)
    request_reserves(period, RESERVE_TASK_STATES | (settings.detail == BY_CGROUP ? 0 : RESERVE_CHARGES));
  return 0;
}

// A task that has no state gets a blank one.
static __always_inline struct task_state* task_state_at(__u32 cpu_id, __u64 address) {
  struct task_state* state = find_in(&task_states, &more_task_states, &address);
  if (state) return state;
  add_task_state(cpu_id, address);
  return find_in(&task_states, &more_task_states, &address);
}

// For a task that has exited and leaves the CPU. It may yet come back, unless it is dead.
__noinline int forget_if_dead(__u64 address) {
  if (!(run_state_of((struct task_struct*)address, PROBED) & TASK_DEAD)) return 0;
  if ((int)bpf_map_delete_elem(&task_states, &address) == 0) {
    __sync_fetch_and_add(&task_state_count, -1);
    return 0;
  }
  void* more = map_in(&more_task_states);
  return more ? bpf_map_delete_elem(more, &address) : 0;
}

// The wait that ended when a slice began. The part that is not `here_ns` came before a migration.
struct ended_wait {
  __u64 all_ns;
  __u64 here_ns;
  // Its last part, which was not charged while it lasted.
  __u64 rest_ns;
  // -1 if it is not known.
  __s64 earlier_cpu;
  __u64 earlier_queue;
};

static __always_inline struct task_totals totals_of(struct task_struct* task, enum access access) {
  const int keeps_wait = bpf_core_field_exists(task->sched_info.run_delay);
  return (struct task_totals){
      .switches = FIELD(task, nvcsw, access) + FIELD(task, nivcsw, access),
      .migrations = FIELD(task, se.nr_migrations, access),
      .minor_faults = FIELD(task, min_flt, access),
      .major_faults = FIELD(task, maj_flt, access),
      .wait_ns = keeps_wait ? FIELD(task, sched_info.run_delay, access) : 0,
  };
}

static __always_inline __u64 queue_of(struct task_struct* task, enum access access) {
  return bpf_core_field_exists(task->se.cfs_rq) ? (__u64)FIELD(task, se.cfs_rq, access) : 0;
}

static __always_inline __u64 positive(__s64 ns) { return ns > 0 ? ns : 0; }

// What is left to charge of a wait or a stall that has ended. If a race has charged too much ahead, the
// task's next ones make up for it.
static __always_inline __u64 settle(__u64* ahead_ns, __u64 ns) {
  const __u64 charged_ns = *(volatile __u64*)ahead_ns;
  if (charged_ns == 0) return ns;
  const __u64 rest_ns = positive(ns - charged_ns);
  __sync_fetch_and_add(ahead_ns, rest_ns - ns);
  return rest_ns;
}

// The kernel adds a wait to `run_delay` just after it reports the switch, so the slice will include it.
static __always_inline void begin_task_slice(struct cpu_state* cpu, struct task_struct* task, int is_switch) {
  cpu->totals_at_start = totals_of(task, DIRECT);
  cpu->follows_wait = is_switch;
  // A new task may have waited and migrated already.
  if (is_switch && task->nvcsw + task->nivcsw == 0) cpu->totals_at_start = (struct task_totals){};
}

// Adds what the task's totals have gained since it was last charged. `saw_start` is false if the switch to
// the task went unreported. `stall` is the one that it begins now.
static __always_inline struct ended_wait add_task_totals(__u64* words, const struct cpu_state* cpu,
                                                         struct cpu_report* report, struct task_struct* task,
                                                         int saw_start, __u64 now_ns, enum stall stall) {
  struct task_state* state = task_state_at(cpu->id, bpf_get_current_task());
  if (!state) return (struct ended_wait){};

  const struct task_totals now = totals_of(task, DIRECT);
  const struct task_totals* at_start = saw_start ? &cpu->totals_at_start : &now;
  // A thread that calls exec takes its leader's start time, and is then known by its switches alone.
  const int is_known = state->start_ns == task->start_time
                           ? (__s32)(now.switches - state->totals.switches) >= 0
                           : at_start->switches > 0 && state->totals.switches == at_start->switches;
  if (!is_known && saw_start && at_start->switches > 0 && task->start_time > cpu->started_ns)
    report->forgotten_tasks++;
  // A task with more switches than it was left with has run on a CPU that is not counted.
  if (!is_known || (saw_start && state->totals.switches != at_start->switches)) {
    state->totals = *at_start;
    state->stall = NO_STALL;
    state->wait_ahead_ns = state->stall_ahead_ns = 0;
  }

  const __u32 migrations = now.migrations - state->totals.migrations;
  const __u64 wait_ns = now.wait_ns - state->totals.wait_ns;
  const struct ended_wait wait = {
      .all_ns = wait_ns,
      .rest_ns = settle(&state->wait_ahead_ns, wait_ns),
      .here_ns = now.wait_ns - (saw_start ? at_start->wait_ns : state->totals.wait_ns),
      .earlier_cpu = migrations == 1 && is_known ? (__s64)state->cpu : -1,
      .earlier_queue = migrations == 1 && is_known ? state->queue : 0,
  };
  words[SWITCHES] += now.switches - state->totals.switches;
  words[MIGRATIONS] += migrations;
  words[MINOR_FAULTS] += now.minor_faults - state->totals.minor_faults;
  words[MAJOR_FAULTS] += now.major_faults - state->totals.major_faults;
  words[WAIT_NS] += wait.rest_ns;
  // A stall is the time off the CPU, less the wait that followed the wake-up.
  if (state->stall != NO_STALL)
    words[word_of(state->stall)] +=
        settle(&state->stall_ahead_ns, positive(cpu->since_ns - state->left_ns - wait_ns));
  if (settings.histograms && (cpu->follows_wait || !saw_start)) count_wait(words, report, wait_ns);
  state->totals = now;
  state->left_ns = now_ns;
  state->stall = stall;
  state->start_ns = task->start_time;
  state->cpu = cpu->id;
  state->queue = queue_of(task, DIRECT);
  return wait;
}
