import type { Target } from '../engine/reading.js';
import type { Labels } from '../workloads/labels.js';
import type { RecentCpuTime } from './admission.js';
import type { SeriesRow } from './scope-table.js';

/**
 * - `idle`: it has targets, but they have not run and the scope lists only those that have.
 * - `waiting`: it has targets, and no place under the budget. Their counts go to `[other]`.
 * - `active`: it has targets and a place.
 * - `empty`: its targets are gone, and it keeps its place for a while in case more come.
 * - `displaced`: it is waiting, and still exports the totals from when it had a place.
 * - `ended`: it exports its final totals for the retention time.
 * - `permanent`: it needs no place and never ends, as `[other]`.
 */
export type SeriesState = 'idle' | 'waiting' | 'active' | 'empty' | 'displaced' | 'ended' | 'permanent';

/** One set of labels in a scope, whether or not it is exported. */
export interface TrackedSeries extends RecentCpuTime {
  readonly labels: Labels;
  state: SeriesState;
  /** Undefined while it exports nothing. */
  row: SeriesRow | undefined;
  /** How many live targets have these labels, and the last one that a read reported. */
  members: number;
  latest: Target | undefined;
  /** When it last had a member, and when it lost its place. */
  emptyMs: number;
  endedMs: number;
  /** The last read up to which its targets ran and it did not get their counts. */
  missedMs: number;
}

/** A scope's series, by the key of their labels and by their state. */
export class SeriesIndex {
  readonly byKey = new Map<string, TrackedSeries>();
  private readonly byState = new Map<SeriesState, Set<TrackedSeries>>();

  create(key: string, labels: Labels, state: SeriesState): TrackedSeries {
    const never = Number.NEGATIVE_INFINITY;
    const series = {
      labels,
      state,
      row: undefined,
      members: 0,
      latest: undefined,
      activityNs: 0,
      activityMs: 0,
      emptyMs: never,
      endedMs: never,
      missedMs: never,
    };
    this.byKey.set(key, series);
    this.inState(state).add(series);
    return series;
  }

  inState(state: SeriesState): Set<TrackedSeries> {
    const all = this.byState.get(state) ?? new Set();
    this.byState.set(state, all);
    return all;
  }

  move(series: TrackedSeries, state: SeriesState): void {
    if (series.state === state) return;
    this.inState(series.state).delete(series);
    this.inState(state).add(series);
    series.state = state;
  }

  delete(key: string, series: TrackedSeries): void {
    this.inState(series.state).delete(series);
    this.byKey.delete(key);
  }
}
