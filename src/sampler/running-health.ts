import type { EngineHealth } from '../engine/status.js';

/** An engine's health, with its running totals carried on from where they stood before a reload. */
export function healthAfter(earlier: EngineHealth | undefined, health: EngineHealth): EngineHealth {
  if (!earlier) return health;
  const { errors, evictions, overflows, missedSwitches } = health;
  const carried = { ...health, evictions: evictions + earlier.evictions };
  carried.errors = { open: errors.open + earlier.errors.open, read: errors.read + earlier.errors.read };
  if (overflows && earlier.overflows) {
    carried.overflows = {
      slices: overflows.slices + earlier.overflows.slices,
      cgroup_events: overflows.cgroup_events + earlier.overflows.cgroup_events,
      tasks: overflows.tasks + earlier.overflows.tasks,
      waits: overflows.waits + earlier.overflows.waits,
    };
  }
  if (missedSwitches !== undefined) carried.missedSwitches = missedSwitches + (earlier.missedSwitches ?? 0);
  return carried;
}
