import { groupBy } from '../../support/group-by.js';
import { perObject } from '../../support/memo.js';
import type { AggregationKind } from '../aggregation.js';
import type { StatEvent } from '../event.js';
import type { Display } from '../options/display.js';
import { type Figure, isRate } from '../ratios.js';
import { countAt, type Period, type StatRow } from '../rows.js';
import type { Times } from '../sample.js';
import { type NumberStyle, TextBuffer } from './text.js';

const INTERVALS_PER_HEADING = 25;
const CLEAR_SCREEN = '\x1b[H\x1b[2J';

/** What all the lines of an output have in common. */
export interface Shape extends Display {
  readonly kind: AggregationKind;
  readonly hasCgroups: boolean;
  readonly hasNoise: boolean;
  readonly unitWidth: number;
  readonly isColoured: boolean;
}

/** Seconds since the start for an interval; `summary` for the totals after intervals. */
export type Timestamp = number | 'summary' | undefined;

/** The columns of --metric-only, with what one line has in each. */
export type Cells = readonly (readonly [column: string, figure: Figure | undefined])[];

export const runningPercent = ({ enabled, running }: Period, at: number): number =>
  enabled[at] === running[at] ? 100 : (100 * countAt(running, at)) / countAt(enabled, at);

/** A bucket's figures by their column. A unit that comes again, as for `:u` and `:k`, is numbered. */
function figuresByColumn(rows: readonly StatRow[], period: Period): Map<string, Figure> {
  const shown = rows.flatMap((row) => row.figures(period)).filter((figure) => !isRate(figure));
  return new Map(
    [...groupBy(shown, ({ unit }) => unit)].flatMap(([unit, figures]) =>
      figures.map((figure, at) => [at === 0 ? unit : `${unit} ${at + 1}`, figure] as const),
    ),
  );
}

/** Makes the bytes of intervals and of totals, which are good until the next call. Each format has a subclass. */
export abstract class Printer {
  protected readonly out = new TextBuffer();
  /** Names are escaped and padded once, not in each interval. */
  protected readonly leadOf = perObject((row: StatRow) => this.lead(row));
  protected readonly namesOf = perObject((event: StatEvent) => this.names(event));
  /** Those of --metric-only. One that has appeared stays, so that the others keep their places. */
  private readonly columns = new Set<string>();
  private intervals = 0;

  constructor(protected readonly shape: Shape) {}

  /** What each line starts with. */
  protected abstract time(timestamp: Timestamp): string;
  /** What stands between the time and the count. */
  protected abstract lead(row: StatRow): string;
  /** What follows the count. */
  protected abstract names(event: StatEvent): string;
  /** Writes a row's line, and one more for each figure after the first. */
  protected abstract writeRow(time: string, row: StatRow, period: Period, figures: readonly Figure[]): void;
  protected abstract writeMetrics(time: string, first: StatRow, cells: Cells): void;
  /** Above intervals, and above the `columns` of --metric-only. */
  protected heading?(isInterval: boolean, columns?: readonly string[]): string;

  interval(period: Period, seconds: number): Uint8Array {
    const { clearScreen, format } = this.shape;
    const index = this.intervals++;
    const headed = index === 0 || clearScreen || (format === 'human' && index % INTERVALS_PER_HEADING === 0);
    if (clearScreen) this.out.text(CLEAR_SCREEN);
    this.writeBody(period, seconds, headed);
    return this.out.take();
  }

  totals(period: Period, _title: string, _runs: readonly Times[]): Uint8Array {
    const isSummary = this.intervals > 0;
    this.writeBody(period, isSummary && this.shape.csvSummary ? 'summary' : undefined, !isSummary);
    return this.out.take();
  }

  /** A count in its unit, or why there is none. */
  protected writeCount({ event, at }: StatRow, period: Period, width = 0, style?: NumberStyle): void {
    const count = countAt(period.value, at);
    const decimals = this.shape.format === 'json' ? 6 : Number.isInteger(event.scale) ? 0 : 2;
    const absence = event.unsupported ? '<not supported>' : '<not counted>';
    if (Number.isNaN(count)) this.out.spaces(width - absence.length).text(absence);
    else this.out.number(Math.round(count) * event.scale, decimals, width, style);
  }

  protected writeBody(period: Period, timestamp: Timestamp, headed: boolean): void {
    const { out, shape } = this;
    const [time, isInterval] = [this.time(timestamp), typeof timestamp === 'number'];
    if (!shape.metricOnly) {
      if (headed && isInterval) out.text(this.heading?.(isInterval) ?? '');
      for (const row of period.rows) {
        const figures = row.figures(period);
        // An event that was not counted is no zero, and a metric that was asked for keeps its line.
        const isHidden = shape.hideZeroEvents && period.value[row.at] === 0 && !figures[0]?.requested;
        if (!isHidden) this.writeRow(time, row, period, figures);
      }
      return;
    }
    const targets = [...groupBy(period.rows, ({ target }) => target).values()];
    const lines = targets.map((own) => ({ first: own[0], figures: figuresByColumn(own, period) }));
    const known = this.columns.size;
    for (const { figures } of lines) for (const column of figures.keys()) this.columns.add(column);
    const columns = [...this.columns];
    if (headed || columns.length > known) out.text(this.heading?.(isInterval, columns) ?? '');
    for (const { first, figures } of lines) {
      const cells = columns.map((column) => [column, figures.get(column)] as const);
      this.writeMetrics(time, first, cells);
    }
  }
}
