// Every threshold of `why`, the web view and `top`. The table in docs/why.md is made from this file.
import { THRASHING_REFAULTS } from './blocked-time.js';
import type { Kind } from './finding.js';
import type { Inputs, SignalName, Signals } from './signals.js';

export type Condition = readonly [SignalName, 'at least' | 'under', number];

export interface Rule {
  readonly kind: Kind;
  /** All must hold. */
  readonly when: readonly Condition[];
  /** The time that the finding stands for, and how the manual puts it. */
  readonly seconds: (values: Signals & Inputs) => number;
  readonly secondsInWords: string;
  readonly isEstimate?: boolean;
  /** Shown after the signals of `when`, where they are known. */
  readonly evidence: readonly SignalName[];
  /** It is left out when one of these, which say more about the same time, is found. */
  readonly unless?: readonly Kind[];
}

/** No finding is smaller than this share of the target's time. */
export const LEAST_SHARE = 0.05;
/** Nor does it stand for less time than this, since the kernel accounts for some times in ticks of 10 ms. */
export const LEAST_SECONDS = 0.05;

// Typical costs, for the estimates.
const FAULT_SECONDS = 1e-6;
const MIGRATION_SECONDS = 50e-6;
const MISPREDICT_CYCLES = 15;

const ofCpuTime = (ratio: SignalName): Pick<Rule, 'seconds' | 'secondsInWords'> => ({
  seconds: (values) => values.running * values[ratio],
  secondsInWords: 'That share of its CPU time',
});

/** Under one instruction a cycle, at least the rest of the cycles retired none. */
const STALLED: Pick<Rule, 'seconds' | 'secondsInWords' | 'isEstimate'> = {
  seconds: ({ running, ipc }) => running * (1 - ipc),
  secondsInWords: 'CPU time × (1 − IPC). At least this share of cycles retired no instruction',
  isEstimate: true,
};

const ASLEEP: Pick<Rule, 'seconds' | 'secondsInWords'> = {
  seconds: ({ total, asleep_ratio }) => total * asleep_ratio,
  secondsInWords: 'The time neither running nor runnable',
};

/** A thread that wakes another often waits behind it. Under a light load that is no shortage of CPUs. */
const isHandOver = ({ running, queued, ownShareOfWait, seconds, total }: Inputs): boolean =>
  running + queued < seconds / 2 && queued * (1 - ownShareOfWait) < total * LEAST_SHARE;

