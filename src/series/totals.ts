import {
  ABSENT,
  CELLS,
  type Counts,
  coverageOf,
  ENABLED,
  ESTIMATE,
  estimateOf,
  INCOMPLETE,
  RUNNING,
  STATE,
} from '../engine/counting/counts.js';
import { canScaleByInstructions } from '../engine/counting/scaling.js';
import type { Plan } from '../plan/plan.js';
import { Columns } from './columns.js';
import { RecentRate } from './recent-rate.js';
import type { SeriesRow } from './scope-table.js';

/** The counters of a scope's series. They only rise. */
export class Totals {
  /** A cell is NaN until its counter has applied to one of the series' targets. */
  readonly sums: Columns;
  /** Counters that mean nothing at this scope, or on this host. */
  hidden: readonly number[] = [];
  /** The others. */
  shown: readonly number[];
  /** The counters that lack a part at the latest read, and must not pass as complete. */
  private readonly incomplete = new Map<SeriesRow, Set<number>>();
  /** By counter, for those that have been seen to miss some time. */
  private readonly rates = new Map<SeriesRow, (RecentRate | undefined)[]>();

  /** By counter, whether it is a level: the sum of what the targets give in one read, which may fall. */
  readonly isLevel: readonly boolean[];

  constructor(private readonly plan: Plan) {
    this.isLevel = plan.counters.map(({ event }) => event?.accounted?.isLevel === true);
    this.sums = new Columns(plan.counters.length, Number.NaN);
    this.shown = [...plan.counters.keys()];
  }

  /** Returns whether these are others than before. */
  hide(counters: readonly number[]): boolean {
    if (counters.join() === this.hidden.join()) return false;
    this.hidden = counters;
    this.shown = [...this.plan.counters.keys()].filter((counter) => !counters.includes(counter));
    return true;
  }

  beginRead(): void {
    this.incomplete.clear();
    const { cells, width } = this.sums;
    for (const [counter, isLevel] of this.isLevel.entries())
      for (let at = counter; isLevel && at < cells.length; at += width) cells[at] = Number.NaN;
  }

  /** Counts that were held over several reads say nothing of a level, and a level of 0 is none. */
  add(row: SeriesRow, delta: Counts, isOfThisRead = false): void {
    const { cells, width } = this.sums;
    const rates = this.rates.size > 0 ? this.rates.get(row) : undefined;
    for (let counter = 0, at = row.index * width, from = 0; counter < width; counter++, at++, from += CELLS) {
      const state = delta[from + STATE];
      if (state === ABSENT) continue;
      let count = delta[from + ESTIMATE] ?? 0;
      if (state === INCOMPLETE) {
        this.incomplete.set(row, (this.incomplete.get(row) ?? new Set<number>()).add(counter));
      } else if (rates?.[counter] || (delta[from + RUNNING] ?? 0) < (delta[from + ENABLED] ?? 0)) {
        count += this.rateOf(row, counter).fill(delta, counter, this.instructionsFor(delta, counter));
      }
      if (!this.isLevel[counter] || (isOfThisRead && count > 0)) cells[at] = (cells[at] || 0) + count;
    }
  }

  of(row: SeriesRow, counter: number): number {
    return this.sums.cells[row.index * this.sums.width + counter] ?? Number.NaN;
  }

  /** Writes a row's totals to `into` from `at` on, with NaN for each that is not known. */
  read(row: SeriesRow, into: Float64Array, at: number): void {
    const { cells, width } = this.sums;
    into.fill(Number.NaN, at, at + width);
    for (const counter of this.shown) into[at + counter] = cells[row.index * width + counter] ?? Number.NaN;
    if (this.incomplete.size === 0 && this.rates.size === 0) return;
    for (const counter of this.incomplete.get(row) ?? []) into[at + counter] = Number.NaN;
    for (const [counter, rate] of this.rates.get(row)?.entries() ?? [])
      if (rate?.isStale) into[at + counter] = Number.NaN;
  }

  /** What `read` gives for each of these rows, which must be all of them. */
  readAll(rows: readonly SeriesRow[]): Float64Array {
    const { width } = this.sums;
    const totals = this.sums.copyOfRows(rows.length);
    for (const counter of this.hidden)
      for (let at = counter; at < totals.length; at += width) totals[at] = Number.NaN;
    for (const row of [...this.incomplete.keys(), ...this.rates.keys()])
      this.read(row, totals, row.index * width);
    return totals;
  }

  /** Gives a row the totals that it had under another plan, for the counters that both plans have. */
  carryOver(row: SeriesRow, old: Totals, oldRow: SeriesRow): void {
    this.plan.counters.forEach(({ key }, counter) => {
      const oldCounter = old.plan.counters.findIndex((each) => each.key === key);
      if (oldCounter < 0) return;
      const total = old.sums.cells[oldRow.index * old.sums.width + oldCounter];
      this.sums.cells[row.index * this.sums.width + counter] = total ?? Number.NaN;
    });
  }

  forget(row: SeriesRow): void {
    this.incomplete.delete(row);
    this.rates.delete(row);
  }

  private rateOf(row: SeriesRow, counter: number): RecentRate {
    const rates = this.rates.get(row) ?? [];
    this.rates.set(row, rates);
    rates[counter] ??= new RecentRate(this.of(row, counter) > 0);
    return rates[counter];
  }

  /** The delta's instructions, or 0 if they cannot stand for the counter's work. */
  private instructionsFor(delta: Counts, counter: number): number {
    const { counters, instructions: at } = this.plan;
    if (at === undefined || at === counter || counters[counter]?.event?.encodings[0]?.kind !== 'core')
      return 0;
    const instructions = estimateOf(delta, at);
    return canScaleByInstructions(instructions, coverageOf(delta, at)) ? instructions : 0;
  }
}
