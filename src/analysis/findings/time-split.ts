import { amountOf, type Evidence, type Input } from './evidence.js';

/** Where a target's time went, in seconds summed over its threads. NaN is unknown. */
export interface TimeSplit {
  /** The span, or all the times here together where that is more. */
  readonly total: number;
  /** The same with only the time running, queued and throttled. */
  readonly runnableTotal: number;
  /** The time that is known to have been lost off the CPU, by its cause. */
  readonly io: number;
  readonly memory: number;
  readonly kernel: number;
  readonly lock: number;
  readonly socket: number;
  readonly running: number;
  /** Runnable while another task had the CPU. */
  readonly queued: number;
  readonly throttled: number;
  /** Whether `queued` is only a lower bound, because the wait under a quota could not be told from it. */
  readonly isQueuedPartial: boolean;
}

/** A throttled time under this share of the wait cannot change a finding. */
const NEGLIGIBLE_SHARE = 0.01;
/** The default of the kernel, Kubernetes and systemd. */
const QUOTA_PERIOD_SECONDS = 0.1;

export function splitTime(evidence: Evidence): TimeSplit {
  const running = amountOf(evidence, 'cpuSeconds');
  const wait = amountOf(evidence, 'waitSeconds');
  const held = amountOf(evidence, 'throttledSeconds');
  const [span, runnable] = [
    evidence.seconds * (evidence.cpus ?? 1),
    running + (Number.isNaN(wait) ? held || 0 : wait),
  ];
  const lost = (input: Input): number => amountOf(evidence, input) || 0;
  const refaulting = evidence.blocked?.isThrashing ? lost('ioWaitSeconds') : 0;
  const blocked = {
    io: lost('ioWaitSeconds') - refaulting,
    memory: lost('memoryWaitSeconds') + refaulting,
    kernel: lost('kernelWaitSeconds'),
    lock: lost('lockWaitSeconds'),
    socket: lost('socketWaitSeconds'),
  };
  const total = Math.max(
    span,
    Object.values(blocked).reduce((a, b) => a + b, runnable),
  );
  const split = (throttled: number, queued: number, isQueuedPartial = false): TimeSplit => ({
    total,
    runnableTotal: Math.max(span, runnable),
    ...blocked,
    running,
    queued,
    throttled,
    isQueuedPartial,
  });
  if (Number.isNaN(wait)) return split(held, wait);
  if (evidence.throttledWaitSeconds !== undefined) {
    const throttled = Math.min(wait, evidence.throttledWaitSeconds);
    return split(throttled, wait - throttled);
  }
  if (!(held > wait * NEGLIGIBLE_SHARE)) return split(held, wait - (held || 0));

  // The kernel sums throttled time over CPUs and wait over threads, so each thread may have waited for all of it.
  const { threads = Number.POSITIVE_INFINITY, holders = [] } = evidence;
  const seenQueued = holders.reduce((sum, { amount, isSuspect }) => sum + (isSuspect ? 0 : amount), 0);
  // The kernel updates the two totals at different instants, so the wait can be up to one quota period ahead.
  const rest = wait - held * threads;
  const queued = Math.min(wait, Math.max(seenQueued, rest > QUOTA_PERIOD_SECONDS * threads ? rest : 0));
  return split(wait - queued, queued, threads > 1 && seenQueued === 0);
}
