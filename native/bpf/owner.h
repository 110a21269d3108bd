// Who a task is, as the exporter's own /proc and cgroup tree would say.
#pragma once

#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#include "kernel_types.h"
#include "records.h"

#define IDLE_TID 0xffffffff

const volatile struct settings settings;

// A direct read is cheaper, but the verifier must know where the pointer came from.
enum access { DIRECT, PROBED };
#define FIELD(from, field, access) (access == DIRECT ? (from)->field : BPF_CORE_READ(from, field))

// The pid namespace of the exporter's procfs. At level 0 it is the kernel's own, and needs no look-up.
__u32 procfs_level;
__u64 procfs_namespace;

static __always_inline struct upid number_at(struct pid* pid, __u32 level) {
  const struct upid* number = (void*)&pid->numbers[0] + level * bpf_core_type_size(struct upid);
  return (struct upid){.nr = BPF_CORE_READ(number, nr), .ns = BPF_CORE_READ(number, ns)};
}

static __always_inline void find_procfs_namespace(struct task_struct* exporter) {
  struct pid* pid = BPF_CORE_READ(exporter, thread_pid);
  procfs_level = BPF_CORE_READ(pid, level) - settings.procfs_distance;
  procfs_namespace = (__u64)number_at(pid, procfs_level).ns;
}

// 0 for a task that cannot be seen from that namespace.
static __always_inline __u32 visible_id(struct task_struct* task) {
  struct pid* pid = BPF_CORE_READ(task, thread_pid);
  if (BPF_CORE_READ(pid, level) < procfs_level) return 0;
  const struct upid number = number_at(pid, procfs_level);
  return (__u64)number.ns == procfs_namespace ? number.nr : 0;
}

// A kernel may be built without either controller, so only the branch that is taken may name one.
static __always_inline __u64 v1_controller(void) {
  if (settings.in_cpuacct_tree) return bpf_core_enum_value(enum cgroup_subsys_id, cpuacct_cgrp_id);
  return bpf_core_enum_value(enum cgroup_subsys_id, perf_event_cgrp_id);
}

static __always_inline struct cgroup* v1_cgroup_of(struct task_struct* task) {
  const struct css_set* set = BPF_CORE_READ(task, cgroups);
  const __u64 controller = v1_controller();
  struct cgroup_subsys_state* state = 0;
  bpf_probe_read_kernel(&state, sizeof state, (void*)&set->subsys[0] + controller * sizeof state);
  return BPF_CORE_READ(state, cgroup);
}

static __always_inline __u64 cgroup_id_of(struct task_struct* task, enum access access) {
  if (settings.cgroup_version == 0) return 0;
  if (settings.cgroup_version == 2)
    return access == DIRECT ? task->cgroups->dfl_cgrp->kn->id
                            : BPF_CORE_READ(task, cgroups, dfl_cgrp, kn, id);
  const struct cgroup* cgroup = v1_cgroup_of(task);
  return BPF_CORE_READ(cgroup, kn, id);
}

// Each v1 tree numbers its cgroups afresh.
static __always_inline int is_in_counted_tree(struct cgroup* cgroup) {
  struct task_struct* task = bpf_get_current_task_btf();
  const struct cgroup* own =
      settings.cgroup_version == 2 ? BPF_CORE_READ(task, cgroups, dfl_cgrp) : v1_cgroup_of(task);
  return BPF_CORE_READ(own, root) == BPF_CORE_READ(cgroup, root);
}

static __always_inline struct owner owner_of(struct task_struct* task, enum access access) {
  const int pid = FIELD(task, pid, access), tgid = FIELD(task, tgid, access);
  if (pid == 0) return (struct owner){.tid = IDLE_TID};
  struct owner owner = {.cgroup = cgroup_id_of(task, access)};
  if (settings.detail == BY_CGROUP) return owner;
  struct task_struct* leader = FIELD(task, group_leader, access);
  owner.pid = procfs_level == 0 ? tgid : visible_id(leader);
  if (owner.pid == 0) return owner;
  owner.process_start_ns = FIELD(leader, start_boottime, access);
  if (settings.detail != BY_THREAD) return owner;
  owner.tid = procfs_level == 0 ? pid : visible_id(task);
  owner.thread = pid == tgid ? (__u64)task : FIELD(task, start_boottime, access);
  return owner;
}

static __always_inline int is_same_owner(const struct owner* a, const struct owner* b) {
  return a->pid == b->pid && a->tid == b->tid && a->cgroup == b->cgroup &&
         a->process_start_ns == b->process_start_ns && a->thread == b->thread;
}

static __always_inline void copy_name(char* into, struct task_struct* task, enum access access) {
  if (access == DIRECT)
    __builtin_memcpy(into, task->comm, NAME_BYTES);
  else
    bpf_core_read(into, NAME_BYTES, &task->comm);
}

static __always_inline void describe(struct description* into, const struct owner* owner,
                                     struct task_struct* task, __u32 cpu_id, enum access access) {
  const int exited = FIELD(task, exit_state, access) != 0;
  const int is_leader = FIELD(task, pid, access) == FIELD(task, tgid, access);
  const struct signal_struct* signal = FIELD(task, signal, access);
  const struct cred* cred = FIELD(task, cred, access);
  into->cpu = cpu_id;
  into->threads = FIELD(signal, live.counter, access);
  into->kernel_thread = (FIELD(task, flags, access) & PF_KTHREAD) != 0;
  into->uid = FIELD(cred, euid.val, access);
  into->execs = FIELD(task, self_exec_id, access);
  if (exited && into->threads == 0) into->process_exited = 1;
  // The leader of a thread that has exited may be gone already.
  if (!exited || is_leader) copy_name(into->process_name, FIELD(task, group_leader, access), access);
  if (settings.detail != BY_THREAD) return;
  // A thread that took the leader's id by an exec in this slice has ended under its old id and name.
  const int became_leader = is_leader && owner->tid != owner->pid;
  into->thread_exited = exited || became_leader;
  if (!became_leader) copy_name(into->thread_name, task, access);
}
