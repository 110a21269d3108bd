import { memoized } from '../../support/memo.js';
import { isCpuSet } from '../aggregation.js';
import type { StatEvent } from '../event.js';
import type { Figure } from '../ratios.js';
import { countAt, type Period, type StatRow } from '../rows.js';
import { type Cells, Printer, runningPercent, type Timestamp } from './printer.js';
import { fixed } from './text.js';

const member = (key: string, text: string): string => `${JSON.stringify(key)} : ${JSON.stringify(text)}, `;
const lastMember = memoized((unit) => `, "metric-unit" : ${JSON.stringify(unit)}}\n`);

/** Lines are put together here, so that numbers keep perf's digits. */
export class JsonPrinter extends Printer {
  protected time(timestamp: Timestamp): string {
    return typeof timestamp === 'number' ? `{"interval" : ${fixed(timestamp, 9)}, ` : '{';
  }

  protected lead({ bucket: { kind, name }, cpus }: StatRow): string {
    // perf 6.1 writes the first of these names, and later versions the second.
    const size = isCpuSet(this.shape.kind) ? `"aggregate-number" : ${cpus}, "counters" : ${cpus}, ` : '';
    return kind === 'global' ? '' : member(kind, kind === 'cpu' ? name.slice('CPU'.length) : name) + size;
  }

  protected names(event: StatEvent): string {
    return `", ${member('unit', event.unit)}${member('event', event.name)}${this.cgroup(event)}`;
  }

  protected writeRow(time: string, row: StatRow, period: Period, figures: readonly Figure[]): void {
    const { out } = this;
    out.text(time).text(this.leadOf(row)).text('"counter-value" : "');
    this.writeCount(row, period);
    out.text(this.namesOf(row.event));
    if (this.shape.hasNoise) out.text(`"variance" : ${fixed(period.noise?.[row.at] ?? 0, 2)}, `);
    out.text('"event-runtime" : ').number(countAt(period.running, row.at), 0);
    out.text(', "pcnt-running" : ').number(runningPercent(period, row.at), 2);
    out.text(', ');
    // perf has no way to say that there is no metric but these placeholders.
    this.writeFigure(figures[0], Number.isNaN(period.value[row.at]) ? '' : '(null)');
    for (let further = 1; further < figures.length; further++) {
      out.text(time).text(this.leadOf(row));
      this.writeFigure(figures[further], '');
    }
  }

  protected writeMetrics(time: string, first: StatRow, cells: Cells): void {
    const metrics = cells.map(([column, figure]) =>
      member(column, figure?.value === undefined ? 'none' : fixed(figure.value, figure.decimals)),
    );
    const members = time + this.leadOf(first) + this.cgroup(first.event) + metrics.join('');
    this.out.text(members.replace(/, $/, '')).text('}\n');
  }

  private writeFigure(figure: Figure | undefined, placeholder: string): void {
    this.out.text('"metric-value" : ');
    if (figure?.requested && figure.value === undefined) this.out.text('null');
    else this.out.number(figure?.value ?? 0, 6);
    this.out.text(lastMember(figure?.unit ?? placeholder));
  }

  private cgroup({ cgroup = '' }: StatEvent): string {
    return this.shape.hasCgroups ? member('cgroup', cgroup) : '';
  }
}
