import { sumOf } from '../neighbours.js';
import { amountOf, type Evidence, INPUTS, type Input } from './evidence.js';
import type { Unit } from './figures.js';
import { splitTime, type TimeSplit } from './time-split.js';

export type Inputs = Readonly<Record<Input, number>> &
  TimeSplit & {
    readonly seconds: number;
    /** Of the sampled wait for a CPU, the share behind the target's own threads. */
    readonly ownShareOfWait: number;
    readonly refaults: number;
    readonly isThrashing: boolean;
  };

/** A figure that rules compare with thresholds, and show as evidence. */
export interface Signal {
  /** It follows the value: "2.5 s" "waiting for a CPU". */
  readonly label: string;
  readonly unit: Unit;
  readonly needs: readonly Input[];
  readonly of: (inputs: Inputs) => number;
}

const signal = (label: string, unit: Unit, needs: Input[], of: Signal['of']): Signal => ({
  label,
  unit,
  needs,
  of,
});

const plain = (label: string, unit: Unit, quantity: Input): Signal =>
  signal(label, unit, [quantity], (inputs) => inputs[quantity]);

const per = (label: string, top: Input, bottom: Input, factor = 1): Signal =>
  signal(label, 'number', [top, bottom], (inputs) => (factor * inputs[top]) / inputs[bottom]);

const perSecond = (label: string, quantity: Input): Signal =>
  signal(label, 'number', [quantity], (inputs) => inputs[quantity] / inputs.seconds);

/** Sleep that may be a wait for work is left out, so that a lightly loaded service is judged by its work. */
const lostTo = (label: string, input: Input, cause: 'io' | 'memory' | 'kernel' | 'lock' | 'socket'): Signal =>
  signal(`of its working time ${label}`, 'share', [input], (inputs) => {
    const { running, waitSeconds, io, memory, kernel, lock, socket } = inputs;
    return inputs[cause] / (running + (waitSeconds || 0) + io + memory + kernel + lock + socket);
  });

export const SIGNALS = {
  cpu_seconds: plain('on a CPU', 'seconds', 'cpuSeconds'),
  queued_seconds: signal('waiting', 'seconds', ['waitSeconds'], ({ queued }) => queued),
  queued_ratio: signal(
    'of its runnable time in the run queue',
    'share',
    ['cpuSeconds', 'waitSeconds'],
    ({ queued, running }) => queued / (queued + running),
  ),
  throttled_seconds: signal('throttled', 'seconds', ['throttledSeconds'], ({ throttled }) => throttled),
  throttled_ratio: signal(
    'of its runnable time throttled',
    'share',
    ['cpuSeconds', 'throttledSeconds'],
    ({ throttled, queued, running }) => throttled / (throttled + (queued || 0) + running),
  ),
  steal_ratio: plain("of its CPUs' busy time stolen", 'share', 'stealRatio'),
  asleep_ratio: signal(
    'of the time asleep',
    'share',
    ['cpuSeconds', 'waitSeconds'],
    ({ running, waitSeconds, total }) => 1 - (running + waitSeconds) / total,
  ),
  io_wait_ratio: lostTo('waiting for storage', 'ioWaitSeconds', 'io'),
  io_wait_seconds: plain('waiting for storage', 'seconds', 'ioWaitSeconds'),
  memory_wait_ratio: lostTo('waiting for memory', 'memoryWaitSeconds', 'memory'),
  memory_wait_seconds: plain('in reclaim or waiting for evicted pages', 'seconds', 'memoryWaitSeconds'),
  kernel_wait_ratio: lostTo('blocked in the kernel', 'kernelWaitSeconds', 'kernel'),
  kernel_wait_seconds: plain('in all', 'seconds', 'kernelWaitSeconds'),
  lock_wait_ratio: lostTo('waiting for a lock', 'lockWaitSeconds', 'lock'),
  lock_wait_seconds: plain('in all', 'seconds', 'lockWaitSeconds'),
  socket_wait_ratio: lostTo('waiting on connections that it opened', 'socketWaitSeconds', 'socket'),
  socket_wait_seconds: plain('in all', 'seconds', 'socketWaitSeconds'),
  saturated_ratio: signal(
    'of its CPU time in saturated threads',
    'share',
    ['saturatedSeconds'],
    (inputs) => inputs.saturatedSeconds / inputs.running,
  ),
  refaults_per_second: signal(
    'pages a second read again at a memory limit',
    'number',
    ['cpuSeconds'],
    ({ refaults }) => refaults,
  ),
  switches_per_second: perSecond('context switches a second', 'switches'),
  kernel_ratio: signal(
    'of CPU time in the kernel',
    'share',
    ['userSeconds', 'systemSeconds'],
    ({ userSeconds, systemSeconds }) => systemSeconds / (userSeconds + systemSeconds),
  ),
  faults_per_cpu_second: per('page faults per CPU second', 'faults', 'cpuSeconds'),
  major_faults_per_second: perSecond('major faults a second', 'majorFaults'),
  migrations_per_cpu_second: per('migrations per CPU second', 'migrations', 'cpuSeconds'),
  ipc: per('instructions per cycle', 'instructions', 'cycles'),
  cache_mpki: per('last-level cache misses per 1,000 instructions', 'cacheMisses', 'instructions', 1000),
  branch_mpki: per('branch misses per 1,000 instructions', 'branchMisses', 'instructions', 1000),
  memory_bound_ratio: plain('of pipeline slots waiting for memory', 'share', 'memoryBound'),
  backend_bound_ratio: plain('of pipeline slots stalled in the back end', 'share', 'backendBound'),
  frontend_bound_ratio: plain('of pipeline slots left empty by the front end', 'share', 'frontendBound'),
  bad_speculation_ratio: plain('of pipeline slots lost to wrong speculation', 'share', 'badSpeculation'),
  frequency_hertz: { ...per('while running', 'cycles', 'cpuSeconds'), unit: 'hertz' },
  clock_ratio: signal(
    'of the rated clock',
    'share',
    ['cycles', 'cpuSeconds', 'ratedHertz'],
    ({ cycles, cpuSeconds, ratedHertz }) => cycles / cpuSeconds / ratedHertz,
  ),
} satisfies Record<string, Signal>;

export type SignalName = keyof typeof SIGNALS;

/** Every signal's value. One that is unknown, or divides by zero, is NaN. */
export type Signals = Readonly<Record<SignalName, number>>;

export function inputsOf(evidence: Evidence): Inputs {
  const quantities = Object.keys(INPUTS) as Input[];
  const amounts = Object.fromEntries(quantities.map((quantity) => [quantity, amountOf(evidence, quantity)]));
  const split = splitTime(evidence);
  const { holders = [] } = evidence;
  return {
    ...(amounts as Record<Input, number>),
    ...split,
    // Samples of the wait can tell of a quota where no cgroup's file was read.
    throttledSeconds: split.throttled,
    seconds: evidence.seconds,
    ownShareOfWait: sumOf(holders.filter(({ isSelf }) => isSelf)) / sumOf(holders) || 0,
    refaults: evidence.details?.memoryLimit?.refaultsPerSecond ?? Number.NaN,
    isThrashing: evidence.blocked?.isThrashing ?? false,
  };
}

export function signalsOf(inputs: Inputs): Signals {
  const values = Object.entries(SIGNALS).map(([name, { of }]) => {
    const value = of(inputs);
    return [name, Number.isFinite(value) ? value : Number.NaN];
  });
  return Object.fromEntries(values);
}
