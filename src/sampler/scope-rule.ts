import type { Counts } from '../engine/counting/counts.js';
import type { Reading, Target } from '../engine/engine.js';
import type { TaskStat } from '../host/tasks.js';
import type { Labels, Scope } from '../workloads/scopes.js';

export const OTHER = '[other]';

/** How one scope turns targets into series. */
export interface ScopeRule<Subject extends Target> {
  readonly scope: Scope;
  /** The most series that may be live, beside `other` and `standing`. */
  readonly max: number;
  targets(reading: Reading): readonly Subject[];
  /**
   * Undefined for a target that is not selected. Targets with equal labels share a series. It is asked at every
   * read, and costs least when it gives the same object until the labels change.
   */
  labels(target: Subject): Labels | undefined;
  /** Changes when the labels of idle targets may have changed. */
  revision?(): number;
  /** The series that takes the counts of selected targets that have none. */
  readonly other?: Labels;
  /** More for `other`, which no target accounts for. */
  unattributed?(reading: Reading): Counts | undefined;
  /** Series that, like `other`, need no place under the budget and never end. */
  readonly standing?: readonly Labels[];
  /**
   * What becomes of a series whose targets have all ended, even in the read that first shows them.
   * `ends`: it gets their final totals. `lingers`: it also stays live for the retention time.
   * Without this, a target that was never seen alive has no series.
   */
  readonly whenEmpty?: 'ends' | 'lingers';
  /** Whether a target that is yet to run may take a free place. */
  listsIdle?(target: Subject): boolean;
  coreType?(target: Subject): string | undefined;
  stat?(target: Subject): TaskStat;
  /** Whether the scope's CPU time comes from /proc/stat. */
  readonly coarseTime?: boolean;
  /** Counters that mean nothing at this scope. */
  meaningless?(reading: Reading): readonly number[];
}

/** Keeps each target's labels for as long as the two things that they are made from stay the same. */
export function labelCache<First, Second>(
  make: (first: First, second: Second) => Labels | undefined,
): (target: Target, first: First, second: Second) => Labels | undefined {
  const cache = new WeakMap<Target, { first: First; second: Second; labels: Labels | undefined }>();
  return (target, first, second) => {
    const known = cache.get(target);
    if (known && known.first === first && known.second === second) return known.labels;
    const labels = make(first, second);
    cache.set(target, { first, second, labels });
    return labels;
  };
}
