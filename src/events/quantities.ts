// What the kernel's scheduler accounts for. These are named like events, but no perf event is opened for them.

/** What the reader of quotas gives for a cgroup. */
export type QuotaField = 'heldNs' | 'microcores' | 'periods' | 'throttledPeriods';

export interface Quantity<Word = HookWord> {
  /** The event's name. The metric's is made of this and the unit. */
  readonly name: string;
  readonly help: string;
  /** A raw count times `scale` is in `unit`, as for a perf event. */
  readonly scale: number;
  readonly unit: string;
  /** A level is a gauge. Each read gives it anew, and a target that gives none has no sample. */
  readonly isLevel?: true;
  /** Its word in a charge of the switch hook. */
  readonly hook?: Word;
  /** Without the hook, tasks and CPUs have it as the wait in `schedstat`. */
  readonly schedstat?: true;
  /** The kernel marks it only while it keeps pressure stall information. */
  readonly needsPsi?: true;
  /** Both engines read it from the cpu controller, so only cgroups have it. */
  readonly quota?: QuotaField;
  /** For a time: what its rate is a mean number of, in stat. */
  readonly mean?: string;
  /** For a time: its column in the scheduling screen. */
  readonly column?: readonly [header: string, help: string];
  /** For a time: its rate in the web view. */
  readonly chart?: readonly [title: string, unit: 'number' | 'ratio', help: string];
}

const NANOSECONDS = { scale: 1e-6, unit: 'msec' } as const;
const COUNT = { scale: 1, unit: '' } as const;

const ROWS = [
  {
    name: 'cpu-wait',
    help: 'Time runnable but not running, summed over threads',
    ...NANOSECONDS,
    hook: 'waitNs',
    schedstat: true,
    mean: 'tasks waiting',
    column: [' %WAIT', 'Time runnable but not running'],
    chart: ['Tasks waiting', 'number', 'How many tasks were waiting for a CPU, on average'],
  },
  {
    name: 'cpu-throttled',
    help: "Time held by a cgroup's CPU quota, summed over CPUs",
    ...NANOSECONDS,
    quota: 'heldNs',
    mean: 'CPUs throttled',
    column: [' %THROT', "Time held by a cgroup's CPU quota"],
    chart: ['Throttled', 'ratio', 'Time held by a CPU quota, summed over CPUs'],
  },
  {
    name: 'cpu-quota',
    help: "CPUs that a cgroup's own quota allows",
    scale: 1e-6,
    unit: 'cores',
    isLevel: true,
    quota: 'microcores',
  },
  { name: 'cpu-periods', help: "Periods of a cgroup's own CPU quota in use", ...COUNT, quota: 'periods' },
  {
    name: 'cpu-throttled-periods',
    help: "Periods in which a cgroup's own CPU quota ran out",
    ...COUNT,
    quota: 'throttledPeriods',
  },
  {
    name: 'io-wait',
    help: 'Time blocked on storage, summed over threads',
    ...NANOSECONDS,
    hook: 'ioWaitNs',
    mean: 'tasks blocked',
    column: ['   %IOW', 'Time blocked on storage'],
    chart: ['Blocked on I/O', 'number', 'How many tasks were blocked on storage, on average'],
  },
  {
    name: 'memory-wait',
    help: 'Time blocked on reclaim, swap or pages that were evicted, summed over threads',
    ...NANOSECONDS,
    hook: 'memoryWaitNs',
    needsPsi: true,
    mean: 'tasks blocked',
    column: ['  %MEMW', 'Time blocked on reclaim, swap or pages that were evicted'],
    chart: ['Blocked on memory', 'number', 'How many tasks were blocked for want of memory, on average'],
  },
  {
    name: 'kernel-wait',
    help: 'Other uninterruptible time, as on a kernel lock or a journal, summed over threads',
    ...NANOSECONDS,
    hook: 'kernelWaitNs',
    mean: 'tasks blocked',
    column: [' %KERNW', 'Other uninterruptible time, as on a kernel lock or a journal'],
    chart: ['Blocked in the kernel', 'number', 'How many tasks were otherwise uninterruptible, on average'],
  },
] as const satisfies readonly Quantity<string>[];

/** The words that the rows name. The compiler refuses one that the hook's decoder lacks. */
type HookWord = Extract<(typeof ROWS)[number], { hook: string }>['hook'];

/** Each row is one column of a plan, and the default screen has them all. */
export const QUANTITIES: readonly Quantity[] = ROWS;

export function quantityNamed(name: string | undefined): Quantity | undefined {
  return QUANTITIES.find((quantity) => quantity.name === name);
}
