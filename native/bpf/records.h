// What the accounting program and src/engine/bpf/records.ts exchange. Change both together.
#pragma once

#include <linux/types.h>

#define MAX_COUNTERS 64
#define NAME_BYTES 16
// Each CPU has this many entries in its cache of charges, and one more for `flush_remote`.
#define CACHED_CHARGES 64

// One run of `remember_tasks` takes this many tasks, since it cannot be preempted.
#define WALKED_TASKS 256

// The first words of a charge. The untimed counters follow with one word each, and then the timed ones.
enum fixed_word {
  CPU_NS,
  SWITCHES,
  MIGRATIONS,
  MINOR_FAULTS,
  MAJOR_FAULTS,
  // These four are time off the CPU, which came before the slice.
  WAIT_NS,
  IO_WAIT_NS,
  MEMORY_WAIT_NS,
  KERNEL_WAIT_NS,
  // The time for which the timed counters were read, and that for which they were not. Both leave out the
  // reads themselves.
  MEASURED_NS,
  SKIPPED_NS,
  // Time on an isolated CPU, which has no counters.
  ISOLATED_NS,
  FIXED_WORDS
};

// The words of a timed counter. WANTED_NS is its enabled time, and the time that the exporter had it
// disabled.
enum timed_word { COUNT, WANTED_NS, RUNNING_NS, INSTRUCTIONS_WHILE_RUNNING, TIMED_WORDS };

#define LOWEST_EXPONENT (-15)
#define WAIT_BUCKETS 22
// An owner's histogram of waits follows the counters. It has two buckets in a word, and then their sum.
#define HISTOGRAM_WORDS (WAIT_BUCKETS / 2 + 1)

#define MAX_WORDS (FIXED_WORDS + MAX_COUNTERS * TIMED_WORDS + HISTOGRAM_WORDS)

// The argument of `flush` has these bits. That of `flush_remote` also has a CPU.
#define FLUSH_PERIOD 1
#define FLUSH_TAKES_TURNS 2
#define FLUSH_ISOLATED 4
#define FLUSH_CPU_SHIFT 8

// Shares have this many bits after the point.
#define SHARE_BITS 16

enum detail { BY_CGROUP, BY_PROCESS, BY_THREAD };
enum neighbours { NO_NEIGHBOURS, NEIGHBOUR_CGROUPS, NEIGHBOUR_PROCESSES };
enum histograms { NO_HISTOGRAMS, CPU_HISTOGRAMS, OWNER_HISTOGRAMS };

struct settings {
  // An untimed counter is never multiplexed and takes one word; a timed one takes TIMED_WORDS.
  __u32 untimed_counters;
  __u32 timed_counters;
  __u32 detail;
  __u32 neighbours;
  // 0 when there is no cgroup tree to count in.
  __u32 cgroup_version;
  // How many entries tasks may take. The rest of a map is kept for cgroups.
  __u32 task_entries;
  // A map with this many entries asks for its reserve. Until that comes, tasks may take `headroom` more.
  __u32 expected_entries;
  __u32 headroom;
  // How many pid namespaces lie between the exporter's and that of its procfs.
  __u32 procfs_distance;
  // The share of a CPU that reads of timed counters may take; 0 for no limit.
  __u32 read_share;
  // Whether the v1 tree is that of cpuacct and not of perf_event.
  __u32 in_cpuacct_tree;
  // Whether the first timed counter is instructions.
  __u32 instructions_first;
  // Whether the kernel lends the helper that gives a counter's enabled and running times.
  __u32 reads_times;
  __u32 histograms;
};

// Who a slice of CPU time is charged to. A pid of 0 stands for any task that is not told apart.
struct owner {
  __u64 cgroup;
  __u64 process_start_ns;
  __u32 pid;
  __u32 tid;
  // Tells apart threads that had one tid. It is the start time, but for a leader the task's address, because
  // a thread that calls exec takes the leader's id and start time.
  __u64 thread;
};

// A task as it was at its latest slice. A name is empty if it could not be read.
struct description {
  __u32 uid;
  __u32 execs;
  __u32 cpu;
  __u32 threads;
  __u32 kernel_thread;
  __u16 thread_exited;
  __u16 process_exited;
  char process_name[NAME_BYTES];
  char thread_name[NAME_BYTES];
};

struct charge {
  __u64 latest_ns;
  // A bit for each counter that could not be read.
  __u64 unread;
  struct description task;
  // The map's values end after the words in use.
  __u64 words[MAX_WORDS];
};

// The sums of one CPU, in the order in which its report has them. SKIPPED_SUM has what the timed counters
// counted while their reads were skipped. AHEAD_SUM has the waits and stalls that had not ended.
enum cpu_sum { TASKS_SUM, IDLE_SUM, SKIPPED_SUM, AHEAD_SUM, CPU_SUMS };

// What one CPU counted in one period.
struct cpu_report {
  // The time that the program took, apart from its reads of timed counters, and the time of those.
  __u64 hook_ns;
  __u64 reads_ns;
  __u64 missed_switches;
  __u64 forgotten_tasks;
  // A bit for each counter that could not be read at the end of the period.
  __u64 unread;
  // The count of each bucket, and then the sum of those waits.
  __u64 wait_histogram[WAIT_BUCKETS + 1];
  // The sums, each with the words of a charge. Then each counter's count, enabled time and running time.
  __u64 words[CPU_SUMS * MAX_WORDS + 3 * MAX_COUNTERS];
};

enum reserve { RESERVE_CHARGES = 1, RESERVE_WAITS = 2, RESERVE_TASK_STATES = 4 };

// The time between two reads. Its charges go to one of two maps while the other is emptied.
struct period {
  __u64 start_boot_ns;
  __u64 entries;
  __u64 waits;
  // The bits of `enum reserve` that it has asked for.
  __u64 requested;
  __u64 spilled_slices;
  __u64 lost_cgroup_events;
  __u64 lost_waits;
};

// Why a runnable task did not run.
enum wait_cause { CPU_WAS_TAKEN, THROTTLED };

// The key of a map whose values are nanoseconds of waiting.
struct wait {
  __u64 cgroup;
  __u64 holder_cgroup;
  __u32 pid;
  __u32 holder_pid;
  __u64 cause;
};

enum cgroup_change { CGROUP_MADE, CGROUP_REMOVED, CGROUP_RENAMED };

struct cgroup_event {
  __u64 id;
  __u64 parent;
  __u64 change;
  char name[256];
};
