import { addCounts, CELLS, type Counts, resetCounts } from '../engine/counting/counts.js';
import type { Plan } from '../plan/plan.js';
import { inRanges } from '../support/pacer.js';
import { Columns } from './columns.js';
import type { SeriesRow } from './scope-table.js';
import type { WindowEvaluator } from './window-evaluator.js';

/**
 * The gauges of a scope's series. All series share one window, and the counts of one that has no gauges for it
 * go to the window of `[other]`. So gauges such as CPU usage add up to the whole.
 */
export class Gauges {
  readonly values: Columns;
  readonly coverage = new Columns(1, Number.NaN);
  /** The counts of the open window, and of the last completed one. */
  readonly open: Columns;
  readonly completed: Columns;
  windowStartMs: number | undefined;
  private completedSeconds = 0;
  /** The number of the open window. */
  private window = 0;
  /** Rows that missed a part of their targets' counts in the open window, and so get no gauges for it. */
  private readonly partial = new Set<SeriesRow>();

  constructor(
    private readonly plan: Plan,
    private readonly evaluator: WindowEvaluator,
    /** The row of `[other]`, if the scope has it yet. */
    private readonly other: () => SeriesRow | undefined,
  ) {
    this.values = new Columns(plan.gauges.length, Number.NaN);
    this.open = new Columns(plan.counters.length * CELLS, 0);
    this.completed = new Columns(plan.counters.length * CELLS, 0);
  }

  add(row: SeriesRow, delta: Counts): void {
    addCounts(this.open.cells, delta, row.index * this.open.width);
    this.noteCounts(row);
  }

  markPartial(row: SeriesRow): void {
    this.partial.add(row);
  }

  /** Has every row evaluated at the end of the window, even an idle one. */
  invalidate(rows: readonly SeriesRow[]): void {
    for (const row of rows) row.dueWindow = Math.max(row.dueWindow, this.window);
  }

  /** Takes a row's gauges away at once, and hands its counts in both windows to `[other]`. */
  handOver(ended: readonly SeriesRow[]): void {
    const other = this.other();
    for (const row of ended) {
      this.moveCounts(this.open, row, other);
      this.moveCounts(this.completed, row, other);
      this.values.clearRow(row.index);
      this.coverage.clearRow(row.index);
      this.partial.delete(row);
      row.dueWindow = -1;
    }
    if (!other || ended.length === 0) return;
    this.noteCounts(other);
    if (this.completedSeconds > 0) this.evaluate(other, this.countsOf(this.completed, other));
  }

  async closeWindow(rows: readonly SeriesRow[], nowMs: number): Promise<void> {
    const startMs = this.windowStartMs ?? nowMs;
    if (nowMs <= startMs) return;
    const partial = [...this.partial];
    this.handOver(partial);
    this.windowStartMs = nowMs;
    this.completedSeconds = (nowMs - startMs) / 1000;
    if (this.plan.gauges.some(({ dependsOnWindowLength }) => dependsOnWindowLength)) this.invalidate(rows);
    for (const row of partial) row.dueWindow = -1;
    await inRanges(rows.length, (from, to) => this.closeRows(rows, from, to));
    this.window++;
    for (const row of partial) this.noteCounts(row);
  }

  /** Its gauges change at the end of this window, and again at the end of the next if it is idle then. */
  private noteCounts(row: SeriesRow): void {
    row.dueWindow = this.window + 1;
  }

  private closeRows(rows: readonly SeriesRow[], from: number, to: number): void {
    for (let at = from; at < to; at++) {
      const row = rows[at];
      if (!row || row.dueWindow < this.window) continue;
      const counts = this.countsOf(this.open, row);
      this.completed.cells.set(counts, row.index * this.completed.width);
      if (!row.isEnded) this.evaluate(row, counts);
      resetCounts(counts);
    }
  }

  private evaluate(row: SeriesRow, counts: Counts): void {
    const { cells, width } = this.values;
    this.coverage.cells[row.index] = this.evaluator.evaluate(
      row,
      counts,
      this.completedSeconds,
      cells,
      row.index * width,
    );
  }

  private moveCounts(window: Columns, from: SeriesRow, to: SeriesRow | undefined): void {
    const counts = this.countsOf(window, from);
    if (to) addCounts(window.cells, counts, to.index * window.width);
    resetCounts(counts);
  }

  private countsOf({ cells, width }: Columns, { index }: SeriesRow): Counts {
    return cells.subarray(index * width, (index + 1) * width);
  }
}
