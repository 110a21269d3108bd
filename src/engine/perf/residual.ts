import { addEstimate, type Counts, cellOf, ENABLED, RUNNING, raiseState, STATE } from '../counting/counts.js';
import { withUnscheduled } from '../counting/scaling.js';

// Tasks can exceed their CPUs because the two are read a moment apart, so the excess is carried forward to the next
// read. An excess that lasts is an error of the estimates, and decays so that it does not hide later counts.
const EXCESS_KEPT = 0.9;

/** What the CPUs counted and no task did: tasks too short-lived to attach to, skipped ones, and the idle loop. */
export class Residual {
  private readonly excess: number[] = [];

  constructor(private readonly counters: readonly number[]) {}

  of(host: Counts, tasks: Counts): Counts {
    const rest = new Float64Array(host.length);
    for (const counter of this.counters) {
      const enabled = cellOf(host, counter, ENABLED);
      const balance =
        withUnscheduled(host, counter) - withUnscheduled(tasks, counter) - (this.excess[counter] ?? 0);
      if (Number.isNaN(balance)) {
        addEstimate(rest, counter, 0, enabled, 0, enabled);
      } else {
        this.excess[counter] = Math.round(Math.max(0, -balance) * EXCESS_KEPT);
        addEstimate(rest, counter, Math.max(0, balance), enabled, cellOf(host, counter, RUNNING));
      }
      for (const side of [host, tasks]) raiseState(rest, counter, cellOf(side, counter, STATE));
    }
    return rest;
  }
}
