// Keeps the time that each CPU and each process has spent in each activity, without the help of perf.
#include <linux/proc_fs.h>
#include <linux/sched/clock.h>
#include <linux/seq_file.h>
#include <linux/timekeeping.h>
#include <linux/tracepoint.h>
#include <linux/vmalloc.h>

#include "model.h"

static bool idle_counts;
module_param(idle_counts, bool, 0644);
MODULE_PARM_DESC(idle_counts, "The idle loop counts cycles and instructions, as with idle=poll");

static bool reads_count;
module_param(reads_count, bool, 0644);
MODULE_PARM_DESC(reads_count, "Counters run on while a read takes its time, which they do not during a trap");

static const char* const ACTIVITY_NAMES[] = {
    [ORDINARY] = "ordinary", [MEMORY_BOUND] = "memory-bound", [BRANCHY] = "branchy"};

// Two activities that alternate by the clock, whether or not the process runs.
struct phases {
  enum activity first, second;
  u64 length_ns;
};

struct process {
  struct phases phases;
  struct times times;
};

struct cpu_state {
  u64 since_ns;
  u64 delayed_ns;
  struct times times;
};

static DEFINE_PER_CPU(struct cpu_state, cpus);
// Indexed by pid. The threads of a process share an entry, so a lock guards it.
static struct process* processes;
static DEFINE_RAW_SPINLOCK(processes_lock);

static struct process* process_of(const struct task_struct* task) {
  return &processes[task->tgid % PID_MAX_DEFAULT];
}

static u64 time_in_first_phase(const struct phases* phases, u64 until_ns) {
  const u64 length = phases->length_ns;
  return length ? until_ns / (2 * length) * length + min(until_ns % (2 * length), length) : until_ns;
}

static void charge_current(struct cpu_state* cpu, u64 now) {
  struct process* process = process_of(current);
  const struct phases* phases = &process->phases;
  raw_spin_lock(&processes_lock);
  const u64 first = time_in_first_phase(phases, now) - time_in_first_phase(phases, cpu->since_ns);
  const u64 second = now - cpu->since_ns - first;
  cpu->times.ns[phases->first] += first;
  cpu->times.ns[phases->second] += second;
  process->times.ns[phases->first] += first;
  process->times.ns[phases->second] += second;
  raw_spin_unlock(&processes_lock);
}

const struct times* cpu_times(void) {
  struct cpu_state* cpu = this_cpu_ptr(&cpus);
  const u64 now = max(local_clock(), cpu->since_ns);
  if (!cpu->since_ns) cpu->since_ns = now;
  if (!is_idle_task(current))
    charge_current(cpu, now);
  else if (idle_counts)
    cpu->times.ns[POLLING] += now - cpu->since_ns;
  cpu->since_ns = now;
  return &cpu->times;
}

void delay_read(uint ns) {
  struct cpu_state* cpu = this_cpu_ptr(&cpus);
  cpu_times();
  // An emulator's ndelay can be far shorter than asked, so this goes by the clock.
  const u64 end_ns = ktime_get_mono_fast_ns() + ns;
  while (ktime_get_mono_fast_ns() < end_ns) barrier();
  cpu->delayed_ns += ns;
  if (!reads_count) cpu->since_ns = max(local_clock(), cpu->since_ns);
}

static void update_cpu(void* unused) { cpu_times(); }

static void on_switch(void* unused, bool preempt, struct task_struct* prev, struct task_struct* next,
                      uint state) {
  cpu_times();
}

static void on_fork(void* unused, struct task_struct* parent, struct task_struct* child) {
  if (child->tgid != parent->tgid)
    *process_of(child) = (struct process){.phases = process_of(parent)->phases};
}

static void show_row(struct seq_file* file, const char* kind, int id, const struct times* times) {
  seq_printf(file, "%s %d", kind, id);
  for (int signal = 0; signal < GENERIC_SIGNALS; signal++) seq_printf(file, " %llu", count_of(signal, times));
  seq_putc(file, '\n');
}

static int show_totals(struct seq_file* file, void* unused) {
  int cpu;
  on_each_cpu(update_cpu, NULL, true);
  for_each_present_cpu(cpu) show_row(file, "cpu", cpu, &per_cpu(cpus, cpu).times);
  for_each_present_cpu(cpu) seq_printf(file, "reads %d %llu\n", cpu, per_cpu(cpus, cpu).delayed_ns);
  for (int pid = 1; pid < PID_MAX_DEFAULT; pid++)
    if (count_of(CYCLES, &processes[pid].times)) show_row(file, "pid", pid, &processes[pid].times);
  return 0;
}

// Takes "FIRST SECOND MICROSECONDS", for the process that writes it.
static ssize_t write_phases(struct file* file, const char __user* from, size_t size, loff_t* offset) {
  char text[64] = "", names[2][16];
  u64 length_us;
  if (size >= sizeof text) return -EINVAL;
  if (copy_from_user(text, from, size)) return -EFAULT;
  if (sscanf(text, "%15s %15s %llu", names[0], names[1], &length_us) != 3) return -EINVAL;
  const int first = match_string(ACTIVITY_NAMES, ARRAY_SIZE(ACTIVITY_NAMES), names[0]);
  const int second = match_string(ACTIVITY_NAMES, ARRAY_SIZE(ACTIVITY_NAMES), names[1]);
  if (first < 0 || second < 0) return -EINVAL;

  on_each_cpu(update_cpu, NULL, true);
  raw_spin_lock_irq(&processes_lock);
  process_of(current)->phases = (struct phases){first, second, length_us * NSEC_PER_USEC};
  raw_spin_unlock_irq(&processes_lock);
  return size;
}

static const struct proc_ops PHASES_FILE = {.proc_write = write_phases};

// The kernel does not export these tracepoints to modules by name.
static void attach(struct tracepoint* point, void* attached) {
  if (!strcmp(point->name, "sched_switch"))
    *(int*)attached += !tracepoint_probe_register(point, on_switch, NULL);
  if (!strcmp(point->name, "sched_process_fork"))
    *(int*)attached += !tracepoint_probe_register(point, on_fork, NULL);
}

int track_activity(void) {
  struct proc_dir_entry* folder = proc_mkdir("model-pmu", NULL);
  processes = vzalloc(PID_MAX_DEFAULT * sizeof *processes);
  if (!folder || !processes || !proc_create_single("totals", 0444, folder, show_totals) ||
      !proc_create("phases", 0222, folder, &PHASES_FILE))
    return -ENOMEM;
  int attached = 0;
  for_each_kernel_tracepoint(attach, &attached);
  return attached == 2 ? 0 : -ENOENT;
}
