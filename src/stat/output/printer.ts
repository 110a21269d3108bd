import { groupBy } from '../../support/group-by.js';
import { printable } from '../../support/printable.js';
import type { AggregationKind } from '../aggregation.js';
import type { StatEvent } from '../event.js';
import type { Display } from '../options/display.js';
import { type Figure, isRate } from '../ratios.js';
import type { StatRow } from '../rows.js';
import { CsvLayout } from './csv.js';
import { footerOf, type Times } from './footer.js';
import { HumanLayout, type HumanStyle } from './human.js';
import { JsonLayout } from './json.js';
import type { Layout, Shape, Timestamp } from './layout.js';

const INTERVALS_PER_HEADING = 25;
const CLEAR_SCREEN = '\x1b[H\x1b[2J';

export function shapeOf(events: readonly StatEvent[], kind: AggregationKind, runs: number): Shape {
  return {
    kind,
    hasCgroups: events.some(({ cgroup }) => cgroup),
    hasNoise: runs > 1,
    unitWidth: Math.max(4, ...events.map(({ unit }) => unit.length)),
  };
}

/** A bucket's figures by their column. A unit that comes again, as for `:u` and `:k`, is numbered. */
function figuresByColumn(rows: readonly StatRow[]): Map<string, Figure> {
  const shown = rows.flatMap(({ figures }) => figures).filter((figure) => !isRate(figure));
  return new Map(
    [...groupBy(shown, ({ unit }) => unit)].flatMap(([unit, figures]) =>
      figures.map((figure, at) => [at === 0 ? unit : `${unit} ${at + 1}`, figure] as const),
    ),
  );
}

/** An event that was not counted is no zero, and a metric that was asked for keeps its line. */
function isMoreThanZero({ value, figures }: StatRow): boolean {
  return value !== 0 || figures.some(({ requested }) => requested);
}

/** Makes the text of intervals and of totals. */
export class Printer {
  private readonly layout: Layout;
  /** Those of --metric-only. One that has appeared stays, so that the others keep their places. */
  private readonly columns = new Set<string>();
  private intervals = 0;

  constructor(
    private readonly display: Display,
    shape: Shape,
    private readonly style: HumanStyle,
  ) {
    if (display.format === 'human') this.layout = new HumanLayout(shape, style);
    else
      this.layout =
        display.format === 'csv' ? new CsvLayout(shape, display.separator) : new JsonLayout(shape);
  }

  interval(rows: readonly StatRow[], seconds: number): string {
    const { clearScreen, format } = this.display;
    const index = this.intervals++;
    const headed = index === 0 || clearScreen || (format === 'human' && index % INTERVALS_PER_HEADING === 0);
    return (clearScreen ? CLEAR_SCREEN : '') + this.body(rows, seconds, headed);
  }

  totals(rows: readonly StatRow[], title: string, runs: readonly Times[]): string {
    const { format, csvSummary, table } = this.display;
    const isSummary = this.intervals > 0;
    if (format !== 'human')
      return this.body(rows, isSummary && csvSummary ? 'summary' : undefined, !isSummary);
    const repeats = runs.length > 1 ? ` (${runs.length} runs)` : '';
    const heading = `\n Performance counter stats for ${printable(title)}${repeats}:\n\n`;
    const footer = footerOf(runs, table, this.style.numbers);
    return heading + this.body(rows, undefined, true) + (rows.length > 0 ? footer : footer.slice(1));
  }

  private body(rows: readonly StatRow[], timestamp: Timestamp, headed: boolean): string {
    const layout = this.layout;
    const isInterval = typeof timestamp === 'number';
    if (!this.display.metricOnly) {
      const heading = headed && isInterval ? layout.heading?.() : '';
      const shown = this.display.hideZeroEvents ? rows.filter(isMoreThanZero) : rows;
      return (heading ?? '') + shown.map((row) => layout.row(row, timestamp)).join('');
    }
    const scopes = groupBy(rows, ({ bucket, event }) => `${bucket.name}\0${event.cgroup ?? ''}`);
    const lines = [...scopes.values()].map((own) => ({ first: own[0], figures: figuresByColumn(own) }));
    const known = this.columns.size;
    for (const { figures } of lines) for (const column of figures.keys()) this.columns.add(column);
    const columns = [...this.columns];
    const heading = headed || columns.length > known ? layout.metricHeading?.(columns, isInterval) : '';
    const texts = lines.map(({ first, figures }) => {
      const cells = columns.map((column) => [column, figures.get(column)] as const);
      return first ? layout.metricRow(first, cells, timestamp) : '';
    });
    return (heading ?? '') + texts.join('');
  }
}
