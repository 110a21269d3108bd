import { memoized, perObject } from '../../support/memo.js';
import { printable } from '../../support/printable.js';
import { type AggregationKind, isCpuSet } from '../aggregation.js';
import { spreadOf } from '../aggregator.js';
import type { StatEvent } from '../event.js';
import type { Figure } from '../ratios.js';
import type { Period, StatRow } from '../rows.js';
import type { Times } from '../sample.js';
import { type Cells, Printer, runningPercent, type Timestamp } from './printer.js';
import { fixed, localized, numberStyleOf } from './text.js';

const COUNT_WIDTH = 18;
const NAME_WIDTH = 32;
const UNCOUNTED_NAME_WIDTH = 25;
const FIGURE_WIDTH = 35;
const FURTHER_FIGURE_INDENT = 49;
const METRIC_COLUMN_WIDTH = 20;
const TIME_WIDTH = 17;
const PERCENT_PER_BAR = 5;
const MOST_BARS = 200;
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

const widthOf = (column: string): number => Math.max(METRIC_COLUMN_WIDTH, column.length + 1);
const printableUnit = memoized(printable);

export class HumanPrinter extends Printer {
  private readonly locale = numberStyleOf(process.env);
  /** Only the digits of counts are ever grouped. */
  private readonly style = { thousands: '', point: this.locale.point };
  private readonly uncountedNamesOf = perObject((event: StatEvent) =>
    this.names(event, UNCOUNTED_NAME_WIDTH),
  );

  override totals(period: Period, title: string, runs: readonly Times[]): Uint8Array {
    const repeats = runs.length > 1 ? ` (${runs.length} runs)` : '';
    this.out.text(`\n Performance counter stats for ${printable(title)}${repeats}:\n\n`);
    this.writeBody(period, undefined, true);
    return this.out.text(`${period.rows.length > 0 ? '\n' : ''}${this.footer(runs)}\n`).take();
  }

  protected time(timestamp: Timestamp): string {
    return typeof timestamp === 'number' ? `${fixed(timestamp, 9).padStart(16)} ` : '';
  }

  protected lead({ bucket, cpus }: StatRow): string {
    const { kind } = this.shape;
    const name = printable(bucket.name);
    const indent = kind === 'thread' ? ' '.repeat(Math.max(0, 16 - name.lastIndexOf('-'))) : '';
    const size = isCpuSet(kind) ? `${String(cpus).padStart(4)} ` : '';
    return kind === 'global' ? '' : `${(indent + name).padEnd(BUCKET_COLUMNS[kind][1])} ${size}`;
  }

  protected names({ unit, name, cgroup = '' }: StatEvent, width = NAME_WIDTH): string {
    const names = ` ${printable(unit).padEnd(this.shape.unitWidth)} ${printable(name).padEnd(width)}`;
    return this.shape.hasCgroups ? `${names} ${printable(cgroup)}` : names;
  }

  protected writeRow(time: string, row: StatRow, period: Period, figures: readonly Figure[]): void {
    const { out } = this;
    const { event, at } = row;
    out.text(time).text(this.leadOf(row));
    this.writeCount(row, period, COUNT_WIDTH, this.shape.groupDigits ? this.locale : this.style);
    out.text(Number.isNaN(period.value[at]) ? this.uncountedNamesOf(event) : this.namesOf(event));
    this.writeComment(figures[0]);
    for (let further = 1; further < figures.length; further++) {
      out.text('\n').text(time).text(this.leadOf(row)).spaces(FURTHER_FIGURE_INDENT);
      this.writeComment(figures[further]);
    }
    out.text(this.deviation(period.noise?.[at] ?? 0));
    const isMultiplexed = period.running[at] !== period.enabled[at];
    if (isMultiplexed) out.text('  (').number(runningPercent(period, at), 2, 0, this.style);
    out.text(isMultiplexed ? '%)\n' : '\n');
  }

