// The few kernel fields that the programs read. CO-RE finds their real offsets when a program loads.
#pragma once

#include <linux/types.h>

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct kernfs_node {
  const char* name;
  __u64 id;
};

struct cgroup_subsys_state {
  struct cgroup* cgroup;
  struct cgroup_subsys_state* parent;
};

struct cgroup {
  struct cgroup_subsys_state self;
  struct kernfs_node* kn;
  struct cgroup_root* root;
};

struct css_set {
  struct cgroup_subsys_state* subsys[1];
  struct cgroup* dfl_cgrp;
};

struct upid {
  int nr;
  struct pid_namespace* ns;
};

struct pid {
  unsigned int level;
  struct upid numbers[1];
};

typedef struct {
  int counter;
} atomic_t;

typedef struct {
  __u32 val;
} kuid_t;

struct list_head {
  struct list_head* next;
};

struct signal_struct {
  struct list_head thread_head;
  atomic_t live;
};

struct cred {
  kuid_t euid;
};

struct rq {
  __u64 clock;
};

struct cfs_rq {
  struct rq* rq;
  int throttle_count;
  __u64 throttled_clock_self;
  __u64 throttled_clock_self_time;
  __u64 throttled_clock_pelt_time;
  __u64 throttled_clock_task_time;
};

struct sched_entity {
  __u64 nr_migrations;
  struct cfs_rq* cfs_rq;
};

struct sched_info {
  unsigned long long run_delay;
  unsigned long long last_queued;
};

struct task_struct___before_5_14 {
  long state;
};

struct task_struct {
  unsigned int __state;
  int wake_cpu;
  struct list_head tasks;
  struct list_head thread_node;
  struct sched_entity se;
  struct sched_info sched_info;
  unsigned long nvcsw;
  unsigned long nivcsw;
  unsigned long min_flt;
  unsigned long maj_flt;
  unsigned int flags;
  unsigned int sched_contributes_to_load : 1;
  unsigned int in_iowait : 1;
  unsigned int in_memstall : 1;
  int exit_state;
  int pid;
  int tgid;
  struct task_struct* group_leader;
  struct pid* thread_pid;
  __u64 start_time;
  __u64 start_boottime;
  const struct cred* cred;
  char comm[16];
  struct signal_struct* signal;
  __u64 self_exec_id;
  struct css_set* cgroups;
};

struct bpf_iter__bpf_map_elem {
  void* key;
  void* value;
};

#pragma clang attribute pop

enum cgroup_subsys_id { perf_event_cgrp_id, cpuacct_cgrp_id };

#define PF_KTHREAD 0x00200000
#define TASK_DEAD 0x80
