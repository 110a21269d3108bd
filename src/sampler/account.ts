import {
  ABSENT,
  addCounts,
  blankCounts,
  CELLS,
  type Counts,
  cellOf,
  ENABLED,
  ESTIMATE,
  INCOMPLETE,
  RUNNING,
  resetCounts,
  STATE,
} from '../engine/counting/counts.js';
import { canScaleByInstructions } from '../engine/counting/scaling.js';
import type { TaskStat } from '../host/tasks.js';
import type { Plan } from '../plan/plan.js';
import { RecentRate } from './recent-rate.js';
import type { Series } from './snapshot.js';

/** The numbers behind one series: totals that only rise, the open window, and the gauges of the last one. */
export class Account {
  readonly window: Counts;
  readonly gauges: Float64Array;
  coverage = Number.NaN;
  /** Since when the open window has been counted. */
  windowStartMs = 0;
  endedMs: number | undefined;
  /** For a series that stands for one task. */
  task: TaskStat | undefined;
  /** Whether its row in the ledger's last table is out of date. */
  changed = true;
  /** Whether anything was booked to the open window. */
  active = true;
  /** Whether its gauges are those of any idle window, so that another need not be evaluated. */
  resting = false;
  /** By counter. NaN until the counter has applied to a delta. */
  private readonly totals: Float64Array;
  /** Counters that lack a part at the latest read, and must not pass as complete. */
  private incomplete: Set<number> | undefined;
  /** By counter, from when it is first seen to miss some time. */
  private rates: (RecentRate | undefined)[] | undefined;

  constructor(
    readonly series: Series,
    private readonly plan: Plan,
  ) {
    this.totals = new Float64Array(plan.counters.length).fill(Number.NaN);
    this.window = blankCounts(plan.counters.length);
    this.gauges = new Float64Array(plan.gauges.length).fill(Number.NaN);
  }

  /** The same series under another plan, with the totals of the counters that both have. */
  carriedOver(from: Plan, to: Plan): Account {
    const heir = new Account(this.series, to);
    heir.endedMs = this.endedMs;
    to.counters.forEach(({ key }, counter) => {
      const old = from.counters.findIndex((each) => each.key === key);
      heir.totals[counter] = this.totals[old] ?? Number.NaN;
    });
    return heir;
  }

  beginRead(): void {
    if (this.incomplete) this.wake();
    this.incomplete = undefined;
  }

  wake(): void {
    this.changed = true;
    this.active = true;
    this.resting = false;
  }

  add(delta: Counts): void {
    this.wake();
    addCounts(this.window, delta);
    for (let counter = 0; counter * CELLS < delta.length; counter++) {
      const state = cellOf(delta, counter, STATE);
      if (state === ABSENT) continue;
      const filled = state === INCOMPLETE ? 0 : this.fillUnscheduled(delta, counter);
      this.totals[counter] = (this.totals[counter] || 0) + cellOf(delta, counter, ESTIMATE) + filled;
      if (state === INCOMPLETE) this.incomplete = (this.incomplete ?? new Set<number>()).add(counter);
    }
  }

  /** NaN when it is not known. */
  total(counter: number): number {
    const isKnown = !this.incomplete?.has(counter) && !this.rates?.[counter]?.isStale;
    return isKnown ? (this.totals[counter] ?? Number.NaN) : Number.NaN;
  }

  startWindow(nowMs: number): void {
    if (this.active) resetCounts(this.window);
    this.active = false;
    this.windowStartMs = Math.max(this.windowStartMs, nowMs);
  }

  end(nowMs: number): void {
    this.wake();
    this.endedMs = nowMs;
    this.gauges.fill(Number.NaN);
    this.coverage = Number.NaN;
  }

  private fillUnscheduled(delta: Counts, counter: number): number {
    const enabled = cellOf(delta, counter, ENABLED);
    const isExact = cellOf(delta, counter, RUNNING) >= enabled && !this.rates?.[counter];
    if (enabled === 0 || isExact) return 0;
    this.rates ??= [];
    const rate = this.rates[counter] ?? new RecentRate();
    this.rates[counter] = rate;
    return rate.fill(delta, counter, this.instructionsFor(delta, counter));
  }

  /** The delta's instructions, or 0 if they cannot stand for the counter's work. */
  private instructionsFor(delta: Counts, counter: number): number {
    const { counters, instructions: at = -1 } = this.plan;
    if (counter === at || counters[counter]?.event?.encodings[0]?.kind !== 'core') return 0;
    const instructions = cellOf(delta, at, ESTIMATE);
    const isSteady = canScaleByInstructions(
      instructions,
      cellOf(delta, at, ENABLED),
      cellOf(delta, at, RUNNING),
    );
    return isSteady ? instructions : 0;
  }
}
