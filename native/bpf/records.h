// What the accounting program and src/engine/bpf/records.ts exchange. Change both together.
#pragma once

#include <linux/types.h>

#define MAX_COUNTERS 64
#define NAME_BYTES 16
#define IDLE_TID 0xffffffff

// The words of a timed counter. WANTED_NS is its enabled time, and the time that the exporter had it
// disabled.
enum timed_word { COUNT, WANTED_NS, RUNNING_NS, INSTRUCTIONS_WHILE_RUNNING, TIMED_WORDS };

// The bits of the argument of `flush`.
#define FLUSH_PERIOD 1
#define FLUSH_TAKES_TURNS 2

enum detail { BY_CGROUP, BY_PROCESS, BY_THREAD };

struct settings {
  // An untimed counter is never multiplexed and takes one word; a timed one takes TIMED_WORDS.
  __u32 untimed_counters;
  __u32 timed_counters;
  __u32 detail;
  // 0 when there is no cgroup tree to count in.
  __u32 cgroup_version;
  // How many entries tasks may take. The rest of a map is kept for cgroups.
  __u32 task_entries;
  // How many pid namespaces lie between the exporter's and that of its procfs.
  __u32 procfs_distance;
  // Whether the v1 tree is that of cpuacct and not of perf_event.
  __u32 in_cpuacct_tree;
  // Whether the first timed counter is instructions.
  __u32 instructions_first;
  // Whether timed counters are also summed for each CPU. The idle loop's then go only there.
  __u32 sums_cpus;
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

// The task is described as it was at its latest slice.
struct charge {
  __u64 latest_ns;
  __u64 cpu_ns;
  // A bit for each counter that could not be read.
  __u64 unread;
  __u32 uid;
  __u32 execs;
  __u32 cpu;
  __u32 threads;
  __u32 kernel_thread;
  __u16 thread_exited;
  __u16 process_exited;
  char process_name[NAME_BYTES];
  char thread_name[NAME_BYTES];
  // The map's values end after the words in use.
  __u64 words[MAX_COUNTERS * TIMED_WORDS];
};

// The time between two reads. Its charges go to one of two maps while the other is emptied.
struct period {
  __u64 start_ns;
  __u64 entries;
  __u64 spilled_slices;
  __u64 lost_cgroup_events;
  __u64 missed_switches;
};

enum cgroup_change { CGROUP_MADE, CGROUP_REMOVED, CGROUP_RENAMED };

struct cgroup_event {
  __u64 id;
  __u64 parent;
  __u64 change;
  char name[256];
};
