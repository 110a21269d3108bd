// Charges what each CPU's counters count to whoever runs there. docs/architecture.md has the design.
#include "owner.h"

// The kernel lends its counter-reading helper only to programs under a GPL-compatible licence.
char LICENSE[] SEC("license") = "Dual MIT/GPL";

#define ENOENT 2
// A slice's clock and its counters are read up to this long apart.
#define READ_SKEW_NS 20000

struct cpu_state {
  // Zeroed by the exporter to stop a CPU.
  __u32 started;
  // Keeps an interrupt from entering while a slice is being charged.
  __u32 busy;
  __u32 period;
  __u32 moves_seen;
  // Whether the exporter may have some counters disabled.
  __u32 takes_turns;
  __u64 since_ns;
  // The task that was last seen to take the CPU, and its process.
  __u64 task;
  __u64 tgid;
  struct owner owner;
  struct bpf_perf_event_value previous[MAX_COUNTERS];
  // So that two CPUs' states never share a cache line.
  __u64 padding[8];
};

// The loader sets the sizes that are 1 here.
struct {
  __uint(type, BPF_MAP_TYPE_PERF_EVENT_ARRAY);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(__u32));
  __uint(value_size, sizeof(__u32));
} counters SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 1);
  __type(key, __u32);
  __type(value, struct cpu_state);
} cpu_states SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 2);
  __type(key, __u32);
  __type(value, struct period);
} periods SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(struct owner));
  __uint(value_size, 1);
} charges0 SEC(".maps"), charges1 SEC(".maps");

// For each CPU and period, a charge for its tasks and then one for its idle loop.
struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(__u32));
  __uint(value_size, 1);
} cpu_charges SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_QUEUE);
  __uint(max_entries, 1);
  __type(value, struct cgroup_event);
} cgroup_events SEC(".maps");

struct charge blank_charge;
// How often any task has moved between cgroups.
__u32 moves;
// One more than the id of the process after which a switch last went unreported.
__u64 unreported_after;

static __always_inline struct charge* find_or_add(void* charges, const struct owner* owner,
                                                  struct period* period) {
  if (bpf_map_update_elem(charges, owner, &blank_charge, BPF_NOEXIST) == 0)
    __sync_fetch_and_add(&period->entries, 1);
  return bpf_map_lookup_elem(charges, owner);
}

// When the map is full a task's slice still reaches its cgroup, and failing that the fallback entry.
static __always_inline struct charge* find_charge(void* charges, struct cpu_state* cpu,
                                                  struct task_struct* task) {
  struct charge* charge = bpf_map_lookup_elem(charges, &cpu->owner);
  struct period* period = charge ? 0 : bpf_map_lookup_elem(&periods, &cpu->period);
  if (!period) return charge;
  // New tasks get half the entries, so that a fork storm does not crowd out those that have a series.
  const __u64 limit =
      task->group_leader->start_time > period->start_ns ? settings.task_entries / 2 : settings.task_entries;
  if (cpu->owner.pid == 0 || period->entries < limit) charge = find_or_add(charges, &cpu->owner, period);
  if (charge) return charge;

  __sync_fetch_and_add(&period->spilled_slices, 1);
  struct owner spill = {.cgroup = cpu->owner.cgroup, .tid = cpu->owner.tid == IDLE_TID ? IDLE_TID : 0};
  charge = bpf_map_lookup_elem(charges, &spill) ?: find_or_add(charges, &spill, period);
  spill.cgroup = 0;
  return charge ?: bpf_map_lookup_elem(charges, &spill);
}

static __always_inline void add_shared(__u64* sum, __u64 delta) {
  if (delta) __sync_fetch_and_add(sum, delta);
}

// Gives what a counter has counted since its previous read. Returns 0 or a negated errno.
static __always_inline long read_delta(struct cpu_state* cpu, __u32 counter,
                                       struct bpf_perf_event_value* delta) {
  const __u32 slot =
      bpf_get_smp_processor_id() * (settings.untimed_counters + settings.timed_counters) + counter;
  const long error = bpf_perf_event_read_value(&counters, slot, delta, sizeof *delta);
  if (error) return error;
  const struct bpf_perf_event_value previous = cpu->previous[counter];
  cpu->previous[counter] = *delta;
  delta->counter -= previous.counter;
  delta->enabled -= previous.enabled;
  delta->running -= previous.running;
  return 0;
}

