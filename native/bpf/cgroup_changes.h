// Follows cgroups that are made and removed, and tasks that move between them.
#pragma once

#include "charges.h"

struct {
  __uint(type, BPF_MAP_TYPE_QUEUE);
  __uint(max_entries, 1);
  __type(value, struct cgroup_event);
} cgroup_events SEC(".maps");

// When a task of a process last moved, by the process's id.
struct {
  __uint(type, BPF_MAP_TYPE_LRU_HASH);
  __uint(max_entries, 1);
  __type(key, __u32);
  __type(value, __u64);
} moves SEC(".maps");

// With these, a cgroup that is gone before the next read still has a path, and the tree is never polled.
static __always_inline int report_change(struct cgroup* cgroup, enum cgroup_change change) {
  if (!is_in_counted_tree(cgroup)) return 0;
  struct cgroup_event event = {
      .id = BPF_CORE_READ(cgroup, kn, id),
      .parent = BPF_CORE_READ(cgroup, self.parent, cgroup, kn, id),
      .change = change,
  };
  bpf_probe_read_kernel_str(event.name, sizeof event.name, BPF_CORE_READ(cgroup, kn, name));
  if (bpf_map_push_elem(&cgroup_events, &event, 0) == 0) return 0;
  const struct cpu_state* cpu = state_of(bpf_get_smp_processor_id());
  struct period* period = cpu ? period_of(cpu) : 0;
  if (period) __sync_fetch_and_add(&period->lost_cgroup_events, 1);
  return 0;
}

static __always_inline void record_move(struct task_struct* task) {
  const __u32 tgid = BPF_CORE_READ(task, tgid);
  const __u64 now_ns = bpf_ktime_get_ns();
  bpf_map_update_elem(&moves, &tgid, &now_ns, BPF_ANY);
}

// A task that is moved while it runs on another CPU is noticed only when its slice ends. The entry at `index`
// holds that slice alone, and the new cgroup takes from it in proportion to the time since the move.
__noinline int split_at_move(__u32 cpu_id, __u32 index, __u64 cgroup, __u32 tgid) {
  const struct cpu_state* cpu = state_of(cpu_id);
  struct cached_charge* before = cache_entry(cpu_id, index);
  const __u64* moved_ns = bpf_map_lookup_elem(&moves, &tgid);
  if (!cpu || !before || !moved_ns) return 0;
  const __u64 end_ns = before->charge.latest_ns;
  if (*moved_ns >= end_ns || *moved_ns <= cpu->since_ns) return 0;
  const __u64 share = ((end_ns - *moved_ns) << SHARE_BITS) / (end_ns - cpu->since_ns);

  struct owner owner = before->owner;
  owner.cgroup = cgroup;
  const __u32 new_index = place_in_cache(cpu_id, &owner);
  struct cached_charge* after = cache_entry(cpu_id, new_index);
  if (!after) return 0;
  after->charge.latest_ns = end_ns + 1;
  after->charge.unread |= before->charge.unread;
  after->charge.task = before->charge.task;
  for (__u32 word = 0; word < words_before_histogram(); word++) {
    const int came_before = word >= WAIT_NS && word <= KERNEL_WAIT_NS;
    const __u64 part = came_before ? 0 : before->charge.words[word] * share >> SHARE_BITS;
    before->charge.words[word] -= part;
    after->charge.words[word] += part;
  }
  if (cpu->is_isolated) write_back(cpu_id, new_index);
  return 0;
}
