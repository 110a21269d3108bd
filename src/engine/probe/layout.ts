import type { EventAttributes, EventEncoding, PmuKind } from '../../events/event.js';
import { leads, needsSlots } from '../../events/slots.js';
import { type Bundle, type Plan, quantitiesIn } from '../../plan/plan.js';
import type { Errno } from '../kernel/kernel.js';
import type { PmuTrials } from '../scheduling/pmu-trials.js';
import type { CounterStatus } from '../status.js';
import { GROUP_TOO_LARGE } from './diagnosis.js';
import { formGroups } from './grouping.js';
import { type Probe, slotsFirst } from './probe.js';

/** A group of events, to be opened for each target. */
export interface GroupLayout {
  readonly pmu: string;
  readonly kind: PmuKind;
  readonly cpus: readonly number[] | undefined;
  /** On a hybrid CPU: whether a CPU that `cpus` lacks, as it was offline then, is of this kind. */
  readonly adopts?: (cpu: number) => boolean;
  /** Set for a group that is never enabled. Reading such a group interrupts no CPU. */
  readonly staysOff?: true;
  readonly counters: readonly number[];
  readonly events: readonly EventAttributes[];
}

/** The plan as this host can count it. */
export interface Layout {
  /** By counter index. */
  readonly statuses: readonly CounterStatus[];
  readonly groups: readonly GroupLayout[];
  /** Counters that only some kinds of core have. */
  readonly partial: ReadonlySet<number>;
  /** By core PMU, an event that needs a general-purpose counter, to measure how many are free. */
  readonly fillers: ReadonlyMap<string, EventAttributes>;
  readonly cpuAccess: 0 | Errno;
  readonly inheritsThreads: boolean;
}

/** Software events never wait for a counter, so they share one group and cost one read. */
function encodingsByPmu(encodings: readonly (readonly EventEncoding[])[]): Map<number, EventEncoding>[] {
  const pmus = new Map<string, Map<number, EventEncoding>>();
  encodings.forEach((ofCounter, counter) => {
    for (const encoding of ofCounter) {
      let pmu = encoding.kind === 'software' ? '' : encoding.pmu;
      // A counter that adds up two events of one PMU has them in different groups.
      while (pmus.get(pmu)?.has(counter)) pmu += '+';
      pmus.set(pmu, (pmus.get(pmu) ?? new Map()).set(counter, encoding));
    }
  });
  return [...pmus.values()];
}

/** Each `slots` with the events that open only behind it. These come before any other bundle. */
function slotsBundles(members: ReadonlyMap<number, EventEncoding>): Bundle[] {
  return [...members].flatMap(([counter, member]) => {
    const leader = needsSlots(member) && [...members].find(([, candidate]) => leads(candidate, member));
    return leader ? { counters: [leader[0], counter], strict: true } : [];
  });
}

function isOnSomeCoresOnly(encodings: readonly EventEncoding[], online: readonly number[]): boolean {
  return (
    encodings[0]?.kind === 'core' &&
    !online.every((cpu) => encodings.some(({ cpus }) => cpus?.includes(cpu) ?? true))
  );
}

/**
 * Whether events may be one group, for the counter scheduler. It decides anew what runs together whenever the
 * free counters change, so a busy moment has no say here, except that one free counter splits the base.
 */
function staysTogether(events: readonly EventAttributes[], strict: boolean, trials: PmuTrials): boolean {
  if (!trials.accepts(events)) return false;
  return strict || trials.allRun([events]) || !trials.allRun([events.slice(0, 1)]);
}

/**
 * With `trialsFor`, groups are made for the counter scheduler: only the base and what must be a group is one.
 * Without it they are made for the kernel's multiplexing, and hold every bundle that fits.
 */
export function layOut(
  plan: Plan,
  probe: Probe,
  online: readonly number[],
  trialsFor: ((pmuCpus: readonly number[] | undefined) => PmuTrials) | undefined,
): Pick<Layout, 'statuses' | 'groups' | 'partial'> {
  const probed = plan.counters.map(({ event }) => event && probe.event(event));
  const statuses = probed.map(
    (result) => result?.status ?? ({ available: true, userModeOnly: false } as const),
  );
  // The table's quantities are no perf events, but an engine has no targets where it cannot open any.
  const clock = statuses[plan.cpuTime];
  for (const { counter } of quantitiesIn(plan)) if (clock && !clock.available) statuses[counter] = clock;
  const encodings = probed.map((result) => result?.encodings ?? []);
  const baseBundle = { counters: baseCounters(plan), strict: false };
  const wanted = trialsFor ? [...plan.bundles.filter(({ strict }) => strict), baseBundle] : plan.bundles;
  const groups: GroupLayout[] = [];

  for (const members of encodingsByPmu(encodings)) {
    const [first] = members.values();
    if (!first) continue;
    const inOrder = (counters: readonly number[]): number[] =>
      slotsFirst(counters, (counter) => members.get(counter));
    const encodingsOf = (counters: readonly number[]): EventEncoding[] =>
      inOrder(counters).flatMap((counter) => members.get(counter) ?? []);
    const eventsOf = (counters: readonly number[]): EventAttributes[] =>
      encodingsOf(counters).map(({ attributes }) => attributes);
    const all = [...members.keys()];
    const isSoftware = first.kind === 'software';
    const bundles = isSoftware ? [{ counters: all, strict: false }] : [...slotsBundles(members), ...wanted];
    const grouping = formGroups(all, bundles, (counters, strict) => {
      const events = eventsOf(counters);
      // Only a leader can be pinned, and that pins its followers too.
      if (!strict && events.some(({ pinned, exclusive }) => pinned || exclusive)) return false;
      if (isSoftware || !trialsFor) return probe.fits(encodingsOf(counters));
      return staysTogether(events, strict, trialsFor(first.cpus));
    });
    for (const counter of grouping.refused) statuses[counter] = GROUP_TOO_LARGE;
    for (const group of grouping.groups) {
      const { pmu, kind, cpus } = first;
      groups.push({ pmu, kind, cpus, counters: inOrder(group), events: eventsOf(group) });
    }
  }

  const partial = new Set(
    [...encodings.keys()].filter((at) => isOnSomeCoresOnly(encodings[at] ?? [], online)),
  );
  return { statuses, groups, partial };
}

export function baseCounters({ cycles, instructions }: Plan): number[] {
  return [cycles, instructions].filter((counter) => counter !== undefined);
}

/** The groups that can follow a task or a cgroup. */
export function taskGroups(layout: Layout): GroupLayout[] {
  return layout.groups.filter(({ kind }) => kind !== 'uncore');
}

export function groupsOnCpu(groups: readonly GroupLayout[], cpu: number): GroupLayout[] {
  return groups.filter(({ cpus, adopts }) => (cpus?.includes(cpu) ?? true) || adopts?.(cpu));
}

export function countersOf(groups: readonly GroupLayout[]): number[] {
  return groups.flatMap(({ counters }) => counters);
}
