import type { TaskMetadata } from '../engine/reading.js';
import type { TaskStat } from '../host/tasks.js';
import type { Labels } from '../workloads/labels.js';
import type { Scope } from './scopes/index.js';

/** The same object for as long as the series lives, so outputs can cache by it in a WeakMap. */
export interface Series {
  readonly labels: Labels;
  /** On hybrid CPUs, the `core_type` that metrics made from core-PMU events add at `core` and `cpu` scope. */
  readonly coreType: string | undefined;
  /** When its totals were zero, in milliseconds since the epoch. */
  readonly startTimeMs: number;
}

/** One scope's numbers at one read, a row for each series. A cell that is not finite has no sample. */
export interface ScopeTable {
  readonly scope: Scope;
  readonly series: readonly Series[];
  /** The task that a row stands for, as it was when it last ran. */
  readonly tasks: readonly (TaskStat | undefined)[];
  /** That task's cgroup and user, where the engine knows them. */
  readonly metadata?: readonly (TaskMetadata | undefined)[];
  /** Whether a row's series has ended, so that its totals are final. */
  readonly ended: readonly boolean[];
  /** The ended series whose targets live on, and have lost their place under the budget. */
  readonly displaced?: ReadonlySet<Series>;
  /** Only if `--wait-histogram` names the scope: `waitHistogram[row * WAIT_HISTOGRAM_WIDTH + column]`. */
  readonly waitHistogram?: Float64Array;
  /** Raw counts, scaled for multiplexing: `totals[row * plan.counters.length + counter]`. */
  readonly totals: Float64Array;
  /** The new series whose totals still read zero for `--scrape-interval`. No rate may be taken from those. */
  readonly heldAtZero?: ReadonlySet<Series>;
  /** Over the last completed window: `gauges[row * plan.gauges.length + gauge]`. */
  readonly gauges: Float64Array;
  /** The row's lowest running/enabled share in that window; NaN when nothing was multiplexed. */
  readonly coverage: Float64Array;
  /** Ended series that made room for live ones before their retention was over, since the start. */
  readonly evicted?: number;
  /** The wait of the series that really wait, by who had the CPU. Each has an entry for `[other]`. */
  readonly waitsBy?: WaitsByNeighbour | undefined;
}

export interface WaitsByNeighbour {
  /** Each has the labels of the series that waited, and then the neighbour's, such as `by_cgroup`. */
  readonly series: readonly Series[];
  readonly totalsNs: Float64Array;
}

/** A series that is exported, and where its numbers are in the columns of `Totals` and `Gauges`. */
export interface SeriesRow {
  readonly series: Series;
  /** It falls when earlier rows are dropped. */
  index: number;
  task: TaskStat | undefined;
  metadata: TaskMetadata | undefined;
  isEnded: boolean;
  /** The number of the last window at whose end its gauges can change. */
  dueWindow: number;
  /** Until then its totals are exported as zero, so that a scrape sees them before they rise. */
  readonly zeroUntilMs: number;
}
