// The PMU of a core: a few counters, which perf's core must share out.
#include <linux/version.h>

#include "model.h"

static uint counters, read_ns, muted;
static bool needs_exclude_guest;
module_param(counters, uint, 0644);
MODULE_PARM_DESC(counters, "General-purpose counters on each CPU");
module_param(read_ns, uint, 0644);
MODULE_PARM_DESC(read_ns, "The time that each read takes, as with a hypervisor's trap");
module_param(muted, uint, 0644);
MODULE_PARM_DESC(muted, "A bit for each generic event that opens, runs and counts nothing");
module_param(needs_exclude_guest, bool, 0644);
MODULE_PARM_DESC(needs_exclude_guest, "An event without exclude_guest fails with EOPNOTSUPP");

struct demand {
  uint events[PLACEMENTS];
};

static DEFINE_PER_CPU(struct demand, scheduled);

static struct core_pmu* core_of(const struct perf_event* event) {
  return container_of(event->pmu, struct core_pmu, pmu);
}
static enum signal signal_of(const struct perf_event* event) { return event->hw.config; }
static enum placement placement_of(const struct perf_event* event) { return event->hw.idx; }

static bool fits(const struct core_pmu* core, const struct demand* demand) {
  const uint* events = demand->events;
  const uint general = events[ANY_GENERAL] + events[FIRST_FOUR] + (events[FIXED_CYCLES] ?: 1) - 1 +
                       (events[FIXED_INSTRUCTIONS] ?: 1) - 1;
  return (!general || general + core->fewer_counters <= counters) && events[FIRST_FOUR] <= 4 &&
         events[ONLY_REFERENCE] <= 1 && events[ONLY_SLOTS] <= 1;
}

static bool has_cpu(const struct core_pmu* core, int cpu) { return !core->cpus || core->cpus & BIT(cpu); }

// The perf core disables the PMU while it schedules, so that a group's events start and stop at one instant.
static DEFINE_PER_CPU(uint, disable_depth);
static DEFINE_PER_CPU(struct times, times_at_disable);

static void disable_pmu(struct pmu* pmu) {
  if (this_cpu_inc_return(disable_depth) == 1) *this_cpu_ptr(&times_at_disable) = *cpu_times();
}

static void enable_pmu(struct pmu* pmu) { this_cpu_dec(disable_depth); }

static const struct times* counter_times(void) {
  return this_cpu_read(disable_depth) ? this_cpu_ptr(&times_at_disable) : cpu_times();
}

static void read_event(struct perf_event* event) {
  if (event->hw.state & PERF_HES_STOPPED) return;
  if (read_ns) delay_read(read_ns);
  const enum signal signal = signal_of(event);
  const u64 now = count_of(signal, counter_times());
  const u64 before = local64_xchg(&event->hw.prev_count, now);
  if (signal >= GENERIC_SIGNALS || !(muted & BIT(signal))) local64_add(now - before, &event->count);
}

static void start_event(struct perf_event* event, int flags) {
  local64_set(&event->hw.prev_count, count_of(signal_of(event), counter_times()));
  event->hw.state = 0;
}

static void stop_event(struct perf_event* event, int flags) {
  read_event(event);
  event->hw.state = PERF_HES_STOPPED | PERF_HES_UPTODATE;
}

static int add_event(struct perf_event* event, int flags) {
  struct demand demand = *this_cpu_ptr(&scheduled);
  demand.events[placement_of(event)]++;
  if (!fits(core_of(event), &demand)) return -EAGAIN;
  *this_cpu_ptr(&scheduled) = demand;
  event->hw.state = PERF_HES_STOPPED | PERF_HES_UPTODATE;
  if (flags & PERF_EF_START) start_event(event, flags);
  return 0;
}

static void delete_event(struct perf_event* event, int flags) {
  stop_event(event, flags);
  this_cpu_ptr(&scheduled)->events[placement_of(event)]--;
}

