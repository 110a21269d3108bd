import type { EventCatalog } from '../../events/catalog.js';
import type { EngineContext } from '../context.js';
import { usableCpus } from '../cpu-watch.js';
import { PmuTrials } from '../scheduling/pmu-trials.js';
import type { PmuStatus } from '../status.js';
import { countersOf } from './layout.js';

export interface PmuCapacity {
  readonly pmu: string;
  /** General-purpose counters that nothing else holds; null when this user cannot try them. */
  readonly freeCounters: number | null;
  /** How many of those are left to other programs. */
  readonly reserved: number;
  /** The plan's events on this PMU, some of which may get fixed counters. */
  readonly events: number;
  readonly groups: number;
  /** Whether the events must take turns. */
  readonly multiplexes: boolean;
  readonly turns: number;
}

/** For each core PMU, also one that the plan has no event on. The engine must be closed. */
export function measurePmuCapacity(
  catalog: EventCatalog,
  { kernel, layout, paths, wanted }: EngineContext,
  scheduled: readonly PmuStatus[],
): PmuCapacity[] {
  const allowed = layout.cpuAccess === 0 ? usableCpus(paths.sysfs, wanted.cpuList) : [];
  return catalog.corePmus.map(({ name: pmu, cpus }) => {
    const filler = layout.fillers.get(pmu);
    const trials = new PmuTrials(kernel, allowed, catalog.corePmus.length > 1 ? cpus : undefined);
    const groups = layout.groups.filter((group) => group.pmu === pmu);
    const { reserved = 0, turns = 1 } = scheduled.find((status) => status.pmu === pmu) ?? {};
    return {
      pmu,
      freeCounters: filler ? trials.freeCounters(filler) : null,
      reserved,
      events: countersOf(groups).length,
      groups: groups.length,
      multiplexes: turns > 1,
      turns,
    };
  });
}
