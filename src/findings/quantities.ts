// Finds the quantities that the rules read among a plan's counters and gauges.
import { genericNameOf } from '../events/identity.js';
import type { Plan } from '../plan/plan.js';
import type { Snapshot } from '../sampler/snapshot.js';
import { type Frame, UNKNOWN } from '../screens/frame.js';
import { definitionOf, type Scope } from '../series/scopes/index.js';
import { type Activity, QUANTITIES, type Quantity, type Reason } from './activity.js';

export interface Source extends Pick<Snapshot, 'plan' | 'statuses' | 'unknownTimes'> {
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
  ['throttledSeconds', 'throttledTime'],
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

export function counterNamed({ counters }: Plan, name: string): number | undefined {
  const index = counters.findIndex(({ event }) => event && genericNameOf(event) === name);
  return index < 0 ? undefined : index;
}

function reasonFor(
  { plan, statuses, unknownTimes, notPlanned = NOT_PLANNED, notCounted = NOT_COUNTED }: Source,
  scope: Scope,
  counter: number | undefined,
): Reason {
  if (counter === undefined) return notPlanned;
  const status = statuses[counter];
  if (status && !status.available) return { cause: status.cause, remedy: status.remedy };
  const kind = TARGET_KINDS[definitionOf(scope).counts];
  if (counter === plan.throttledTime && kind !== 'cgroup') return ONLY_OF_CGROUPS;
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
  source: Source,
  scope: Scope,
  deltas: ArrayLike<number>,
  seconds: number,
): Pick<Activity, 'measured' | 'reasons'> {
  const { plan, statuses } = source;
  const measured: Partial<Record<Quantity, number>> = {};
  const reasons: Partial<Record<Quantity, Reason>> = { stealRatio: NOT_PLANNED, ratedHertz: NOT_PLANNED };
  const take = (quantity: Quantity, value: number, counter: number | undefined): void => {
    if (Number.isFinite(value)) measured[quantity] = value;
    else reasons[quantity] = reasonFor(source, scope, counter);
  };
  const deltaOf = (counter: number | undefined): number => deltas[counter ?? -1] ?? UNKNOWN;

  for (const [quantity, time] of TIMES) take(quantity, deltaOf(plan[time]) / 1e9, plan[time]);
  for (const quantity of EVENTS) {
    const counter = counterNamed(plan, QUANTITIES[quantity]);
    take(quantity, deltaOf(counter), counter);
  }
  const frame = frameOf(scope, deltas, seconds);
  // Without a PMU there is no top-down screen, and the lack of cycles says why.
  const noPmu = statuses[plan.cycles ?? -1]?.available === false ? plan.cycles : undefined;
  for (const [quantity, name] of TOPDOWN) {
    const gauge = plan.gauges.find(({ metric }) => metric.name === name);
    const lacking = gauge?.counters.find((counter) => Number.isNaN(deltaOf(counter))) ?? gauge?.counters[0];
    take(quantity, gauge?.evaluate(frame) ?? UNKNOWN, noPmu ?? lacking);
  }
  return { measured, reasons };
}
