// A made-up PMU for an x86 guest that has none. It plugs into the real perf core, so scheduling, rotation,
// cgroup events and BPF reads are the kernel's own, while every count is a known rate times time on a CPU.
// It is a test fixture, and says nothing of what a vendor's event means.
#pragma once

#include <linux/module.h>
#include <linux/perf_event.h>

// What a CPU is doing. Each activity has its own rates.
enum activity { ORDINARY, MEMORY_BOUND, BRANCHY, POLLING, ACTIVITIES };

// What a counter can count. The generic events come first, in the order of their numbers.
enum signal {
  CYCLES,
  INSTRUCTIONS,
  CACHE_REFERENCES,
  CACHE_MISSES,
  BRANCHES,
  BRANCH_MISSES,
  GENERIC_SIGNALS,
  BUS_CYCLES = GENERIC_SIGNALS,
  REFERENCE_CYCLES,
  L1D_LOADS,
  L1D_MISSES,
  L1I_MISSES,
  LLC_LOADS,
  LLC_MISSES,
  DTLB_LOADS,
  DTLB_MISSES,
  ITLB_MISSES,
  SLOTS,
  RETIRING,
  HEAVY_OPERATIONS,
  BAD_SPECULATION,
  MISPREDICTED_SLOTS,
  FRONTEND_BOUND,
  BACKEND_BOUND,
  MEMORY_BOUND_SLOTS,
  INTEL_DROPPED,
  INTEL_BAD_SPECULATION,
  INTEL_FRONTEND_BOUND,
  INTEL_FETCH_LATENCY,
  AMD_DISPATCHED,
  AMD_SMT_CONTENTION,
  AMD_BACKEND_STALLS,
  AMD_EMPTY_CYCLES,
  AMD_RESTARTS,
  AMD_INCOMPLETE,
  AMD_LOAD_INCOMPLETE,
  NOTHING,
  SIGNALS
};

struct times {
  u64 ns[ACTIVITIES];
};

// The count of a signal after these times.
u64 count_of(enum signal signal, const struct times* times);

// This CPU's times up to now. Interrupts must be off.
const struct times* cpu_times(void);
void delay_read(uint ns);

// The counters that can hold an event.
enum placement {
  ANY_GENERAL,
  FIRST_FOUR,
  // These two have a fixed counter each, and take a general one when that is in use.
  FIXED_CYCLES,
  FIXED_INSTRUCTIONS,
  // These two have only their fixed counter.
  ONLY_REFERENCE,
  ONLY_SLOTS,
  // A fraction of the slots needs no counter, but opens only in a group that the slots lead.
  IN_SLOTS_GROUP,
  PLACEMENTS
};

struct core_event {
  u32 type;
  u64 config;
  enum signal signal;
  enum placement placement;
};

struct core_pmu {
  const char* name;
  const struct attribute_group** folders;
  // The last entry counts NOTHING, and stands for every raw event that is not listed.
  const struct core_event* events;
  // The bits of a raw config that choose the event; all of them if this is 0.
  u64 raw_mask;
  // On a hybrid CPU, a bit for each CPU of this kind.
  ulong cpus;
  // How many general counters it has fewer than the parameter gives.
  uint fewer_counters;
  struct pmu pmu;
};

struct socket_event {
  u64 config;
  // On the first socket. The second counts twice as fast.
  u64 per_millisecond;
};

struct socket_pmu {
  const char* name;
  const struct attribute_group** folders;
  struct socket_event events[2];
  // A bit for each socket that has this PMU; all have it if this is 0.
  ulong sockets;
  struct pmu pmu;
};

// Each list of PMUs ends with one that has no name.
struct model {
  const char* name;
  uint counters;
  struct core_pmu* cores;
  struct socket_pmu* sockets;
};

const struct model* find_model(const char* name);
int track_activity(void);
int register_core_pmus(const struct model* model);
int register_socket_pmus(const struct model* model);

// The folder that holds a socket PMU's cpumask.
extern const struct attribute_group CPUMASK_FOLDER;

ssize_t show_text(struct device* device, struct device_attribute* attribute, char* text);

// A file in a PMU's sysfs folder, and a folder of such files.
#define TEXT(file, text)                                                                             \
  (&(struct perf_pmu_events_attr){.attr = {.attr = {.name = file, .mode = 0444}, .show = show_text}, \
                                  .event_str = text}                                                 \
        .attr.attr)
#define FOLDER(folder, ...) \
  (&(struct attribute_group){.name = folder, .attrs = (struct attribute*[]){__VA_ARGS__, NULL}})
#define FOLDERS(...) ((const struct attribute_group*[]){__VA_ARGS__, NULL})
