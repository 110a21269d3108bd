// What happened between two times. It is all that top, why and the web view see. NaN is unknown throughout.
import type { Scope } from '../series/scopes/index.js';
import type { Labels } from '../workloads/labels.js';

export type { Labels, Scope };

export interface Reason {
  readonly cause: string;
  /** Empty when there is none. */
  readonly remedy: string;
}

export interface QuantityInfo {
  /** As it was asked for, in perf's syntax. */
  readonly name: string;
  /** Equal for events that count the same on any machine, however they were spelt. */
  readonly key: string;
  /** The name by which the rules know it, whatever its modifiers. */
  readonly canonical: string;
  /** `seconds`, `bytes`, `joules`, `cores`, or empty for a count. */
  readonly unit: string;
  /** A perf event counts only while a task runs. A level has a value at the window's end, and no delta. */
  readonly kind: 'event' | 'accounted' | 'level';
  /** What follows `hwc_<scope>_`, if it is exported. */
  readonly metric?: string | undefined;
  readonly help: string;
  /** Set where the kernel refused to count it in kernel mode. */
  readonly userModeOnly?: true | undefined;
  /** Why no target has it. `reason` is that of `hwc_event_available`. */
  readonly unknown?: (Reason & { readonly reason: string }) | undefined;
  /** Why the targets of some scopes lack it. */
  readonly unknownIn?: Readonly<Record<string, Reason>> | undefined;
}

export interface GaugeInfo {
  readonly name: string;
  readonly screen: string;
  readonly help: string;
  /** The indices of the quantities that its formula reads. */
  readonly reads: readonly number[];
}

/** What was counted, and what was not. */
export interface WindowHeader {
  readonly engine: string;
  readonly cpus: number;
  readonly scopes: readonly Scope[];
  readonly quantities: readonly QuantityInfo[];
  readonly gauges: readonly GaugeInfo[];
  /** By canonical name: why a quantity is not among those, where there is more to say than that nobody asked for it. */
  readonly absent: Readonly<Record<string, Reason>>;
  /** Why any other is not, if that is known. */
  readonly notCounted?: Reason | undefined;
  /** The event that counts `llc-misses`, as perf spells it. */
  readonly missEvent?: string | undefined;
  /** Why there are no `waits`. */
  readonly noNeighbours?: Reason | undefined;
  /** The live targets that have no row. */
  readonly skipped: readonly (Reason & { scope: string; reason: string; targets: number })[];
}

export interface Task {
  readonly pid: number;
  readonly tid: number;
  /** The thread's own name. */
  readonly comm: string;
  /** In ticks since boot. With the id, it tells a task from a later one that reuses the id. */
  readonly startTime: number;
  readonly threadCount: number;
  readonly lastCpu: number;
  readonly kernelThread?: boolean | undefined;
}

export interface Ending {
  readonly timeMs: number;
  /** A target that is renamed or displaced lives on, under other labels or in `[other]`. */
  readonly cause: 'ended' | 'renamed' | 'displaced';
  /** How much of its last window came after its exit. If that is not known, `timeMs` is that window's end. */
  readonly secondsLeft?: number | undefined;
}

/** One life of one series. It is the same object in every window, and has what was last known of it. */
export interface Target {
  readonly id: string;
  readonly scope: Scope;
  readonly labels: Labels;
  /** Since when it is counted. All times are in milliseconds since the epoch. */
  readonly startMs: number;
  /** For a task that was born after that: how much later. */
  readonly unbornSeconds?: number | undefined;
  /** The labels of all that it lies in, such as `cgroup`, `pod_uid`, `workload` and `user`. */
  parents: Labels;
  task?: Task | undefined;
  ending?: Ending | undefined;
  /** For a target that is several processes, such as a command with its descendants. */
  readonly pids?: readonly number[] | undefined;
  readonly command?: readonly string[] | undefined;
}

/** The first four are uninterruptible. A `socket` is a connection that the target opened, and `poll` includes `accept`. */
export type BlockKind =
  | 'io'
  | 'journal'
  | 'memory'
  | 'kernel'
  | 'futex'
  | 'file-lock'
  | 'socket'
  | 'poll'
  | 'timer'
  | 'child'
  | 'stopped'
  | 'other';

/** A place where a thread was off the CPU, with as much of it as could be read. */
export interface Block {
  readonly kind: BlockKind;
  readonly seconds: number;
  readonly call?: string | undefined;
  readonly wchan?: string | undefined;
  readonly file?: string | undefined;
  readonly device?: string | undefined;
  readonly peer?: string | undefined;
  /** The address of a futex that is known to be a lock. */
  readonly mutex?: string | undefined;
}

