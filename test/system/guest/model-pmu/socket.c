// Memory controllers and energy meters. They count at a steady rate, whatever the CPUs do.
#include "model.h"

static struct socket_pmu* socket_of(struct pmu* pmu) { return container_of(pmu, struct socket_pmu, pmu); }

static bool has_socket(const struct socket_pmu* socket, int id) {
  return !socket->sockets || socket->sockets & BIT(id);
}

static u64 count_now(const struct perf_event* event) {
  return mul_u64_u64_div_u64(ktime_get_mono_fast_ns(), event->hw.config, NSEC_PER_MSEC);
}

static void read_event(struct perf_event* event) {
  if (event->hw.state & PERF_HES_STOPPED) return;
  const u64 now = count_now(event);
  local64_add(now - local64_xchg(&event->hw.prev_count, now), &event->count);
}

static void start_event(struct perf_event* event, int flags) {
  local64_set(&event->hw.prev_count, count_now(event));
  event->hw.state = 0;
}

static void stop_event(struct perf_event* event, int flags) {
  read_event(event);
  event->hw.state = PERF_HES_STOPPED | PERF_HES_UPTODATE;
}

static int add_event(struct perf_event* event, int flags) {
  event->hw.state = PERF_HES_STOPPED | PERF_HES_UPTODATE;
  if (flags & PERF_EF_START) start_event(event, flags);
  return 0;
}

// As on hardware, an event that is opened on several CPUs of a socket gives the socket's count on each.
static int init_event(struct perf_event* event) {
  const struct socket_pmu* socket = socket_of(event->pmu);
  if (event->attr.type != event->pmu->type) return -ENOENT;
  if (event->cpu < 0 || is_sampling_event(event)) return -EINVAL;
  const int id = topology_physical_package_id(event->cpu);
  if (!has_socket(socket, id)) return -ENODEV;
  for (int at = 0; at < ARRAY_SIZE(socket->events); at++)
    if (socket->events[at].config == event->attr.config)
      event->hw.config = socket->events[at].per_millisecond * (id + 1);
  return 0;
}

static void find_first_cpus(const struct socket_pmu* socket, struct cpumask* firsts) {
  int cpu;
  cpumask_clear(firsts);
  for_each_online_cpu(cpu) {
    if (has_socket(socket, topology_physical_package_id(cpu)))
      cpumask_set_cpu(cpumask_first(topology_core_cpumask(cpu)), firsts);
  }
}

static ssize_t cpumask_show(struct device* device, struct device_attribute* attribute, char* text) {
  cpumask_t firsts;
  find_first_cpus(socket_of(dev_get_drvdata(device)), &firsts);
  return cpumap_print_to_pagebuf(true, text, &firsts);
}
static DEVICE_ATTR_RO(cpumask);
const struct attribute_group CPUMASK_FOLDER = {.attrs = (struct attribute*[]){&dev_attr_cpumask.attr, NULL}};

int register_socket_pmus(const struct model* model) {
  for (struct socket_pmu* socket = model->sockets; socket->name; socket++) {
    cpumask_t firsts;
    find_first_cpus(socket, &firsts);
    if (cpumask_empty(&firsts)) continue;
    socket->pmu = (struct pmu){
        .module = THIS_MODULE,
        .task_ctx_nr = perf_invalid_context,
        .capabilities = PERF_PMU_CAP_NO_EXCLUDE,
        .attr_groups = socket->folders,
        .event_init = init_event,
        .add = add_event,
        .del = stop_event,
        .start = start_event,
        .stop = stop_event,
        .read = read_event,
    };
    const int error = perf_pmu_register(&socket->pmu, socket->name, -1);
    if (error) return error;
  }
  return 0;
}
