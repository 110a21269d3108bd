import { printable } from '../../support/printable.js';
import { type AggregationKind, isCpuSet } from '../aggregation.js';
import type { Figure } from '../ratios.js';
import type { StatRow } from '../rows.js';
import {
  type Cells,
  countText,
  type Layout,
  runningPercent,
  type Shape,
  type Timestamp,
  timeText,
} from './layout.js';
import { fixed, localized, type NumberStyle } from './numbers.js';

const COUNT_WIDTH = 18;
const NAME_WIDTH = 32;
const UNCOUNTED_NAME_WIDTH = 25;
const FIGURE_WIDTH = 35;
const FURTHER_FIGURE_INDENT = 49;
const METRIC_COLUMN_WIDTH = 20;
const [RED, GREEN, PLAIN] = ['\x1b[31m', '\x1b[32m', '\x1b[m'];

/** The heading over a bucket's name, and the width that the name takes. */
const BUCKET_COLUMNS: Readonly<Record<AggregationKind, readonly [heading: string, width: number]>> = {
  global: ['', 0],
  cpu: ['CPU        ', 10],
  thread: ['            comm-pid      ', 25],
  port: ['   port         ', 7],
  socket: ['socket cpus ', 6],
  node: ['node   cpus ', 6],
  die: ['die          cpus ', 12],
  core: ['core            cpus ', 15],
  cluster: ['cluster            cpus ', 18],
  cache: ['cache              cpus ', 18],
};

export interface HumanStyle {
  readonly numbers: NumberStyle;
  readonly groupDigits: boolean;
  readonly colour: boolean;
}

export class HumanLayout implements Layout {
  constructor(
    private readonly shape: Shape,
    private readonly style: HumanStyle,
  ) {}

  heading(): string {
    const { kind, unitWidth } = this.shape;
    const counts = 'counts'.padStart(COUNT_WIDTH);
    return `#           time ${BUCKET_COLUMNS[kind][0]}${counts} ${'unit'.padStart(unitWidth)} events\n`;
  }

  row(row: StatRow, timestamp: Timestamp): string {
    const { event, value, noise, figures } = row;
    const { numbers, groupDigits } = this.style;
    const lead = this.lead(row, timestamp);
    const count = localized(countText(row), numbers, groupDigits).padStart(COUNT_WIDTH);
    const unit = printable(event.unit).padEnd(this.shape.unitWidth);
    const name = printable(event.name).padEnd(value === undefined ? UNCOUNTED_NAME_WIDTH : NAME_WIDTH);
    const cgroup = this.shape.hasCgroups ? ` ${printable(event.cgroup ?? '')}` : '';
    const comments = (figures.length > 0 ? figures : [undefined])
      .map((figure) => this.comment(figure))
      .join(`\n${lead}${' '.repeat(FURTHER_FIGURE_INDENT)}`);
    const deviation = noise ? `  ( +-${localized(fixed(noise, 2), numbers).padStart(6)}% )` : '';
    const share = row.running === row.enabled ? '' : `  (${localized(runningPercent(row), numbers)}%)`;
    return `${lead}${count} ${unit} ${name}${cgroup}${comments}${deviation}${share}\n`;
  }

  metricHeading(columns: readonly string[], isInterval: boolean): string {
    const [heading] = BUCKET_COLUMNS[this.shape.kind];
    const plain = this.shape.kind === 'port' ? heading : ' '.repeat(heading.length);
    const lead = isInterval ? `#           time ${heading}` : plain;
    return `${lead}${columns.map((column) => `${printable(column).padStart(widthOf(column))} `).join('')}\n`;
  }

  metricRow(first: StatRow, cells: Cells, timestamp: Timestamp): string {
    const texts = cells.map(
      ([column, figure]) => `${this.painted(this.number(figure).padStart(widthOf(column)), figure)} `,
    );
    const cgroup = this.shape.hasCgroups ? printable(first.event.cgroup ?? '') : '';
    return `${this.lead(first, timestamp)}${texts.join('')}${cgroup}\n`;
  }

  private lead({ bucket, cpus }: StatRow, timestamp: Timestamp): string {
    const { kind } = this.shape;
    const time = typeof timestamp === 'number' ? `${timeText(timestamp)} ` : '';
    if (kind === 'global') return time;
    const name = printable(bucket.name);
    const indent = kind === 'thread' ? ' '.repeat(Math.max(0, 16 - name.lastIndexOf('-'))) : '';
    const size = isCpuSet(kind) ? `${String(cpus).padStart(4)} ` : '';
    return `${time}${(indent + name).padEnd(BUCKET_COLUMNS[kind][1])} ${size}`;
  }

  private number(figure: Figure | undefined): string {
    if (figure?.value === undefined) return '';
    const suffix = figure.suffix ?? '';
    const number = localized(fixed(figure.value, figure.decimals), this.style.numbers);
    return number.padStart(suffix.length === 1 ? 7 : 8) + suffix;
  }

  private comment(figure: Figure | undefined): string {
    if (!figure || (figure.value === undefined && !figure.requested)) return ' '.repeat(FIGURE_WIDTH);
    const number = this.number(figure) || '?'.padStart(8);
    const unit = printable(figure.unit).padEnd(FIGURE_WIDTH - number.length - 4);
    return ` # ${this.painted(number, figure)} ${unit}`;
  }

  private painted(text: string, figure: Figure | undefined): string {
    if (!this.style.colour || figure?.alarming === undefined) return text;
    return `${figure.alarming ? RED : GREEN}${text}${PLAIN}`;
  }
}

const widthOf = (column: string): number => Math.max(METRIC_COLUMN_WIDTH, column.length + 1);
