import { addCounts, CELLS, type Counts, resetCounts } from '../engine/counting/counts.js';
import type { Plan } from '../plan/plan.js';
import { Pacer } from '../support/pacer.js';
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
  /** The rows with counts in the open window, and in the completed one. The others' gauges stay as they are. */
  private inOpen = new Set<SeriesRow>();
  private inCompleted = new Set<SeriesRow>();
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
    this.inOpen.add(row);
  }

  markPartial(row: SeriesRow): void {
    this.partial.add(row);
  }

  /** Has every row evaluated at the end of the window, even an idle one. */
  invalidate(rows: readonly SeriesRow[]): void {
    for (const row of rows) if (!row.isEnded) this.inCompleted.add(row);
  }

  /** Takes a row's gauges away at once, and hands its counts in both windows to `[other]`. */
  handOver(ended: readonly SeriesRow[]): void {
    const other = this.other();
    for (const row of ended) {
      this.moveCounts(this.open, row, other);
      this.moveCounts(this.completed, row, other);
      this.values.clearRow(row.index);
      this.coverage.clearRow(row.index);
      for (const rows of [this.inOpen, this.inCompleted, this.partial]) rows.delete(row);
    }
    if (!other || ended.length === 0) return;
    this.inOpen.add(other);
    if (this.completedSeconds > 0) this.evaluate(other, this.countsOf(this.completed, other));
  }

  async closeWindow(rows: readonly SeriesRow[], nowMs: number): Promise<void> {
    const startMs = this.windowStartMs ?? nowMs;
    if (nowMs <= startMs) return;
    const partial = [...this.partial];
    this.handOver(partial);
    this.windowStartMs = nowMs;
    this.completedSeconds = (nowMs - startMs) / 1000;
    const isTimed = this.plan.gauges.some(({ dependsOnWindowLength }) => dependsOnWindowLength);
    const changed = new Set(isTimed ? rows : [...this.inOpen, ...this.inCompleted]);
    for (const row of partial) changed.delete(row);
    const pacer = new Pacer();
    for (const row of changed) {
      const counts = this.countsOf(this.open, row);
      this.completed.cells.set(counts, row.index * this.completed.width);
      if (!row.isEnded) this.evaluate(row, counts);
      resetCounts(counts);
      if (pacer.isDue()) await pacer.rest();
    }
    this.inCompleted = this.inOpen;
    this.inOpen = new Set(partial);
  }

  private evaluate(row: SeriesRow, counts: Counts): void {
    this.evaluator.evaluate(
      row,
      counts,
      this.completedSeconds,
      this.values.cells,
      row.index * this.values.width,
    );
    this.coverage.cells[row.index] = this.evaluator.coverageOf(counts);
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
