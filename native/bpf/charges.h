// A CPU adds each slice to a cache of its own. An entry reaches the map that all CPUs share only when another
// owner needs its place, or at a read.
#pragma once

#include "reserve.h"

struct cached_charge {
  struct owner owner;
  // The entry is free while `latest_ns` is 0.
  struct charge charge;
};

struct {
  __uint(type, BPF_MAP_TYPE_ARRAY);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(__u32));
  __uint(value_size, 1);
} cached_charges SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(max_entries, 1);
  __uint(key_size, sizeof(struct owner));
  __uint(value_size, 1);
} charges0 SEC(".maps"), charges1 SEC(".maps");
RESERVE more_charges0 SEC(".maps"), more_charges1 SEC(".maps");

struct charge blank_charge;

static __always_inline struct cached_charge* cache_entry(__u32 cpu_id, __u32 index) {
  const __u32 key = cpu_id * (CACHED_CHARGES + 1) + index;
  return bpf_map_lookup_elem(&cached_charges, &key);
}

static __always_inline struct charge* find_or_add(void* charges, void* reserve, const struct owner* owner,
                                                  struct period* period) {
  if (add_to(charges, reserve, owner, &blank_charge)) __sync_fetch_and_add(&period->entries, 1);
  return find_in(charges, reserve, owner);
}

// When the map is full a task's charge still reaches its cgroup, and failing that the fallback entry.
static __always_inline struct charge* find_shared(void* charges, void* reserve, const struct cpu_state* cpu,
                                                  const struct owner* owner) {
  struct charge* charge = find_in(charges, reserve, owner);
  struct period* period = charge ? 0 : period_of(cpu);
  if (!period) return charge;
  if (period->entries >= settings.expected_entries) request_reserves(period, RESERVE_CHARGES);
  // New tasks get half the entries, so that a fork storm does not crowd out those that have a series.
  const int is_new = owner->process_start_ns > period->start_boot_ns;
  const __u64 limit = is_new ? settings.task_entries / 2 : settings.task_entries;
  const int has_room = period->entries < settings.expected_entries + settings.headroom || map_in(reserve);
  if (owner->pid == 0 || (period->entries < limit && has_room))
    charge = find_or_add(charges, reserve, owner, period);
  if (charge) return charge;

  __sync_fetch_and_add(&period->spilled_slices, 1);
  struct owner spill = {.cgroup = owner->cgroup};
  charge = find_in(charges, reserve, &spill) ?: find_or_add(charges, reserve, &spill, period);
  spill.cgroup = 0;
  return charge ?: bpf_map_lookup_elem(charges, &spill);
}

static __always_inline struct charge* shared_charge(const struct cpu_state* cpu, const struct owner* owner) {
  return cpu->period == 0 ? find_shared(&charges0, &more_charges0, cpu, owner)
                          : find_shared(&charges1, &more_charges1, cpu, owner);
}

// CPUs write back in any order, so the later description wins. An exit is never forgotten.
static __always_inline void merge_description(struct charge* into, const struct charge* from) {
  const int is_later = from->latest_ns >= into->latest_ns;
  if (is_later) {
    into->latest_ns = from->latest_ns;
    __builtin_memcpy(&into->task, &from->task, __builtin_offsetof(struct description, thread_exited));
  }
  if (from->task.thread_exited) into->task.thread_exited = 1;
  if (from->task.process_exited) into->task.process_exited = 1;
  if (from->task.process_name[0] && (is_later || !into->task.process_name[0]))
    __builtin_memcpy(into->task.process_name, from->task.process_name, NAME_BYTES);
  if (from->task.thread_name[0] && (is_later || !into->task.thread_name[0]))
    __builtin_memcpy(into->task.thread_name, from->task.thread_name, NAME_BYTES);
}

// Adds an entry to the shared map and to its CPU's sum, and frees it. The function is global so that the
// verifier checks it once, and not for each call.
__noinline int write_back(__u32 cpu_id, __u32 index) {
  const struct cpu_state* cpu = state_of(cpu_id);
  struct cached_charge* cached = cache_entry(cpu_id, index);
  struct cpu_report* report = cpu ? report_of(cpu) : 0;
  if (!cpu || !report || !cached || cached->charge.latest_ns == 0) return 0;
  struct charge* from = &cached->charge;
  struct charge* into = shared_charge(cpu, &cached->owner);
  if (into) merge_description(into, from);
  if (into && from->unread) into->unread |= from->unread;
  __u64* of_cpu = sum_of(report, TASKS_SUM);
  for (__u32 word = 0; word < words_in_use(); word++) {
    const __u64 value = from->words[word];
    if (into && value) __sync_fetch_and_add(&into->words[word], value);
    of_cpu[word] += value;
    from->words[word] = 0;
  }
  __builtin_memset(from, 0, __builtin_offsetof(struct charge, words));
  return 0;
}

static __always_inline void write_back_all(__u32 cpu_id) {
  for (__u32 index = 0; index < CACHED_CHARGES; index++) write_back(cpu_id, index);
}

// The index of an owner's entry. Each owner has two places, and takes the one that was used longer ago.
static __always_inline __u32 place_in_cache(__u32 cpu_id, const struct owner* owner) {
  const __u64 hash = (owner->cgroup * 31 + (owner->tid ?: owner->pid)) * 0x9e3779b97f4a7c15;
  const __u32 index = (hash >> 40) % CACHED_CHARGES;
  struct cached_charge* first = cache_entry(cpu_id, index);
  if (!first || is_same_owner(&first->owner, owner)) return index;
  struct cached_charge* second = cache_entry(cpu_id, index ^ 1);
  if (!second || is_same_owner(&second->owner, owner)) return index ^ 1;
  const __u32 oldest = first->charge.latest_ns <= second->charge.latest_ns ? index : index ^ 1;
  write_back(cpu_id, oldest);
  struct cached_charge* freed = cache_entry(cpu_id, oldest);
  if (freed) freed->owner = *owner;
  return oldest;
}