  protected writeMetrics(time: string, first: StatRow, cells: Cells): void {
    this.out.text(time).text(this.leadOf(first));
    for (const [column, figure] of cells) {
      this.writeNumber(figure, widthOf(column), '');
      this.out.text(' ');
    }
    this.out.text(`${printable(first.event.cgroup ?? '')}\n`);
  }

  protected override heading(isInterval: boolean, columns?: readonly string[]): string {
    const { kind, unitWidth } = this.shape;
    const [bucket] = BUCKET_COLUMNS[kind];
    const lead = isInterval
      ? `#           time ${bucket}`
      : kind === 'port'
        ? bucket
        : ' '.repeat(bucket.length);
    if (!columns) return `${lead}${'counts'.padStart(COUNT_WIDTH)} ${'unit'.padStart(unitWidth)} events\n`;
    return `${lead}${columns.map((column) => `${printable(column).padStart(widthOf(column))} `).join('')}\n`;
  }

  private footer(runs: readonly Times[]): string {
    const [only] = runs;
    if (!only || runs.length > 1) return this.repeatedFooter(runs.map(({ elapsed }) => elapsed));
    const line = (seconds: number, what: string): string =>
      ` ${localized(seconds, 9, this.style).padStart(TIME_WIDTH)} seconds ${what}\n`;
    const { elapsed, user, system = 0 } = only;
    const usage = user === undefined ? '' : `\n${line(user, 'user')}${line(system, 'sys')}\n`;
    return line(elapsed, 'time elapsed') + usage;
  }

  private repeatedFooter(runs: readonly number[]): string {
    const { mean, error, percent } = spreadOf(runs);
    // Three significant digits of the deviation.
    const decimals = error > 0 ? Math.min(9, Math.max(0, Math.ceil(-Math.log10(error))) + 2) : 9;
    const number = (value: number): string => localized(value, decimals, this.style);
    const result = ` ${number(mean).padStart(TIME_WIDTH)} +- ${number(error)} seconds time elapsed${this.deviation(percent)}\n`;
    if (!this.shape.table) return result;
    const indent = ' '.repeat(TIME_WIDTH - 1 - decimals);
    const lines = runs.map((seconds) => {
      const off = seconds - mean;
      const bars =
        1 + Math.min(MOST_BARS, Math.floor((100 * Math.abs(off)) / seconds / PERCENT_PER_BAR) || 0);
      return ` ${number(seconds).padStart(TIME_WIDTH)} (${off < 0 ? '' : '+'}${number(off)}) ${'#'.repeat(bars)}\n`;
    });
    return `${indent}# Table of individual measurements:\n${lines.join('')}\n${indent}# Final result:\n${result}`;
  }

  private deviation(percent: number): string {
    return percent > 0 ? `  ( +-${localized(percent, 2, this.style).padStart(6)}% )` : '';
  }

  private writeComment(figure: Figure | undefined): void {
    if (figure && (figure.value !== undefined || figure.requested)) {
      const unit = printableUnit(figure.unit);
      this.out.text(' # ');
      const padding = FIGURE_WIDTH - 4 - unit.length - this.writeNumber(figure, 8, '?');
      this.out.text(' ').text(unit).spaces(padding);
    } else this.out.spaces(FIGURE_WIDTH);
  }

  /** Returns how many characters it took, which is at least `width`. */
  private writeNumber(figure: Figure | undefined, width: number, unknown: string): number {
    const { out } = this;
    if (figure?.value === undefined) {
      out.text(unknown.padStart(width));
      return width;
    }
    const { value, decimals, suffix = '', alarming } = figure;
    const isPainted = this.shape.isColoured && alarming !== undefined;
    if (isPainted) out.text(alarming ? RED : GREEN);
    const least = Math.max(width - suffix.length, suffix.length === 1 ? 7 : 8);
    const length = out.number(value, decimals, least, this.style);
    out.text(suffix).text(isPainted ? PLAIN : '');
    return length + suffix.length;
  }
}
