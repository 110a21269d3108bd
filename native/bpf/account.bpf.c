// Charges what each CPU counts to whoever runs there. docs/switch-hook.md has the design.
#include "cgroup_changes.h"
#include "charges.h"
#include "neighbours.h"
#include "ongoing_waits.h"
#include "perf_counters.h"
#include "task_totals.h"

// The kernel lends its counter-reading helper only to programs under a GPL-compatible licence.
char LICENSE[] SEC("license") = "Dual MIT/GPL";

// The program times one in so many of its runs. A run that seems longer than the limit was held up by the
// hypervisor.
#define TIMED_RUNS 32
#define LONGEST_RUN_NS 20000

enum slice_end { AT_SWITCH, AT_MOVE, AT_FLUSH };

static __always_inline void set_busy(struct cpu_state* cpu, __u32 busy) {
  barrier();
  cpu->busy = busy;
  barrier();
}

static __always_inline void begin_slice(struct cpu_state* cpu, struct task_struct* task,
                                        const struct owner* owner, __u64 now_ns, int is_switch) {
  cpu->since_ns = now_ns;
  cpu->task = (__u64)task;
  cpu->tgid = task->tgid;
  cpu->owner = *owner;
  begin_task_slice(cpu, task, is_switch);
  if (!cpu->is_isolated) return;
  cpu->running = (struct description){};
  if (owner->pid != 0) describe(&cpu->running, owner, task, cpu->id, DIRECT);
}

// Ends the slice of `task`, which is still on the CPU, and begins one for `next`.
static __always_inline void hand_over(struct cpu_state* cpu, struct cpu_report* report,
                                      struct task_struct* task, struct task_struct* next, __u64 now_ns,
                                      enum slice_end end, enum stall stall) {
  // Some kernels do not report switches away from certain processes. Who ran for how long is then unknown, so
  // such a process's own short run goes to the task that follows it.
  const int saw_start = cpu->task == (__u64)task;
  if (!saw_start) {
    report->missed_switches++;
    cpu->unreported_after = cpu->tgid + 1;
    cpu->owner = owner_of(task, DIRECT);
  }

  const int is_idle = task->pid == 0;
  const __u64 cgroup = is_idle ? 0 : cgroup_id_of(task, DIRECT);
  const int has_moved = end != AT_MOVE && !is_idle && cgroup != cpu->owner.cgroup;
  const __u32 index = is_idle ? TO_IDLE : place_in_cache(cpu->id, &cpu->owner);
  if (has_moved) write_back(cpu->id, index);
  struct cached_charge* cached = cache_entry(cpu->id, index);
  if (!cached) return;
  __u64* words = is_idle ? sum_of(report, IDLE_SUM) : cached->charge.words;

  // `flush_remote` may have moved the start past this CPU's reading of the clock.
  const __u64 slice_ns = now_ns > cpu->since_ns ? now_ns - cpu->since_ns : 0;
  words[CPU_NS] += slice_ns;
  if (is_idle) {
    words[SWITCHES] += end == AT_SWITCH;
  } else {
    struct ended_wait wait = add_task_totals(words, cpu, report, task, saw_start, now_ns, stall);
    if (settings.neighbours) sample_wait(cpu, task, &wait);
    if (settings.neighbours && end == AT_SWITCH) notice_throttling(task, now_ns);
  }
  if (settings.neighbours) remember_holder(cpu, now_ns, is_idle);

  const struct owner owner = owner_of(next, DIRECT);
  const int changes_owner = !is_same_owner(&owner, &cpu->owner) || cpu->unreported_after == next->tgid + 1;
  cpu->unread = 0;
  if (cpu->is_isolated)
    words[ISOLATED_NS] += slice_ns;
  else if (changes_owner || has_moved || end == AT_FLUSH)
    add_counters(words, index, cpu, report, now_ns, end == AT_FLUSH);
  if (end == AT_FLUSH) report->unread = cpu->unread;

  if (!is_idle) {
    cached->charge.latest_ns = now_ns;
    cached->charge.unread |= cpu->unread;
    if (cpu->owner.pid != 0) describe(&cached->charge.task, &cpu->owner, task, cpu->id, DIRECT);
    if (has_moved) split_at_move(cpu->id, index, cgroup, task->tgid);
    // An isolated CPU is not interrupted to empty its cache.
    if (cpu->is_isolated) write_back(cpu->id, index);
  }
  begin_slice(cpu, next, &owner, now_ns, end == AT_SWITCH);
}

