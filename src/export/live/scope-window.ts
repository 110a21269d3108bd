import type { Snapshot } from '../../sampler/snapshot.js';
import type { ScopeTable } from '../../series/scope-table.js';
import type { PlannedMeasure } from './measures.js';

/** One scope between two closes of the window. */
export class ScopeWindow {
  readonly earlier: ScopeTable | undefined;
  private readonly earlierRows: Int32Array;

  constructor(
    readonly table: ScopeTable,
    private readonly after: Snapshot,
    private readonly before: Snapshot | undefined,
  ) {
    this.earlier = before?.tables.find(({ scope }) => scope === table.scope);
    this.earlierRows = new Int32Array(table.series.length).fill(-1);
    // Rows keep their order, and new ones come last, so one pass pairs them.
    const earlier = this.earlier?.series ?? [];
    for (let at = 0, row = 0; at < earlier.length; at++)
      if (earlier[at] === table.series[row]) this.earlierRows[row++] = at;
  }

  /** NaN if it is not known. */
  value(row: number, { screen, index }: PlannedMeasure): number {
    const { table, after } = this;
    if (table.ended[row]) return Number.NaN;
    if (screen === undefined) return this.rate(row, index);
    return table.gauges[row * after.plan.gauges.length + index] ?? Number.NaN;
  }

  /** In the counter's unit per second. A series that is new may have missed a part of the window, and has none. */
  rate(row: number, counter: number): number {
    const { table, earlier, after, before } = this;
    const { counters } = after.plan;
    const earlierRow = this.earlierRows[row] ?? -1;
    if (!earlier || !before || earlierRow < 0 || earlier.ended[earlierRow]) return Number.NaN;
    const series = table.series[row];
    if (series && earlier.heldAtZero?.has(series)) return Number.NaN;
    const now = table.totals[row * counters.length + counter] ?? Number.NaN;
    const then = earlier.totals[earlierRow * counters.length + counter] ?? Number.NaN;
    return ((now - then) * (counters[counter]?.scale ?? 1) * 1000) / (after.timeMs - before.timeMs);
  }
}
