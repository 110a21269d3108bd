import { printable } from '../../support/printable.js';
import { isCpuSet } from '../aggregation.js';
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
import { fixed } from './numbers.js';

const numberOf = (figure: Figure | undefined): string =>
  figure?.value === undefined ? '' : fixed(figure.value, figure.decimals);

function figureFields(figure: Figure | undefined): string[] {
  const isShown = figure && (figure.value !== undefined || figure.requested);
  return [numberOf(figure), isShown ? printable(figure.unit) : ''];
}

/** perf's CSV has no quoting. */
export class CsvLayout implements Layout {
  constructor(
    private readonly shape: Shape,
    private readonly separator: string,
  ) {}

  row(row: StatRow, timestamp: Timestamp): string {
    const { event, noise = 0, figures } = row;
    const lead = this.lead(row, timestamp);
    const cgroup = this.cgroup(row);
    const first = [
      ...lead,
      countText(row),
      printable(event.unit),
      printable(event.name),
      ...cgroup,
      ...(this.shape.hasNoise ? [`${fixed(noise, 2)}%`] : []),
      fixed(row.running, 0),
      runningPercent(row),
      ...figureFields(figures[0]),
    ];
    // As many as perf leaves empty, which does not line a further figure up with the first.
    const blanks = Array<string>(4 + this.lead(row, undefined).length + cgroup.length).fill('');
    const further = figures.slice(1).map((figure) => [...lead, ...blanks, ...figureFields(figure)]);
    return [first, ...further].map((fields) => this.line(fields)).join('');
  }

  metricHeading(columns: readonly string[], isInterval: boolean): string {
    const { kind, hasCgroups } = this.shape;
    return this.line([
      ...(isInterval ? [' time'] : []),
      ...(kind === 'global' ? [] : isCpuSet(kind) ? [kind, 'cpus'] : [kind]),
      ...(hasCgroups ? ['cgroup'] : []),
      ...columns.map(printable),
      '',
    ]);
  }

  metricRow(first: StatRow, cells: Cells, timestamp: Timestamp): string {
    const numbers = cells.map(([, figure]) => numberOf(figure));
    return this.line([...this.lead(first, timestamp), ...this.cgroup(first), ...numbers, '']);
  }

  private lead({ bucket, cpus }: StatRow, timestamp: Timestamp): string[] {
    const { kind } = this.shape;
    return [
      ...(timestamp === undefined ? [] : [timeText(timestamp)]),
      ...(kind === 'global' ? [] : [this.foreign(bucket.name)]),
      ...(isCpuSet(kind) ? [String(cpus)] : []),
    ];
  }

  private cgroup({ event }: StatRow): string[] {
    return this.shape.hasCgroups ? [this.foreign(event.cgroup ?? '', true)] : [];
  }

  /** Whoever names a thread or a cgroup must not be able to add a field or a line. */
  private foreign(name: string, isForeign = this.shape.kind === 'thread'): string {
    return isForeign && this.separator ? printable(name).replaceAll(this.separator, '_') : name;
  }

  private line(fields: readonly string[]): string {
    return `${fields.join(this.separator)}\n`;
  }
}