/** Of the rules of one kind, the first whose signals were measured decides. */
export const RULES: readonly Rule[] = [
  {
    kind: 'cpu_contention',
    when: [['queued_ratio', 'at least', 0.1]],
    seconds: (values) => (isHandOver(values) ? 0 : values.queued),
    secondsInWords:
      'The wait, less the part under a quota. If it is runnable for under half the time, the wait behind its own threads alone makes no finding',
    evidence: ['queued_seconds', 'cpu_seconds'],
  },
  {
    kind: 'cpu_throttled',
    when: [['throttled_ratio', 'at least', 0.05]],
    seconds: ({ throttled }) => throttled,
    secondsInWords: 'The wait under a quota',
    evidence: ['throttled_seconds', 'cpu_seconds'],
  },
  {
    kind: 'cpu_steal',
    when: [['steal_ratio', 'at least', 0.1]],
    ...ofCpuTime('steal_ratio'),
    evidence: ['cpu_seconds'],
  },
  {
    kind: 'io_wait',
    when: [['io_wait_ratio', 'at least', 0.2]],
    seconds: ({ io }) => io,
    secondsInWords: 'Its `io-wait`, and its wait for a journal',
    evidence: ['io_wait_seconds', 'cpu_seconds'],
    unless: ['major_faults'],
  },
  {
    kind: 'memory_pressure',
    when: [['memory_wait_ratio', 'at least', 0.1]],
    seconds: ({ memory, systemSeconds, isThrashing }) => memory + ((isThrashing && systemSeconds) || 0),
    secondsInWords: `Its \`memory-wait\`. At a limit with ${THRASHING_REFAULTS} refaults a second, also its I/O and kernel time`,
    evidence: ['refaults_per_second', 'memory_wait_seconds', 'io_wait_seconds', 'kernel_ratio'],
  },
  {
    kind: 'kernel_wait',
    when: [['kernel_wait_ratio', 'at least', 0.2]],
    seconds: ({ kernel }) => kernel,
    secondsInWords: 'Its `kernel-wait`',
    evidence: ['kernel_wait_seconds', 'cpu_seconds'],
  },
  {
    kind: 'lock_contention',
    when: [['lock_wait_ratio', 'at least', 0.2]],
    seconds: ({ lock }) => lock,
    secondsInWords: 'The time of its working threads in such locks',
    isEstimate: true,
    evidence: ['lock_wait_seconds', 'cpu_seconds'],
  },
  {
    kind: 'socket_wait',
    when: [['socket_wait_ratio', 'at least', 0.2]],
    seconds: ({ socket }) => socket,
    secondsInWords: 'The time of its working threads in such calls',
    isEstimate: true,
    evidence: ['socket_wait_seconds', 'cpu_seconds'],
  },
  {
    kind: 'cpu_bound',
    when: [['saturated_ratio', 'at least', 0.25]],
    seconds: ({ saturatedSeconds }) => saturatedSeconds,
    secondsInWords: 'The CPU time of those threads',
    evidence: ['cpu_seconds', 'ipc'],
    unless: [
      'lock_contention',
      'memory_pressure',
      'page_faults',
      'kernel_time',
      'memory_bound',
      'frontend_bound',
      'branch_mispredicts',
      'low_ipc',
    ],
  },
  {
    kind: 'major_faults',
    when: [
      ['major_faults_per_second', 'at least', 100],
      ['asleep_ratio', 'at least', 0.2],
    ],
    seconds: (values) =>
      Number.isNaN(values.ioWaitSeconds) ? ASLEEP.seconds(values) : values.io + values.memory,
    secondsInWords: 'Its wait for storage and memory, or where that is unknown its sleep',
    isEstimate: true,
    evidence: [],
    unless: ['memory_pressure'],
  },
  {
    kind: 'asleep',
    when: [['asleep_ratio', 'at least', 0.6]],
    ...ASLEEP,
    evidence: ['cpu_seconds', 'switches_per_second'],
    unless: ['io_wait', 'memory_pressure', 'kernel_wait', 'lock_contention', 'socket_wait', 'major_faults'],
  },
  {
    kind: 'page_faults',
    when: [
      ['faults_per_cpu_second', 'at least', 20_000],
      ['kernel_ratio', 'at least', 0.2],
    ],
    seconds: ({ running, kernel_ratio }) => running * kernel_ratio,
    secondsInWords: 'Its time in the kernel',
    evidence: [],
    unless: ['memory_pressure'],
  },
  {
    kind: 'page_faults',
    when: [['faults_per_cpu_second', 'at least', 100_000]],
    seconds: ({ faults, running }) => Math.min(running, faults * FAULT_SECONDS),
    secondsInWords: `${FAULT_SECONDS * 1e6} µs for each fault`,
    isEstimate: true,
    evidence: ['cpu_seconds'],
  },
  {
    kind: 'kernel_time',
    when: [['kernel_ratio', 'at least', 0.3]],
    ...ofCpuTime('kernel_ratio'),
    evidence: ['cpu_seconds', 'switches_per_second'],
    unless: ['page_faults', 'memory_pressure'],
  },
  {
    kind: 'migrations',
    when: [['migrations_per_cpu_second', 'at least', 1000]],
    seconds: ({ migrations, running }) => Math.min(running, migrations * MIGRATION_SECONDS),
    secondsInWords: `${MIGRATION_SECONDS * 1e6} µs for each, to refill the caches`,
    isEstimate: true,
    evidence: ['switches_per_second'],
  },
  {
    kind: 'memory_bound',
    when: [['memory_bound_ratio', 'at least', 0.3]],
    ...ofCpuTime('memory_bound_ratio'),
    evidence: ['ipc', 'cache_mpki'],
  },
  {
    kind: 'memory_bound',
    when: [
      ['backend_bound_ratio', 'at least', 0.4],
      ['cache_mpki', 'at least', 5],
    ],
    ...ofCpuTime('backend_bound_ratio'),
    secondsInWords: "The back end's share of its CPU time",
    isEstimate: true,
    evidence: ['ipc'],
  },
  {
    kind: 'memory_bound',
    when: [
      ['ipc', 'under', 0.7],
      ['cache_mpki', 'at least', 5],
    ],
    ...STALLED,
    evidence: [],
  },
  {
    kind: 'frontend_bound',
    when: [['frontend_bound_ratio', 'at least', 0.3]],
    ...ofCpuTime('frontend_bound_ratio'),
    evidence: ['ipc'],
  },
  {
    kind: 'branch_mispredicts',
    when: [['bad_speculation_ratio', 'at least', 0.2]],
    ...ofCpuTime('bad_speculation_ratio'),
    evidence: ['branch_mpki', 'ipc'],
  },
  {
    kind: 'branch_mispredicts',
    when: [
      ['branch_mpki', 'at least', 10],
      ['ipc', 'under', 2],
    ],
    seconds: ({ running, branchMisses, cycles }) =>
      running * Math.min(1, (branchMisses * MISPREDICT_CYCLES) / cycles),
    secondsInWords: `${MISPREDICT_CYCLES} cycles for each miss`,
    isEstimate: true,
    evidence: [],
  },
  {
    kind: 'low_ipc',
    when: [['ipc', 'under', 0.4]],
    ...STALLED,
    evidence: ['cache_mpki', 'branch_mpki'],
    unless: ['memory_bound', 'frontend_bound', 'branch_mispredicts', 'page_faults', 'kernel_time'],
  },
  {
    kind: 'slow_clock',
    when: [['clock_ratio', 'under', 0.5]],
    seconds: ({ running, clock_ratio }) => running * (1 - clock_ratio),
    secondsInWords: 'The CPU time that the rated clock would save',
    isEstimate: true,
    evidence: ['frequency_hertz'],
    unless: ['cpu_steal'],
  },
];
