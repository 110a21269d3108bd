import { memoized } from '../../support/memo.js';
import { printable } from '../../support/printable.js';
import { isCpuSet } from '../aggregation.js';
import type { StatEvent } from '../event.js';
import type { Figure } from '../ratios.js';
import { countAt, type Period, type StatRow } from '../rows.js';
import { type Cells, Printer, runningPercent, type Timestamp } from './printer.js';
import { fixed } from './text.js';

/** perf's CSV has no quoting. */
export class CsvPrinter extends Printer {
  private readonly lastField = memoized((unit) => `${this.shape.separator}${printable(unit)}\n`);

  protected time(timestamp: Timestamp): string {
    if (timestamp === undefined) return '';
    return this.fields((timestamp === 'summary' ? timestamp : fixed(timestamp, 9)).padStart(16));
  }

  protected lead({ bucket: { name }, cpus }: StatRow): string {
    const { kind } = this.shape;
    if (isCpuSet(kind)) return this.fields(name, String(cpus));
    return kind === 'global' ? '' : this.fields(kind === 'thread' ? this.foreign(name) : name);
  }

  protected names(event: StatEvent): string {
    return this.fields('', printable(event.unit), printable(event.name), ...this.cgroup(event));
  }

  protected writeRow(time: string, row: StatRow, period: Period, figures: readonly Figure[]): void {
    const { out } = this;
    const { separator, kind, hasCgroups, hasNoise } = this.shape;
    out.text(time).text(this.leadOf(row));
    this.writeCount(row, period);
    out.text(this.namesOf(row.event));
    if (hasNoise) out.text(this.fields(`${fixed(period.noise?.[row.at] ?? 0, 2)}%`));
    out.number(countAt(period.running, row.at), 0);
    out.text(separator).number(runningPercent(period, row.at), 2);
    this.writeFigure(figures[0]);
    for (let further = 1; further < figures.length; further++) {
      // As many as perf leaves empty, which does not line a further figure up with the first.
      const blanks = 4 + (kind === 'global' ? 0 : isCpuSet(kind) ? 2 : 1) + Number(hasCgroups);
      out.text(time + this.leadOf(row) + separator.repeat(blanks - 1));
      this.writeFigure(figures[further]);
    }
  }

  protected writeMetrics(time: string, first: StatRow, cells: Cells): void {
    const numbers = cells.map(([, figure]) =>
      figure?.value === undefined ? '' : fixed(figure.value, figure.decimals),
    );
    this.out.text(`${time}${this.leadOf(first)}${this.fields(...this.cgroup(first.event), ...numbers)}\n`);
  }

  protected override heading(isInterval: boolean, columns?: readonly string[]): string {
    const { kind, hasCgroups } = this.shape;
    const bucket = kind === 'global' ? [] : isCpuSet(kind) ? [kind, 'cpus'] : [kind];
    const lead = [...(isInterval ? [' time'] : []), ...bucket, ...(hasCgroups ? ['cgroup'] : [])];
    return columns ? `${this.fields(...lead, ...columns.map(printable))}\n` : '';
  }

  private writeFigure(figure: Figure | undefined): void {
    this.out.text(this.shape.separator);
    if (figure?.value !== undefined) this.out.number(figure.value, figure.decimals);
    const isShown = figure && (figure.value !== undefined || figure.requested);
    this.out.text(this.lastField(isShown ? figure.unit : ''));
  }

  private cgroup({ cgroup = '' }: StatEvent): string[] {
    return this.shape.hasCgroups ? [this.foreign(cgroup)] : [];
  }

  /** Whoever names a thread or a cgroup must not be able to add a field or a line. */
  private foreign(name: string): string {
    return this.shape.separator ? printable(name).replaceAll(this.shape.separator, '_') : name;
  }

  /** Each with the separator after it. */
  private fields(...fields: string[]): string {
    return [...fields, ''].join(this.shape.separator);
  }
}
