// The PMU of a core: a few counters, which perf's core must share out.
#include <linux/delay.h>

#include "model.h"

static uint counters = 6, read_ns, muted;
static bool needs_exclude_guest;
module_param(counters, uint, 0644);
MODULE_PARM_DESC(counters, "General-purpose counters on each CPU");
module_param(read_ns, uint, 0644);
MODULE_PARM_DESC(read_ns, "The time that each read takes, as with a hypervisor's trap");
module_param(muted, uint, 0644);
MODULE_PARM_DESC(muted, "A bit for each generic event that opens, runs and counts nothing");
module_param(needs_exclude_guest, bool, 0644);
MODULE_PARM_DESC(needs_exclude_guest, "An event without exclude_guest fails with EOPNOTSUPP");

static DEFINE_PER_CPU(uint, taken);

static enum signal signal_of(const struct perf_event* event) { return event->hw.config; }

static void read_event(struct perf_event* event) {
  if (event->hw.state & PERF_HES_STOPPED) return;
  if (read_ns) ndelay(read_ns);
  const enum signal signal = signal_of(event);
  const u64 now = count_of(signal, cpu_times());
  const u64 before = local64_xchg(&event->hw.prev_count, now);
  if (signal >= GENERIC_SIGNALS || !(muted & BIT(signal))) local64_add(now - before, &event->count);
}

static void start_event(struct perf_event* event, int flags) {
  local64_set(&event->hw.prev_count, count_of(signal_of(event), cpu_times()));
  event->hw.state = 0;
}

static void stop_event(struct perf_event* event, int flags) {
  read_event(event);
  event->hw.state = PERF_HES_STOPPED | PERF_HES_UPTODATE;
}

static int add_event(struct perf_event* event, int flags) {
  if (this_cpu_read(taken) >= counters) return -EAGAIN;
  this_cpu_inc(taken);
  event->hw.state = PERF_HES_STOPPED | PERF_HES_UPTODATE;
  if (flags & PERF_EF_START) start_event(event, flags);
  return 0;
}

static void delete_event(struct perf_event* event, int flags) {
  stop_event(event, flags);
  this_cpu_dec(taken);
}

static int init_event(struct perf_event* event) {
  struct perf_event *leader = event->group_leader, *sibling;
  if (event->attr.type != PERF_TYPE_HARDWARE && event->attr.type != PERF_TYPE_RAW) return -ENOENT;
  // The umask is ignored, so that one signal can be opened as many different events.
  event->hw.config = event->attr.config & 0xff;
  if (signal_of(event) >= GENERIC_SIGNALS) return -ENOENT;
  if (is_sampling_event(event) || (needs_exclude_guest && !event->attr.exclude_guest)) return -EOPNOTSUPP;
  uint members = 1;
  if (leader != event) {
    members += leader->pmu == event->pmu;
    for_each_sibling_event(sibling, leader) members += sibling->pmu == event->pmu;
  }
  return members > counters ? -EINVAL : 0;
}

static struct pmu core_pmu = {
    .module = THIS_MODULE,
    .task_ctx_nr = perf_hw_context,
    .event_init = init_event,
    .add = add_event,
    .del = delete_event,
    .start = start_event,
    .stop = stop_event,
    .read = read_event,
    .attr_groups = FOLDERS(FOLDER("format", TEXT("event", "config:0-7"), TEXT("umask", "config:8-15")),
                           FOLDER("events", TEXT("cpu-cycles", "event=0"), TEXT("instructions", "event=1"))),
};

int register_core_pmus(void) { return perf_pmu_register(&core_pmu, "cpu", PERF_TYPE_RAW); }