// Linux 6.2 gave each PMU a context of its own, and with that another way to keep it off other kinds of core.
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
static int runs_on_this_cpu(struct perf_event* event) { return has_cpu(core_of(event), smp_processor_id()); }
#define CPU_FILTER .filter_match = runs_on_this_cpu
#define HYBRID_CAPABILITIES (PERF_PMU_CAP_HETEROGENEOUS_CPUS | PERF_PMU_CAP_EXTENDED_HW_TYPE)
#else
static bool lacks_cpu(struct pmu* pmu, int cpu) {
  return !has_cpu(container_of(pmu, struct core_pmu, pmu), cpu);
}
#define CPU_FILTER .filter = lacks_cpu
#define HYBRID_CAPABILITIES PERF_PMU_CAP_EXTENDED_HW_TYPE
#endif

// As on hardware, any raw event opens, and a generic one opens only if the driver knows it.
static const struct core_event* look_up(const struct core_pmu* core, const struct perf_event_attr* attr) {
  const bool raw = attr->type == core->pmu.type;
  const u32 type = raw ? PERF_TYPE_RAW : attr->type;
  const u64 config = attr->config & (raw ? core->raw_mask ?: U64_MAX : PERF_HW_EVENT_MASK);
  if (!raw && type != PERF_TYPE_HARDWARE && type != PERF_TYPE_HW_CACHE) return NULL;
  const struct core_event* known = core->events;
  for (; known->signal != NOTHING; known++)
    if (known->type == type && known->config == config) return known;
  return raw ? known : NULL;
}

// Returns false for a member that belongs to another kind of core.
static bool add_member(struct demand* demand, const struct perf_event* member, const struct pmu* pmu) {
  if (member->pmu == pmu) demand->events[placement_of(member)]++;
  return member->pmu == pmu || member->pmu->add != add_event;
}

// Like the x86 driver, this asks whether the group would fit an empty PMU.
static bool is_valid_group(struct perf_event* event) {
  struct perf_event *leader = event->group_leader, *sibling;
  struct demand demand = {};
  bool valid = add_member(&demand, event, event->pmu);
  if (leader != event) {
    valid &= add_member(&demand, leader, event->pmu);
    for_each_sibling_event(sibling, leader) valid &= add_member(&demand, sibling, event->pmu);
  }
  return valid && fits(core_of(event), &demand);
}

static int init_event(struct perf_event* event) {
  const struct core_event* known = look_up(core_of(event), &event->attr);
  if (!known || (event->cpu >= 0 && !has_cpu(core_of(event), event->cpu))) return -ENOENT;
  if (is_sampling_event(event) || (needs_exclude_guest && !event->attr.exclude_guest)) return -EOPNOTSUPP;
  event->hw.config = known->signal;
  event->hw.idx = known->placement;
  if (known->placement == IN_SLOTS_GROUP) {
    const struct perf_event* leader = event->group_leader;
    if (leader->pmu != event->pmu || placement_of(leader) != ONLY_SLOTS) return -EINVAL;
    event->event_caps |= PERF_EV_CAP_SIBLING;
  }
  return is_valid_group(event) ? 0 : -EINVAL;
}

int register_core_pmus(const struct model* model) {
  counters = model->counters;
  for (struct core_pmu* core = model->cores; core->name; core++) {
    core->pmu = (struct pmu){
        .module = THIS_MODULE,
        .task_ctx_nr = perf_hw_context,
        .capabilities = core->cpus ? HYBRID_CAPABILITIES : 0,
        .attr_groups = core->folders,
        .event_init = init_event,
        CPU_FILTER,
        .pmu_disable = disable_pmu,
        .pmu_enable = enable_pmu,
        .add = add_event,
        .del = delete_event,
        .start = start_event,
        .stop = stop_event,
        .read = read_event,
    };
    const int error = perf_pmu_register(&core->pmu, core->name, core == model->cores ? PERF_TYPE_RAW : -1);
    if (error) return error;
  }
  return 0;
}
