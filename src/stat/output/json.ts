import { isCpuSet } from '../aggregation.js';
import type { Figure } from '../ratios.js';
import type { StatRow } from '../rows.js';
import { type Cells, countText, type Layout, runningPercent, type Shape, type Timestamp } from './layout.js';
import { fixed } from './numbers.js';

/** The value is JSON already, so that numbers keep perf's digits. */
type Member = readonly [key: string, json: string];

const text = (key: string, value: string): Member => [key, JSON.stringify(value)];

const lineOf = (members: readonly Member[]): string =>
  `{${members.map(([key, json]) => `${JSON.stringify(key)} : ${json}`).join(', ')}}\n`;

function figureMembers(row: StatRow, figure: Figure | undefined): Member[] {
  // perf has no way to say that there is no metric but these placeholders.
  const unit = figure?.unit ?? (row.value === undefined ? '' : '(null)');
  const isUnknown = figure?.requested && figure.value === undefined;
  return [['metric-value', isUnknown ? 'null' : fixed(figure?.value ?? 0, 6)], text('metric-unit', unit)];
}

export class JsonLayout implements Layout {
  constructor(private readonly shape: Shape) {}

  row(row: StatRow, timestamp: Timestamp): string {
    const { event, noise = 0, figures } = row;
    const lead = this.lead(row, timestamp);
    const first: Member[] = [
      ...lead,
      text('counter-value', countText(row, 6)),
      text('unit', event.unit),
      text('event', event.name),
      ...this.cgroup(row),
      ...(this.shape.hasNoise ? [['variance', fixed(noise, 2)] as const] : []),
      ['event-runtime', fixed(row.running, 0)],
      ['pcnt-running', runningPercent(row)],
      ...figureMembers(row, figures[0]),
    ];
    const further = figures.slice(1).map((figure) => [...lead, ...figureMembers(row, figure)]);
    return [first, ...further].map(lineOf).join('');
  }

  metricRow(first: StatRow, cells: Cells, timestamp: Timestamp): string {
    const metrics = cells.map(([column, figure]) =>
      text(column, figure?.value === undefined ? 'none' : fixed(figure.value, figure.decimals)),
    );
    return lineOf([...this.lead(first, timestamp), ...this.cgroup(first), ...metrics]);
  }

  private lead({ bucket: { kind, name }, cpus }: StatRow, timestamp: Timestamp): Member[] {
    const members: Member[] = typeof timestamp === 'number' ? [['interval', fixed(timestamp, 9)]] : [];
    if (kind !== 'global') members.push(text(kind, kind === 'cpu' ? name.slice('CPU'.length) : name));
    // perf 6.1 writes the first of these names, and later versions the second.
    if (isCpuSet(this.shape.kind))
      members.push(['aggregate-number', String(cpus)], ['counters', String(cpus)]);
    return members;
  }

  private cgroup({ event }: StatRow): Member[] {
    return this.shape.hasCgroups ? [text('cgroup', event.cgroup ?? '')] : [];
  }
}