// `turn_slice_ns` is the length of the slice while counters take turns, and otherwise 0.
static __always_inline void add_timed(__u64* of_owner, __u64* of_cpu,
                                      const struct bpf_perf_event_value* delta, __u64 turn_slice_ns,
                                      __u64 instructions) {
  const int was_disabled = delta->enabled == 0 || delta->enabled + READ_SKEW_NS < turn_slice_ns;
  const __u64 wanted = was_disabled ? turn_slice_ns : delta->enabled;
  // The share is in 16 bits, so that the product cannot overflow.
  if (delta->running < wanted) instructions = instructions * ((delta->running << 16) / wanted) >> 16;
  const __u64 words[TIMED_WORDS] = {delta->counter, wanted, delta->running, instructions};
  for (int word = 0; word < TIMED_WORDS; word++) {
    if (of_owner) add_shared(&of_owner[word], words[word]);
    if (of_cpu) of_cpu[word] += words[word];
  }
}

// With no charge, it only takes the counters' present values as the start of the next slice.
static __always_inline void add_counters(struct charge* charge, struct cpu_state* cpu, __u64 slice_ns) {
  const __u32 untimed = settings.untimed_counters;
  struct bpf_perf_event_value delta;
  for (__u32 counter = 0; counter < untimed && counter < MAX_COUNTERS; counter++) {
    const long error = read_delta(cpu, counter, &delta);
    if (charge && error == 0) add_shared(&charge->words[counter], delta.counter);
    if (charge && error != 0 && error != -ENOENT) charge->unread |= 1ULL << counter;
  }

  const int is_idle = cpu->owner.tid == IDLE_TID;
  const __u32 key = (bpf_get_smp_processor_id() * 2 + cpu->period) * 2 + is_idle;
  struct charge* of_cpu = charge && settings.sums_cpus ? bpf_map_lookup_elem(&cpu_charges, &key) : 0;
  if (of_cpu) of_cpu->cpu_ns += slice_ns;
  if (of_cpu && is_idle) charge = 0;
  __u64 instructions = 0;
  for (__u32 timed = 0; timed < settings.timed_counters && untimed + timed < MAX_COUNTERS; timed++) {
    const __u32 word = untimed + timed * TIMED_WORDS;
    const long error = read_delta(cpu, untimed + timed, &delta);
    if (charge && error != 0 && error != -ENOENT) charge->unread |= 1ULL << (untimed + timed);
    if (error) continue;
    if (timed == 0 && settings.instructions_first) instructions = delta.counter;
    add_timed(charge ? &charge->words[word] : 0, of_cpu ? &of_cpu->words[word] : 0, &delta,
              cpu->takes_turns ? slice_ns : 0, instructions);
  }
}

// Ends the slice of `task`, which is still on the CPU, and begins one for `next`.
static __always_inline void end_slice(struct cpu_state* cpu, struct task_struct* task,
                                      const struct owner* next) {
  const __u64 now_ns = bpf_ktime_get_ns();
  struct charge* charge = 0;
  if (cpu->started)
    charge = cpu->period == 0 ? find_charge(&charges0, cpu, task) : find_charge(&charges1, cpu, task);
  add_counters(charge, cpu, now_ns - cpu->since_ns);
  if (charge) {
    __sync_fetch_and_add(&charge->cpu_ns, now_ns - cpu->since_ns);
    charge->latest_ns = now_ns;
    if (cpu->owner.pid != 0) describe(charge, &cpu->owner, task);
  }
  cpu->since_ns = now_ns;
  cpu->owner = *next;
}

static __always_inline struct cpu_state* this_cpu(void) {
  const __u32 id = bpf_get_smp_processor_id();
  return bpf_map_lookup_elem(&cpu_states, &id);
}

static __always_inline void set_busy(struct cpu_state* cpu, __u32 busy) {
  barrier();
  cpu->busy = busy;
  barrier();
}

// Some kernels do not report switches away from certain processes. Who ran for how long is then unknown, so
// slices are made to end where such a process begins, and its own short run goes to the task that follows.
static __always_inline void follow(struct cpu_state* cpu, struct task_struct* task,
                                   struct task_struct* next) {
  if (cpu->started && cpu->task != (__u64)task) {
    struct period* period = bpf_map_lookup_elem(&periods, &cpu->period);
    if (period) __sync_fetch_and_add(&period->missed_switches, 1);
    const int is_short = settings.detail != BY_CGROUP || unreported_after == cpu->tgid + 1;
    cpu->owner = is_short ? owner_of(task) : (struct owner){};
    unreported_after = cpu->tgid + 1;
  }
  cpu->task = (__u64)next;
  cpu->tgid = next->tgid;
}

