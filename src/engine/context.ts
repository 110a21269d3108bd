// What an engine is given.
import type { HostPaths } from '../host/paths.js';
import type { TaskStat } from '../host/tasks.js';
import type { Plan } from '../plan/plan.js';
import type { Log } from '../support/log.js';
import type { Kernel } from './kernel/kernel.js';
import type { Layout } from './probe/layout.js';

export type CountedKind = 'cpus' | 'processes' | 'threads' | 'cgroups';

/** What an engine is to count. */
export interface Wanted {
  readonly cpus: boolean;
  /** The only CPUs to open anything on; undefined for all. */
  readonly cpuList: readonly number[] | undefined;
  /** CPUs outside that list, where the bpf engine still follows tasks as far as it can without interrupting them. */
  readonly isolatedCpus?: readonly number[] | undefined;
  /** How finely to tell who waits for whom. It needs `cpu-wait` in the plan. */
  readonly neighbours?: 'cgroups' | 'processes' | undefined;
  /** Which targets get a histogram of single waits. It needs `cpu-wait` in the plan. */
  readonly waitHistograms?: readonly CountedKind[] | undefined;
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