SEC("tp_btf/sched_switch")
int on_switch(__u64* args) {
  struct cpu_state* cpu = state_of(bpf_get_smp_processor_id());
  struct cpu_report* report = cpu && cpu->started_ns && !cpu->busy ? report_of(cpu) : 0;
  struct task_struct* task = (struct task_struct*)args[1];
  if (!cpu || !report) {
    if (task->exit_state) forget_if_dead(bpf_get_current_task());
    return 0;
  }
  set_busy(cpu, 1);
  const __u64 now_ns = bpf_ktime_get_ns(), earlier_reads_ns = report->reads_ns;
  // A task can be preempted on its way to sleep, and is then still runnable.
  const enum stall stall = (__u8)args[0] ? NO_STALL : stall_of(task, DIRECT);
  hand_over(cpu, report, task, (struct task_struct*)args[2], now_ns, AT_SWITCH, stall);
  if (task->exit_state) forget_if_dead(bpf_get_current_task());
  if (random_below(cpu, TIMED_RUNS) == 0) {
    const __u64 run_ns = bpf_ktime_get_ns() - now_ns - (report->reads_ns - earlier_reads_ns);
    report->hook_ns += (run_ns < LONGEST_RUN_NS ? run_ns : LONGEST_RUN_NS) * TIMED_RUNS;
  }
  set_busy(cpu, 0);
  return 0;
}

SEC("raw_tp/cgroup_attach_task")
int on_move(__u64* args) {
  if (!is_in_counted_tree((struct cgroup*)args[0])) return 0;
  record_move((struct task_struct*)args[2]);
  // A task that moves itself changes owner at once.
  struct task_struct* task = bpf_get_current_task_btf();
  struct cpu_state* cpu = state_of(bpf_get_smp_processor_id());
  if (!cpu || !cpu->started_ns || cpu->busy || cgroup_id_of(task, DIRECT) == cpu->owner.cgroup) return 0;
  set_busy(cpu, 1);
  struct cpu_report* report = report_of(cpu);
  if (report) hand_over(cpu, report, task, task, bpf_ktime_get_ns(), AT_MOVE, NO_STALL);
  set_busy(cpu, 0);
  return 0;
}

static __always_inline void start(struct cpu_state* cpu, struct task_struct* task, __u64 now_ns) {
  cpu->id = bpf_get_smp_processor_id();
  cpu->random = bpf_get_prandom_u32() | 1;
  cpu->owner_since_ns = now_ns;
  cpu->read_budget_ns = budget_for(SAVED_UP_NS);
  for (__u32 counter = 0; counter < counter_count(); counter++) add_counter(cpu->id, TO_NOWHERE, counter, 0);
  const struct owner owner = owner_of(task, DIRECT);
  begin_slice(cpu, task, &owner, now_ns, 0);
  cpu->started_ns = now_ns;
}

// Run on each CPU before a read and at the end of a turn. It charges the task that is running, and turns to
// the given period. Returns 0 when it interrupted a charge, and must be run again.
SEC("raw_tp")
int flush(__u64* args) {
  const __u32 next_period = args[0] & FLUSH_PERIOD;
  struct cpu_state* cpu = state_of(bpf_get_smp_processor_id());
  struct period* period = bpf_map_lookup_elem(&periods, &next_period);
  struct cpu_report* report = cpu ? report_of(cpu) : 0;
  if (!cpu || !period || !report || cpu->busy) return 0;
  set_busy(cpu, 1);
  struct task_struct* task = bpf_get_current_task_btf();
  const __u64 now_ns = bpf_ktime_get_ns();
  cpu->is_isolated = (args[0] & FLUSH_ISOLATED) != 0;
  if (cpu->started_ns) {
    hand_over(cpu, report, task, task, now_ns, AT_FLUSH, NO_STALL);
    if (cpu->period != next_period) write_back_all(cpu->id);
    report_counters(report, cpu);
  } else {
    start(cpu, task, now_ns);
  }
  if (period->start_boot_ns == 0) period->start_boot_ns = bpf_ktime_get_boot_ns();
  cpu->period = next_period;
  begin_turn(cpu, (args[0] & FLUSH_TAKES_TURNS) != 0);
  set_busy(cpu, 0);
  return 1;
}

