// What the rules read of one target, taken from a window.
import { cacheUsersOf, type Neighbour, neighboursOf } from '../neighbours.js';
import {
  type Activity,
  type Details,
  indexOf,
  livedSecondsOf,
  type Reason,
  type Target,
  type Window,
} from '../window.js';
import { type BlockedTime, blockedTimeOf } from './blocked-time.js';

export type Subject = Pick<Target, 'scope' | 'labels' | 'command'>;

/** Each input is a quantity, by its canonical name, or else a gauge. */
export const INPUTS = {
  cpuSeconds: 'task-clock',
  waitSeconds: 'cpu-wait',
  throttledSeconds: 'cpu-throttled',
  ioWaitSeconds: 'io-wait',
  memoryWaitSeconds: 'memory-wait',
  kernelWaitSeconds: 'kernel-wait',
  // These three come from the samples of threads.
  lockWaitSeconds: 'threads',
  socketWaitSeconds: 'threads',
  saturatedSeconds: 'threads',
  userSeconds: 'user_time',
  systemSeconds: 'system_time',
  /** Of the time that its CPUs wanted to run, the share that the hypervisor withheld. */
  stealRatio: 'steal_ratio',
  faults: 'page-faults',
  majorFaults: 'major-faults',
  migrations: 'cpu-migrations',
  switches: 'context-switches',
  cycles: 'cycles',
  instructions: 'instructions',
  cacheMisses: 'llc-misses',
  branchMisses: 'branch-misses',
  ratedHertz: 'rated_hertz',
  frontendBound: 'topdown_frontend_bound_ratio',
  badSpeculation: 'topdown_bad_speculation_ratio',
  backendBound: 'topdown_backend_bound_ratio',
  memoryBound: 'topdown_memory_bound_ratio',
} as const;

export type Input = keyof typeof INPUTS;

export interface Evidence {
  readonly subject: Subject;
  readonly seconds: number;
  /** Whether it ended at an unknown moment of its last window, whose rest must not pass for sleep. */
  readonly isSpanRounded?: boolean | undefined;
  /** For the host: how many CPUs it has. Its time is the span on each. */
  readonly cpus?: number | undefined;
  /** An input that is absent, or not finite, is unknown. */
  readonly measured: Readonly<Partial<Record<Input, number>>>;
  /** Why an input is unknown. */
  readonly reasons?: Readonly<Partial<Record<Input, Reason>>>;
  /** Undefined when nothing tells who had the CPU. */
  readonly holders?: readonly Neighbour[] | undefined;
  /** The part of the wait in which a quota held it, where samples tell. */
  readonly throttledWaitSeconds?: number | undefined;
  /** The most threads that can have waited at once. */
  readonly threads?: number | undefined;
  readonly cacheUsers?: readonly Neighbour[] | undefined;
  /** The event that counted `cacheMisses`, as perf spells it. */
  readonly missEvent?: string | undefined;
  readonly details?: Details | undefined;
  readonly blocked?: BlockedTime | undefined;
}

/** NaN when it is unknown. */
export function amountOf({ measured }: Evidence, input: Input): number {
  const amount = measured[input];
  return amount !== undefined && Number.isFinite(amount) ? amount : Number.NaN;
}

export const NOT_PLANNED: Reason = {
  cause: 'the screens in use do not count that',
  remedy: 'run hwc-exporter why on that host, without --url',
};
const NOT_SAMPLED: Reason = {
  cause: 'threads are sampled only on the host itself',
  remedy: NOT_PLANNED.remedy,
};
const NOT_TRACED: Reason = {
  cause: 'its system calls could not be read',
  remedy: 'run as root, or as a user who may trace it',
};
const HAS_GAP: Reason = { cause: 'the counts of this target have a gap', remedy: '' };

/** A value, or why there is none. */
function read(
  { header }: Window,
  { target, deltas, gauges, details }: Activity,
  name: string,
): number | Reason {
  const gauge = header.gauges.findIndex((each) => each.name === name);
  const reads = header.gauges[gauge]?.reads ?? [indexOf(header, name)];
  const value = gauge < 0 ? deltas[reads[0] ?? -1] : gauges[gauge];
  if (value !== undefined && Number.isFinite(value)) return value;
  const quantity = header.quantities[reads.find((at) => Number.isNaN(deltas[at])) ?? reads[0] ?? -1];
  const own = details?.unknown?.[quantity?.canonical ?? name];
  const absent = name === 'threads' ? NOT_SAMPLED : (header.absent[name] ?? header.notCounted ?? NOT_PLANNED);
  const { cause, remedy } =
    quantity?.unknown ?? own ?? (quantity ? (quantity.unknownIn?.[target.scope] ?? HAS_GAP) : absent);
  return { cause, remedy };
}

export function evidenceOf(window: Window, activity: Activity): Evidence {
  const { target, details } = activity;
  const { ending } = target;
  const measured: Partial<Record<Input, number>> = {};
  const reasons: Partial<Record<Input, Reason>> = {};
  for (const [input, name] of Object.entries(INPUTS) as [Input, string][]) {
    const result = read(window, activity, name);
    if (typeof result === 'number') measured[input] = result;
    else reasons[input] = result;
  }
  const seconds = livedSecondsOf(window, activity);
  const blocked = blockedTimeOf(activity, seconds, measured);
  if (details?.threads)
    Object.assign(reasons, { lockWaitSeconds: NOT_TRACED, socketWaitSeconds: NOT_TRACED });
  const { holders, throttledSeconds } = neighboursOf(window, activity) ?? {};
  const sampled = (holders ?? []).reduce((sum, { amount }) => sum + amount, throttledSeconds ?? 0);
  // Where the samples show no quota, the cgroup's own files decide if there are any.
  const tellsQuota =
    throttledSeconds !== undefined && (throttledSeconds > 0 || !('throttledSeconds' in measured));
  return {
    subject: target,
    seconds,
    isSpanRounded:
      ending?.cause === 'ended' && ending.secondsLeft === undefined && ending.timeMs <= window.endMs,
    cpus: target.scope === 'host' ? window.header.cpus : undefined,
    measured: { ...measured, ...blocked.seconds },
    reasons,
    holders,
    throttledWaitSeconds: tellsQuota
      ? ((measured.waitSeconds ?? 0) * throttledSeconds) / sampled || 0
      : undefined,
    threads: details?.busyThreads ?? (target.scope === 'thread' ? 1 : target.task?.threadCount),
    cacheUsers: cacheUsersOf(window, activity),
    missEvent: window.header.missEvent,
    details,
    blocked,
  };
}
