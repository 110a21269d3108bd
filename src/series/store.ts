import { type Counts, zerosLike } from '../engine/counting/counts.js';
import { addWaits, WAIT_HISTOGRAM_WIDTH } from '../events/wait-histogram.js';
import type { Plan } from '../plan/plan.js';
import { Columns } from './columns.js';
import { Gauges } from './gauges.js';
import type { Held } from './held-counts.js';
import type { ScopeTable, Series, SeriesRow } from './scope-table.js';
import type { Scope } from './scopes/index.js';
import { Totals } from './totals.js';
import { WindowEvaluator } from './window-evaluator.js';

/** The numbers of a scope's exported series, a row for each in the order in which they began. */
export class SeriesStore {
  readonly totals: Totals;
  readonly gauges: Gauges;
  rows: SeriesRow[] = [];
  /** Tables share this while the rows stay the same, so that outputs can keep what they make of it. */
  private series: readonly Series[] | undefined;
  /** The latest of the rows'. */
  private zeroUntilMs = 0;
  private readonly histograms: Columns | undefined;
  /** Whether the engine gives histograms. Without them the rows keep what they had, and are unknown. */
  knowsHistograms = false;
  private readonly columns: readonly Columns[];

  constructor(
    private readonly scope: Scope,
    plan: Plan,
    isMadeOfCpus: boolean,
    other: () => SeriesRow | undefined,
    hasHistograms = false,
  ) {
    this.totals = new Totals(plan);
    this.gauges = new Gauges(plan, new WindowEvaluator(plan, this.totals, scope, isMadeOfCpus), other);
    const { values, coverage, open, completed } = this.gauges;
    if (hasHistograms) this.histograms = new Columns(WAIT_HISTOGRAM_WIDTH, 0);
    this.columns = [this.totals.sums, values, coverage, open, completed, this.histograms ?? []].flat();
  }

  beginRead(hidden: readonly number[], nowMs: number): void {
    const { totals, gauges } = this;
    if (totals.hide(hidden)) gauges.invalidate(this.rows);
    totals.beginRead();
    gauges.windowStartMs ??= nowMs;
  }

  addRow(series: Series, zeroUntilMs: number): SeriesRow {
    const row = {
      series,
      index: this.rows.length,
      task: undefined,
      metadata: undefined,
      isEnded: false,
      dueWindow: -1,
      zeroUntilMs,
    };
    for (const columns of this.columns) columns.clearRow(row.index);
    this.rows.push(row);
    this.zeroUntilMs = Math.max(this.zeroUntilMs, zeroUntilMs);
    this.series = undefined;
    return row;
  }

  add(row: SeriesRow, delta: Counts, histogram?: Float64Array): void {
    this.totals.add(row, delta, true);
    this.gauges.add(row, delta);
    this.addHistogram(row, histogram);
  }

  /** What was held back is of earlier reads, so it has no part in the gauges. */
  addHeld(row: SeriesRow, { counts, waitHistogram }: Held): void {
    this.totals.add(row, counts);
    this.addHistogram(row, waitHistogram);
  }

  /** Gives a new row the totals that it had before a reload. */
  carryOver(row: SeriesRow, old: SeriesStore, oldRow: SeriesRow): void {
    this.totals.carryOver(row, old.totals, oldRow);
    this.addHistogram(row, old.histograms?.cells.subarray(oldRow.index * WAIT_HISTOGRAM_WIDTH));
  }

  /** A gauge needs its counters to have totals, so those start at zero. */
  addToGauges(row: SeriesRow, delta: Counts): void {
    this.totals.add(row, zerosLike(delta));
    this.gauges.add(row, delta);
  }

  dropRows(dropped: ReadonlySet<SeriesRow | undefined>): void {
    if (dropped.size === 0) return;
    for (const row of this.rows) if (dropped.has(row)) this.totals.forget(row);
    this.rows = this.rows.filter((row) => !dropped.has(row));
    this.series = undefined;
    this.rows.forEach((row, index) => {
      for (const columns of this.columns) columns.moveRow(row.index, index);
      row.index = index;
    });
  }

  /** A copy, which later reads do not change. */
  table(evicted: number, nowMs: number): ScopeTable {
    const { scope, rows, gauges } = this;
    this.series ??= rows.map(seriesOf);
    const held =
      nowMs < this.zeroUntilMs ? rows.filter((row) => !row.isEnded && nowMs < row.zeroUntilMs) : [];
    return {
      scope,
      evicted,
      series: this.series,
      tasks: rows.map(taskOf),
      metadata: rows.map(metadataOf),
      ended: rows.map(isEnded),
      totals: this.exportedTotals(held),
      ...(this.histograms && { waitHistogram: this.exportedHistograms(this.histograms, held) }),
      heldAtZero: new Set(held.map(seriesOf)),
      gauges: gauges.values.copyOfRows(rows.length),
      coverage: gauges.coverage.copyOfRows(rows.length),
    };
  }

  private addHistogram({ index }: SeriesRow, histogram: Float64Array | undefined): void {
    if (histogram && this.histograms)
      addWaits(this.histograms.cells, histogram, index * WAIT_HISTOGRAM_WIDTH);
  }

  private exportedHistograms(histograms: Columns, held: readonly SeriesRow[]): Float64Array {
    const cells = histograms.copyOfRows(this.rows.length);
    for (const { index } of held) cells.fill(0, index * histograms.width, (index + 1) * histograms.width);
    return this.knowsHistograms ? cells : cells.fill(Number.NaN);
  }

  private exportedTotals(held: readonly SeriesRow[]): Float64Array {
    const totals = this.totals.readAll(this.rows);
    const { width } = this.totals.sums;
    for (const { index } of held) {
      for (let at = index * width; at < (index + 1) * width; at++)
        if (!Number.isNaN(totals[at]) && !this.totals.isLevel[at % width]) totals[at] = 0;
    }
    return totals;
  }
}

const seriesOf = (row: SeriesRow): Series => row.series;
const taskOf = (row: SeriesRow): SeriesRow['task'] => row.task;
const metadataOf = (row: SeriesRow): SeriesRow['metadata'] => row.metadata;
const isEnded = (row: SeriesRow): boolean => row.isEnded;
