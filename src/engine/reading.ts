// What an engine gives at each read.
import type { Cgroup } from '../host/cgroups.js';
import type { TaskStat } from '../host/tasks.js';
import type { Cpu } from '../host/topology.js';
import type { Counts } from './counting/counts.js';

/** The same object for as long as the target lives. Times are on the clock of `performance.now()`. */
export interface Target {
  /** Since the previous read. Valid until the next. */
  readonly delta: Counts;
  /** Since when it has been counted without a gap. */
  readonly sinceMs: number;
  /** Set in the last reading that has it. */
  readonly ended: boolean;
  /** Changes whenever what it is labelled by may have. Undefined where an engine cannot tell. */
  readonly revision?: number;
  /** The waits for a CPU that ended since the previous read, as a row of the histogram. Undefined for none. */
  waitHistogram?: Float64Array | undefined;
}

export interface CpuTarget extends Target {
  readonly cpu: Cpu;
}

/** A task as it was when it last ran. */
export interface TaskMetadata {
  /** The path of its cgroup; undefined outside the mounted tree. */
  readonly cgroup: string | undefined;
  readonly uid: number;
  /** Changes at each exec. */
  readonly execs: number;
}

export interface TaskTarget extends Target {
  /** As it was when the task last ran. */
  readonly stat: TaskStat;
  /** From the bpf engine, which knows these even of a task that has left /proc. */
  readonly metadata?: TaskMetadata | undefined;
}

export interface CgroupTarget extends Target {
  readonly cgroup: Cgroup;
  /** The waits of its tasks since the previous read, and of those below it. */
  readonly waits?: readonly SampledWait[];
}

/** A cgroup, and one of its processes if those are wanted. */
export interface WaitParty {
  /** The path of the cgroup that the task is in itself; undefined outside the mounted tree. */
  readonly cgroup: string | undefined;
  /** 0 when it is not wanted, or not visible. */
  readonly pid: number;
  /** The process's name, if it is known. */
  readonly comm?: string | undefined;
}

/**
 * Time that a task spent waiting for a CPU, estimated from samples. What the samples leave of a target's
 * `cpu-wait` was spent waking an idle CPU, or behind a task that is not known.
 */
export interface SampledWait {
  readonly waiter: WaitParty;
  /** Who had the CPU; undefined for time in which a quota throttled the waiter. */
  readonly holder: WaitParty | undefined;
  readonly ns: number;
}

export interface TaskReading {
  readonly tasks: readonly TaskTarget[];
  /** What the host counted beyond these tasks, where the engine knows. */
  readonly unattributed: Counts | undefined;
  readonly unattributedWaits?: Float64Array | undefined;
}

/** Every CPU, and those tasks and cgroups that are new, have run or have ended since the previous read. */
export interface Reading {
  readonly timeMs: number;
  readonly cpus: readonly CpuTarget[];
  readonly processes: TaskReading;
  readonly threads: TaskReading;
  readonly cgroups: readonly CgroupTarget[];
  /** Undefined unless `Wanted.neighbours` asks for them and the engine can tell. */
  readonly waits?: readonly SampledWait[] | undefined;
  /** Whether the engine gives the histograms that `Wanted.waitHistograms` asks for. */
  readonly hasWaitHistograms?: boolean;
}
