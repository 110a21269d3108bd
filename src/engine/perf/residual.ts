import {
  ABSENT,
  addEstimate,
  blankCounts,
  type Counts,
  cellOf,
  ENABLED,
  ESTIMATE,
  RUNNING,
  raiseState,
  STATE,
  sumOf,
  UNSCHEDULED,
} from '../counting/counts.js';
import type { Target } from '../engine.js';

// Tasks can exceed their CPUs because the two are read a moment apart, so the excess is carried forward to the next
// read. An excess that lasts is an error of the estimates, and decays so that it does not hide later counts.
const EXCESS_KEPT = 0.9;

/** The targets' counts with their unscheduled time at the rate of the rest. NaN if none of it was measured. */
function estimateOf(targets: readonly Target[], counter: number): number {
  const [enabled, unscheduled] = [sumOf(targets, counter, ENABLED), sumOf(targets, counter, UNSCHEDULED)];
  const estimate = sumOf(targets, counter, ESTIMATE);
  return unscheduled === 0 ? estimate : Math.round(estimate * (enabled / (enabled - unscheduled)));
}

/** What the CPUs counted and no task did: tasks too short-lived to attach to, skipped ones, and the idle loop. */
export class Residual {
  private readonly excess: Float64Array;

  constructor(
    private readonly counterCount: number,
    private readonly counters: readonly number[],
  ) {
    this.excess = new Float64Array(counterCount);
  }

  of(cpus: readonly Target[], tasks: readonly Target[]): Counts {
    const rest = blankCounts(this.counterCount);
    for (const counter of this.counters) {
      const having = cpus.filter(({ delta }) => cellOf(delta, counter, STATE) !== ABSENT);
      const enabled = sumOf(having, counter, ENABLED);
      const balance = estimateOf(having, counter) - estimateOf(tasks, counter) - (this.excess[counter] ?? 0);
      if (Number.isNaN(balance)) {
        addEstimate(rest, counter, 0, enabled, 0, enabled);
      } else {
        this.excess[counter] = Math.round(Math.max(0, -balance) * EXCESS_KEPT);
        addEstimate(rest, counter, Math.max(0, balance), enabled, sumOf(having, counter, RUNNING));
      }
      for (const { delta } of having) raiseState(rest, counter, cellOf(delta, counter, STATE));
      for (const { delta } of tasks) raiseState(rest, counter, cellOf(delta, counter, STATE));
    }
    return rest;
  }
}
