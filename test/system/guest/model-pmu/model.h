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
  SIGNALS = GENERIC_SIGNALS
};

struct times {
  u64 ns[ACTIVITIES];
};

// The count of a signal after these times.
u64 count_of(enum signal signal, const struct times* times);

// This CPU's times up to now. Interrupts must be off.
const struct times* cpu_times(void);

int track_activity(void);
int register_core_pmus(void);

ssize_t show_text(struct device* device, struct device_attribute* attribute, char* text);

// A file in a PMU's sysfs folder, and a folder of such files.
#define TEXT(file, text)                                                                             \
  (&(struct perf_pmu_events_attr){.attr = {.attr = {.name = file, .mode = 0444}, .show = show_text}, \
                                  .event_str = text}                                                 \
        .attr.attr)
#define FOLDER(folder, ...) \
  (&(struct attribute_group){.name = folder, .attrs = (struct attribute*[]){__VA_ARGS__, NULL}})
#define FOLDERS(...) ((const struct attribute_group*[]){__VA_ARGS__, NULL})
