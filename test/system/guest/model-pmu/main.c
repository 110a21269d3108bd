#include "model.h"

ssize_t show_text(struct device* device, struct device_attribute* attribute, char* text) {
  return sysfs_emit(text, "%s\n", container_of(attribute, struct perf_pmu_events_attr, attr)->event_str);
}

// There is no exit: the module stays until the guest powers off.
static int __init load(void) { return track_activity() ?: register_core_pmus(); }
module_init(load);
MODULE_LICENSE("Dual MIT/GPL");