// Charges the CPU time of the task that is running on an isolated CPU. A CPU that is switching just now
// charges that slice itself.
static __always_inline void charge_from_afar(struct cpu_state* cpu, __u64 now_ns) {
  struct cached_charge* spare = cache_entry(cpu->id, CACHED_CHARGES);
  const __u64 since_ns = *(volatile __u64*)&cpu->since_ns;
  if (!spare || cpu->busy || since_ns >= now_ns) return;
  barrier();
  spare->owner = cpu->owner;
  spare->charge.task = cpu->running;
  barrier();
  if (cpu->busy || cpu->since_ns != since_ns || spare->owner.tid == IDLE_TID) return;
  cpu->since_ns = now_ns;
  spare->charge.latest_ns = now_ns;
  spare->charge.words[CPU_NS] = spare->charge.words[ISOLATED_NS] = now_ns - since_ns;
  write_back(cpu->id, CACHED_CHARGES);
}

// Ends the period of a CPU that is isolated or offline, without interrupting it.
SEC("raw_tp")
int flush_remote(__u64* args) {
  struct cpu_state* cpu = state_of(args[0] >> FLUSH_CPU_SHIFT);
  if (!cpu || !cpu->started_ns) return 0;
  if (cpu->is_isolated)
    charge_from_afar(cpu, bpf_ktime_get_ns());
  else
    write_back_all(cpu->id);
  cpu->period = args[0] & FLUSH_PERIOD;
  return 1;
}

// Run for each entry of `task_states` before the flush, so that a wait that ends in between is charged too.
SEC("iter/bpf_map_elem")
int charge_ongoing(struct bpf_iter__bpf_map_elem* entry) {
  const __u64* address = entry->key;
  struct task_state* state = entry->value;
  if (address && state) charge_ongoing_wait(*address, state);
  return 0;
}

// A new task may wait for long before it first runs.
SEC("raw_tp/sched_wakeup_new")
int on_birth(__u64* args) {
  remember_task(args[0], 1);
  return 0;
}

// Run by the exporter's own thread once the CPUs have begun, until it returns 0. No task is freed during a
// run. If the one that the walk had come to has ended since, the walk begins again.
SEC("raw_tp")
int remember_tasks(void* args) {
  struct task_struct *task = (struct task_struct*)walked_task, *reader = (void*)bpf_get_current_task();
  const __u64 first = (__u64)BPF_CORE_READ(reader, group_leader);
  if (!BPF_CORE_READ(task, thread_pid) || BPF_CORE_READ(task, start_time) != walked_start_ns)
    walked_task = first;
  for (__u32 step = 0; step < WALKED_TASKS; step++)
    if (!walk_on(first)) return 0;
  return 1;
}

// Run once, by the exporter's own thread.
SEC("raw_tp")
int identify(void* args) {
  find_procfs_namespace(bpf_get_current_task_btf());
  return 1;
}

SEC("raw_tp/cgroup_mkdir")
int on_mkdir(__u64* args) { return report_change((struct cgroup*)args[0], CGROUP_MADE); }

SEC("raw_tp/cgroup_rmdir")
int on_rmdir(__u64* args) { return report_change((struct cgroup*)args[0], CGROUP_REMOVED); }

SEC("raw_tp/cgroup_rename")
int on_rename(__u64* args) { return report_change((struct cgroup*)args[0], CGROUP_RENAMED); }
