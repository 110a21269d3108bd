// Finds the quantities that the rules read among a plan's counters and gauges.
import { CACHE_NAMES, type CacheLevel } from '../events/cache-level.js';
import type { PerfEvent } from '../events/event.js';
import { genericNameOf } from '../events/identity.js';
import type { Plan } from '../plan/plan.js';
import type { Snapshot } from '../sampler/snapshot.js';
import { type Frame, UNKNOWN } from '../screens/frame.js';
import { definitionOf, type Scope } from '../series/scopes/index.js';
import { type Activity, QUANTITIES, type Quantity, type Reason } from './activity.js';

export interface CountsContext extends Pick<Snapshot, 'plan' | 'statuses' | 'unknownTimes'> {
  /** Where the caller knows better: why the plan lacks an event, and why the target lacks one that can be counted. */
  readonly notPlanned?: Reason | undefined;
  readonly notCounted?: Reason | undefined;
}

const EVENTS = [
  'faults',
  'majorFaults',
  'migrations',
  'switches',
  'cycles',
  'instructions',
  'cacheMisses',
  'branchMisses',
] as const;

const TIMES = [
  ['cpuSeconds', 'cpuTime'],
  ['waitSeconds', 'waitTime'],
  ['userSeconds', 'userTime'],
  ['systemSeconds', 'systemTime'],
] as const;

const TOPDOWN = [
  ['frontendBound', 'topdown_frontend_bound_ratio'],
  ['badSpeculation', 'topdown_bad_speculation_ratio'],
  ['backendBound', 'topdown_backend_bound_ratio'],
  ['memoryBound', 'topdown_memory_bound_ratio'],
] as const;

const TARGET_KINDS = { cpus: 'cpu', processes: 'process', threads: 'thread', cgroups: 'cgroup' } as const;

const NOT_PLANNED: Reason = { cause: 'the screens in use do not count that', remedy: 'run hwc-exporter why' };
const NOT_COUNTED: Reason = { cause: 'the counts of this target have a gap', remedy: '' };
const ONLY_OF_CGROUPS: Reason = { cause: 'only a cgroup has throttled time', remedy: 'run hwc-exporter why' };

const LLC_MISSES = 'LLC-load-misses';

function indexOf({ counters }: Plan, test: (event: PerfEvent) => boolean): number | undefined {
  const index = counters.findIndex(({ event }) => event && test(event));
  return index < 0 ? undefined : index;
}

const cacheLevelIn = ({ counters }: Plan): CacheLevel | undefined =>
  counters.find(({ cacheLevel }) => cacheLevel)?.cacheLevel;

/** The rules are about the last-level cache, so their `cache-misses` is whichever event counts that on this CPU. */
export function counterNamed(plan: Plan, name: string): number | undefined {
  const generic = indexOf(plan, (event) => genericNameOf(event) === name);
  if (name !== QUANTITIES.cacheMisses) return generic;
  const level = cacheLevelIn(plan);
  if (level === 'llc' && generic !== undefined) return generic;
  // On AMD the generic LLC events are missing, or count the level 2 cache. The cache screen gives their name to a raw one.
  return indexOf(
    plan,
    (event) => event.label === LLC_MISSES || (level !== 'l2' && genericNameOf(event) === LLC_MISSES),
  );
}

/** The event behind the rules' cache misses, as perf spells it. */
export function missEventOf(plan: Plan): string | undefined {
  const event = plan.counters[counterNamed(plan, QUANTITIES.cacheMisses) ?? -1]?.event;
  const config = event?.encodings[0]?.attributes.config;
  return event && config !== undefined ? (genericNameOf(event) ?? `r${config.toString(16)}`) : undefined;
}

function reasonFor(
  { plan, statuses, unknownTimes, notPlanned = NOT_PLANNED, notCounted = NOT_COUNTED }: CountsContext,
  scope: Scope,
  counter: number | undefined,
): Reason {
  if (counter === undefined) return notPlanned;
  const status = statuses[counter];
  if (status && !status.available) return { cause: status.cause, remedy: status.remedy };
  const kind = TARGET_KINDS[definitionOf(scope).counts];
  if (plan.counters[counter]?.event?.accounted?.quota && kind !== 'cgroup') return ONLY_OF_CGROUPS;
  const gap = unknownTimes?.find(
    (each) => each.scope === kind && each.event === plan.counters[counter]?.name,
  );
  return gap ? { cause: gap.cause, remedy: gap.remedy } : notCounted;
}

function frameOf(scope: Scope, counts: ArrayLike<number>, seconds: number): Frame {
  const deltas = Float64Array.from(counts);
  const unknown = { cpuPercent: UNKNOWN, userPercent: UNKNOWN, systemPercent: UNKNOWN };
  return { scope, totals: deltas, deltas, seconds, ...unknown, lastCpu: UNKNOWN, threadCount: UNKNOWN };
}

export function measure(
  source: CountsContext,
  scope: Scope,
  deltas: ArrayLike<number>,
  seconds: number,
): Pick<Activity, 'measured' | 'reasons' | 'missEvent'> {
  const { plan, statuses, notPlanned = NOT_PLANNED } = source;
  const measured: Partial<Record<Quantity, number>> = {};
  const reasons: Partial<Record<Quantity, Reason>> = { stealRatio: NOT_PLANNED, ratedHertz: NOT_PLANNED };
  const take = (quantity: Quantity, value: number, counter: number | undefined): void => {
    if (Number.isFinite(value)) measured[quantity] = value;
    else reasons[quantity] = reasonFor(source, scope, counter);
  };
  const deltaOf = (counter: number | undefined): number => deltas[counter ?? -1] ?? UNKNOWN;

  for (const [quantity, time] of TIMES) take(quantity, deltaOf(plan[time]) / 1e9, plan[time]);
  const throttled = indexOf(plan, ({ accounted }) => accounted?.quota === 'heldNs');
  take('throttledSeconds', deltaOf(throttled) / 1e9, throttled);
  for (const quantity of EVENTS) {
    const counter = counterNamed(plan, QUANTITIES[quantity]);
    take(quantity, deltaOf(counter), counter);
  }
  const missEvent = missEventOf(plan);
  const level = cacheLevelIn(plan);
  if (missEvent === undefined && level && level !== 'llc') {
    const cause = `misses of the last-level cache are not counted; cache-misses counts ${CACHE_NAMES[level]} here`;
    reasons.cacheMisses = { cause, remedy: notPlanned.remedy };
  }
  const frame = frameOf(scope, deltas, seconds);
  // Without a PMU there is no top-down screen, and the lack of cycles says why.
  const noPmu = statuses[plan.cycles ?? -1]?.available === false ? plan.cycles : undefined;
  for (const [quantity, name] of TOPDOWN) {
    const gauge = plan.gauges.find(({ metric }) => metric.name === name);
    const lacking = gauge?.counters.find((counter) => Number.isNaN(deltaOf(counter))) ?? gauge?.counters[0];
    take(quantity, gauge?.evaluate(frame) ?? UNKNOWN, noPmu ?? lacking);
  }
  return { measured, reasons, missEvent };
}
