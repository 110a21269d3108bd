import { EventCatalog } from '../../events/catalog.js';
import type { EventAttributes } from '../../events/event.js';
import { withoutGuests } from '../../events/modes.js';
import type { HostPaths } from '../../host/paths.js';
import { readPermissions } from '../../host/permissions.js';
import { listPmus } from '../../host/pmus.js';
import { accountsWait, hasPsi } from '../../host/schedstat.js';
import { readOnlineCpus } from '../../host/topology.js';
import type { EngineContext } from '../context.js';
import { usableCpus } from '../cpu-watch.js';
import type { Kernel } from '../kernel/kernel.js';
import { PmuTrials } from '../scheduling/pmu-trials.js';
import type { HostFacts } from './diagnosis.js';
import { checkKnownLoop } from './known-loop.js';
import { type GroupLayout, type Layout, layOut } from './layout.js';
import { Probe } from './probe.js';

export function findHostFacts(kernel: Kernel, paths: HostPaths): HostFacts {
  const catalog = new EventCatalog(paths);
  const { hasCorePmu } = catalog;
  const instructions = hasCorePmu ? catalog.parse('instructions:u')[0]?.events[0] : undefined;
  const loop = instructions && checkKnownLoop(kernel, withoutGuests(instructions).encodings);
  return {
    permissions: readPermissions(paths.procfs),
    hasCorePmu,
    loop,
    accountsWait: accountsWait(paths.procfs),
    hasPsi: hasPsi(paths.procfs),
  };
}

/** The kernel tells a CPU's kind only while it is online. */
function adoptingLateCpus(group: GroupLayout, sysfs: string): GroupLayout {
  if (group.kind !== 'core' || group.cpus === undefined) return group;
  const known = new Set(readOnlineCpus(sysfs));
  const pmu = listPmus(sysfs).find(({ name }) => name === group.pmu);
  return { ...group, adopts: (cpu) => !known.has(cpu) && pmu?.cpus?.includes(cpu) === true };
}

/**
 * No CPU has a fixed counter for `branch-misses`, and a PMU without it is emulated. Trials leave guests out,
 * because KVM cannot start a guest with a mediated PMU while an event that includes guests is open.
 */
function findFillers(catalog: EventCatalog, probe: Probe): Map<string, EventAttributes> {
  const candidates = catalog.hasCorePmu ? ['instructions', 'branch-misses'] : [];
  const encodings = candidates.flatMap((name) => probe.event(withoutGuests(catalog.event(name))).encodings);
  return new Map(encodings.map(({ pmu, attributes }) => [pmu, attributes]));
}

/** Tries the plan on this host. */
export function surveyHost({
  kernel,
  paths,
  plan,
  wanted,
  scheduling,
}: Omit<EngineContext, 'layout'>): Layout {
  const cpus = usableCpus(paths.sysfs, wanted.cpuList);
  const probe = new Probe(kernel, findHostFacts(kernel, paths), cpus);
  const cpuAccess = probe.cpuAccess();
  const trialsFor = (pmuCpus: readonly number[] | undefined): PmuTrials =>
    new PmuTrials(kernel, cpuAccess === 0 ? cpus : [], pmuCpus);
  const layout = layOut(plan, probe, cpus, scheduling && trialsFor);
  return {
    ...layout,
    groups: layout.groups.map((group) => adoptingLateCpus(group, paths.sysfs)),
    fillers: findFillers(new EventCatalog(paths), probe),
    cpuAccess,
    inheritsThreads: probe.inheritsThreads(),
  };
}
