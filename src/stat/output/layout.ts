import type { AggregationKind } from '../aggregation.js';
import type { Figure } from '../ratios.js';
import type { StatRow } from '../rows.js';
import { fixed } from './numbers.js';

/** Seconds since the start for an interval; `summary` for the totals after intervals. */
export type Timestamp = number | 'summary' | undefined;

/** What all the lines of an output have in common. */
export interface Shape {
  readonly kind: AggregationKind;
  readonly hasCgroups: boolean;
  readonly hasNoise: boolean;
  readonly unitWidth: number;
}

/** The columns of --metric-only, with what one line has in each. */
export type Cells = readonly (readonly [column: string, figure: Figure | undefined])[];

/** One of the formats. Its methods give whole lines, with their line feeds. */
export interface Layout {
  /** Above intervals. */
  heading?(): string;
  row(row: StatRow, timestamp: Timestamp): string;
  /** For --metric-only. */
  metricHeading?(columns: readonly string[], isInterval: boolean): string;
  metricRow(first: StatRow, cells: Cells, timestamp: Timestamp): string;
}

/** A count in its unit, or why there is none. */
export function countText(
  { event, value }: StatRow,
  decimals = Number.isInteger(event.scale) ? 0 : 2,
): string {
  if (event.unsupported) return '<not supported>';
  if (value === undefined) return '<not counted>';
  return fixed(Math.round(value) * event.scale, decimals);
}

export function runningPercent({ enabled, running }: StatRow): string {
  return fixed(enabled === running ? 100 : (100 * running) / enabled, 2);
}

export function timeText(timestamp: number | 'summary'): string {
  return (timestamp === 'summary' ? timestamp : fixed(timestamp, 9)).padStart(16);
}
