import type { Cgroup } from '../host/cgroups.js';
import type { HostPaths } from '../host/paths.js';
import type { TaskStat } from '../host/tasks.js';
import type { Cpu } from '../host/topology.js';
import type { Plan } from '../plan/plan.js';
import type { Log } from '../support/log.js';
import type { CounterBank } from './counting/counter-bank.js';
import type { CounterSet } from './counting/counter-set.js';
import type { Counts } from './counting/counts.js';
import type { Kernel } from './kernel.js';
import type { Layout } from './layout.js';
import type { CounterStatus, EngineHealth, EngineName } from './status.js';

/** The same object for as long as the target lives. Times are on the clock of `performance.now()`. */
export interface Target {
  /** Since the previous read. Valid until the next. */
  readonly delta: Counts;
  /** Since when it has been counted without a gap. */
  readonly sinceMs: number;
  /** Set in the last reading that has it. */
  readonly ended: boolean;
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
}

/** What an engine is to count. */
export interface Wanted {
  readonly cpus: boolean;
  /** The only CPUs to open anything on; undefined for all. */
  readonly cpuList: readonly number[] | undefined;
  /** CPUs outside that list, where the bpf engine still follows tasks as far as it can without interrupting them. */
  readonly isolatedCpus?: readonly number[] | undefined;
  /** How finely to tell who waits for whom. It needs `cpu-wait` in the plan. */
  readonly neighbours?: 'cgroups' | 'processes' | undefined;
  readonly processes: boolean;
  readonly threads: boolean;
  /** Whether idle tasks keep their descriptors in a shortage. */
  readonly keepIdleCounters: boolean;
  /** Lets an engine save the cost of a process that nobody asked for. It may report it all the same. */
  readonly process: (stat: TaskStat) => boolean;
  /** Undefined when no cgroup is wanted. */
  readonly cgroup: ((path: string) => boolean) | undefined;
}

/** Whether the user chose the CPUs. Otherwise `cpuList` leaves out only the isolated ones. */
export function isChosenCpusOnly({ cpuList, isolatedCpus }: Wanted): boolean {
  return cpuList !== undefined && !isolatedCpus?.length;
}

export const DEFAULT_BPF_MAP_SIZE = 16_384;

/** How the exporter shares out hardware counters. */
export interface Scheduling {
  /** How many counters of each core PMU to leave to other programs. */
  readonly reserve: number;
  /** How long a window of the gauges is expected to last. Each event gets a turn within it. */
  readonly windowMs: () => number;
  /** For changes of the schedule. Unlike the engine's log, it does not drop a message that comes again. */
  readonly log: Log;
}

export interface EngineContext {
  readonly kernel: Kernel;
  readonly paths: HostPaths;
  readonly plan: Plan;
  readonly layout: Layout;
  readonly wanted: Wanted;
  /** The entries in each of the bpf engine's two maps. */
  readonly bpfMapSize: number;
  /** The share of a CPU that the bpf engine's reads of hardware counters may take. Undefined for no limit. */
  readonly overheadMax?: number | undefined;
  /** Undefined for stat, which leaves multiplexing to the kernel and scales the raw counts as perf does. */
  readonly scheduling: Scheduling | undefined;
  readonly log: Log;
}

export interface Engine {
  readonly name: EngineName;
  /** The first read finds the targets and starts counting. Calls must not overlap. */
  read(): Promise<Reading>;
  /** By counter index, as of the latest read. Without a scheduler they stay those of the layout. */
  readonly statuses?: readonly CounterStatus[];
  health(): EngineHealth;
  close(): Promise<void>;
}

/** What the counter scheduler needs of an engine. */
export interface SchedulableEngine extends Engine {
  readonly bank: CounterBank;
  /**
   * Credits the instructions so far to the groups that had the turn. `sets` are those whose targets may have
   * run, and `isRestricted` says whether groups may be disabled from now on.
   */
  endTurn(sets: readonly CounterSet[], isRestricted: boolean): Promise<void>;
}
