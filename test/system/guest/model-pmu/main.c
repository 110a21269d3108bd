#include "model.h"

static char* model = "generic";
module_param(model, charp, 0444);
MODULE_PARM_DESC(model, "The CPU to resemble");

ssize_t show_text(struct device* device, struct device_attribute* attribute, char* text) {
  return sysfs_emit(text, "%s\n", container_of(attribute, struct perf_pmu_events_attr, attr)->event_str);
}

// There is no exit: the module stays until the guest powers off.
static int __init load(void) {
  const struct model* chosen = find_model(model);
  if (!chosen) return -EINVAL;
  return track_activity() ?: register_core_pmus(chosen) ?: register_socket_pmus(chosen);
}
module_init(load);
MODULE_LICENSE("Dual MIT/GPL");