export interface ThreadDetails extends Pick<Task, 'pid' | 'tid' | 'comm'> {
  /** For how long it lived in the window. Running, waiting for a CPU and the blocks add up to this. */
  readonly seconds: number;
  readonly running: number;
  readonly waiting: number;
  readonly blocks: readonly Block[];
  /** The rounds of sampling in which it was runnable. */
  readonly runnableIn: readonly number[];
}

/** What only `/proc` and a cgroup's files tell. `why` reads them when it runs on the host itself. */
export interface Details {
  /** Where it ran: a CPU for each of its threads that was busy, or each CPU on which it was seen. */
  readonly cpus: readonly number[];
  /** The last-level caches of those CPUs. */
  readonly caches: readonly string[];
  /** How many of its threads competed for a CPU, and how many CPUs they may use. */
  readonly busyThreads?: number;
  readonly allowedCpus?: number;
  /** Whether those are not all the host's. */
  readonly isPinned?: boolean;
  /** The part of its wait that had not ended, and so has no samples. */
  readonly pendingSeconds?: number;
  /** The file that sets the quota which held it. */
  readonly quotaFile?: string | undefined;
  /** The memory limit above it that was hit most. */
  readonly memoryLimit?:
    | { file: string; bytes: number; hitsPerSecond: number; refaultsPerSecond: number }
    | undefined;
  /** An I/O limit above it that was used up, such as `8:0 wiops=100`. */
  readonly ioLimit?: { file: string; limit: string } | undefined;
  /** Undefined unless its threads did most of its work, and were sampled in so many `rounds`. */
  readonly threads?: readonly ThreadDetails[] | undefined;
  readonly rounds?: number;
  /** Its descendants, if they are not a part of it. */
  readonly children?: { processes: number; cpuSeconds: number } | undefined;
  /** Which of the programs that findings point to are not installed. */
  readonly missingPrograms?: readonly string[];
  /** By canonical name: why it lacks a quantity that others have. */
  readonly unknown?: Readonly<Record<string, Reason | undefined>>;
}

/** What one target did in a window. */
export interface Activity {
  readonly target: Target;
  /** The time that the deltas cover, if that is not the whole window. */
  readonly seconds?: number | undefined;
  /** In the order of the header's quantities, each in its unit. */
  readonly deltas: ArrayLike<number>;
  /** In the order of the header's gauges. Infinity is a formula that has no value, such as 0/0. */
  readonly gauges: ArrayLike<number>;
  /** The lowest share of the time that a counter ran; NaN when none was multiplexed. */
  readonly coverage: number;
  /** Whether it counted nothing. While that lasts, each window has the same object. */
  readonly isIdle?: boolean | undefined;
  readonly details?: Details | undefined;
}

/** Time in a run queue, from samples. Each party is given by its `pid`, `comm` and parents, as far as they are known. */
export interface Wait {
  readonly waiter: Labels;
  /** Who had the CPU; undefined for time in which a quota held the waiter. */
  readonly holder?: Labels | undefined;
  readonly seconds: number;
}

export interface Window {
  readonly header: WindowHeader;
  readonly startMs: number;
  readonly endMs: number;
  /** Its length, on a clock that cannot be set. */
  readonly seconds: number;
  /** One for each target that lived in it, unless history has dropped the quiet ones. */
  readonly activities: readonly Activity[];
  readonly waits: readonly Wait[] | undefined;
}

export const secondsOf = (window: Window, activity: Activity | undefined): number =>
  activity?.seconds ?? window.seconds;

/** The time in which it lived. A rate is of whole windows, but time before a birth or after an exit is no sleep. */
export function livedSecondsOf(window: Window, activity: Activity): number {
  const { startMs, unbornSeconds = 0, ending } = activity.target;
  const before = startMs >= window.startMs ? unbornSeconds : 0;
  const after = ending && ending.timeMs < window.endMs ? (ending.secondsLeft ?? 0) : 0;
  return Math.max(0, secondsOf(window, activity) - before - after);
}

/** -1 if it is not counted. */
export const indexOf = ({ quantities }: WindowHeader, canonical: string): number =>
  quantities.findIndex((quantity) => quantity.canonical === canonical);

export const deltaOf = ({ header }: Window, { deltas }: Activity, canonical: string): number =>
  deltas[indexOf(header, canonical)] ?? Number.NaN;

/** Gives the time in which a target ran, waited or was stalled, summed over its threads. */
export function busySecondsIn({ quantities }: WindowHeader): (activity: Activity) => number {
  const times = quantities.flatMap(({ canonical }, at) => (/^task-clock$|-wait$/.test(canonical) ? at : []));
  return ({ deltas }) => times.reduce((sum, at) => sum + (deltas[at] || 0), 0);
}
