// Adds up what each CPU's counters count between the entry and the exit of another BPF program.
#include "read_counter.h"

// The kernel lends its counter-reading helper only to programs under a GPL-compatible licence.
char LICENSE[] SEC("license") = "Dual MIT/GPL";

#define MOST_EVENTS 32

const volatile struct {
  __u32 events;
  __u32 reads_times;
} settings;

struct slot {
  struct bpf_perf_event_value sum;
  struct bpf_perf_event_value at_entry;
  __u64 entered;
  // So that a slot fills a cache line.
  __u64 padding;
};

// Both have an entry for each event of each CPU. The loader sets their sizes.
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
  __type(value, struct slot);
} slots SEC(".maps");

SEC("fentry")
int on_entry(void* context) {
  const __u32 first = bpf_get_smp_processor_id() * settings.events;
  const __u64 now_ns = bpf_ktime_get_ns();
  for (__u32 event = 0; event < MOST_EVENTS && event < settings.events; event++) {
    __u32 key = first + event;
    struct slot* slot = bpf_map_lookup_elem(&slots, &key);
    if (!slot) break;
    slot->entered = read_counter(&counters, key, &slot->at_entry, settings.reads_times, now_ns) == 0;
  }
  return 0;
}

SEC("fexit")
int on_exit(void* context) {
  const __u32 first = bpf_get_smp_processor_id() * settings.events;
  const __u64 now_ns = bpf_ktime_get_ns();
  for (__u32 event = 0; event < MOST_EVENTS && event < settings.events; event++) {
    __u32 key = first + event;
    struct bpf_perf_event_value now;
    const long error = read_counter(&counters, key, &now, settings.reads_times, now_ns);
    struct slot* slot = bpf_map_lookup_elem(&slots, &key);
    if (error || !slot || !slot->entered) continue;
    slot->entered = 0;
    slot->sum.counter += now.counter - slot->at_entry.counter;
    slot->sum.enabled += now.enabled - slot->at_entry.enabled;
    slot->sum.running += now.running - slot->at_entry.running;
  }
  return 0;
}