// Reads no counter when the owner stays the same.
static __always_inline void hand_over(struct cpu_state* cpu, struct task_struct* task,
                                      struct task_struct* next) {
  if (!cpu->started || cpu->busy) return;
  set_busy(cpu, 1);
  follow(cpu, task, next);
  const struct owner owner = owner_of(next);
  if (!is_same_owner(&owner, &cpu->owner) || unreported_after == cpu->tgid + 1) end_slice(cpu, task, &owner);
  set_busy(cpu, 0);
}

SEC("tp_btf/sched_switch")
int on_switch(__u64* args) {
  struct cpu_state* cpu = this_cpu();
  if (cpu) hand_over(cpu, (struct task_struct*)args[1], (struct task_struct*)args[2]);
  return 0;
}

static __always_inline void notice_moves(void) {
  struct cpu_state* cpu = this_cpu();
  if (!cpu || cpu->moves_seen == moves || cpu->busy) return;
  cpu->moves_seen = moves;
  struct task_struct* task = bpf_get_current_task_btf();
  hand_over(cpu, task, task);
}

SEC("raw_tp/cgroup_attach_task")
int on_move(void* args) {
  __sync_fetch_and_add(&moves, 1);
  notice_moves();
  return 0;
}

// A task that is moved while it runs on another CPU is noticed there at the next tick.
SEC("raw_tp/hrtimer_expire_entry")
int on_timer(void* args) {
  notice_moves();
  return 0;
}

// Run on each CPU before a read and at the end of a turn: charges the task that is running, and turns to the
// given period. Returns 0 when it interrupted a charge, and must be run again.
SEC("raw_tp")
int flush(__u64* args) {
  const __u32 next_period = args[0] & FLUSH_PERIOD;
  struct cpu_state* cpu = this_cpu();
  struct period* period = bpf_map_lookup_elem(&periods, &next_period);
  if (!cpu || !period || cpu->busy) return 0;
  set_busy(cpu, 1);
  struct task_struct* task = bpf_get_current_task_btf();
  follow(cpu, task, task);
  const struct owner owner = owner_of(task);
  end_slice(cpu, task, &owner);
  if (period->start_ns == 0) period->start_ns = cpu->since_ns;
  cpu->period = next_period;
  cpu->takes_turns = (args[0] & FLUSH_TAKES_TURNS) != 0;
  cpu->started = 1;
  set_busy(cpu, 0);
  return 1;
}

// Run once, by the exporter's own thread.
SEC("raw_tp")
int identify(void* args) {
  find_procfs_namespace(bpf_get_current_task_btf());
  return 1;
}

// With these, a cgroup that is gone before the next read still has a path, and the tree is never polled.
static __always_inline int report(struct cgroup* cgroup, enum cgroup_change change) {
  if (!is_in_counted_tree(cgroup)) return 0;
  struct cgroup_event event = {
      .id = BPF_CORE_READ(cgroup, kn, id),
      .parent = BPF_CORE_READ(cgroup, self.parent, cgroup, kn, id),
      .change = change,
  };
  bpf_probe_read_kernel_str(event.name, sizeof event.name, BPF_CORE_READ(cgroup, kn, name));
  if (bpf_map_push_elem(&cgroup_events, &event, 0) == 0) return 0;
  const struct cpu_state* cpu = this_cpu();
  struct period* period = cpu ? bpf_map_lookup_elem(&periods, &cpu->period) : 0;
  if (period) __sync_fetch_and_add(&period->lost_cgroup_events, 1);
  return 0;
}

SEC("raw_tp/cgroup_mkdir")
int on_mkdir(__u64* args) { return report((struct cgroup*)args[0], CGROUP_MADE); }

SEC("raw_tp/cgroup_rmdir")
int on_rmdir(__u64* args) { return report((struct cgroup*)args[0], CGROUP_REMOVED); }

SEC("raw_tp/cgroup_rename")
int on_rename(__u64* args) { return report((struct cgroup*)args[0], CGROUP_RENAMED); }
