import { createContext } from 'preact';
import type { Line, Range, Value, View } from '../model.js';

/** A young exporter's charts are not stretched over less than this many windows. */
const LEAST_WINDOWS = 12;

/** The stretch of time that all charts show, and the moment that the pointer is at in any of them. */
export interface Timeline extends Range {
  readonly isLive: boolean;
  readonly times: readonly number[];
  /** What the charts show when they are not zoomed. */
  readonly whole: Range;
  /** The time of the figures, the table, the findings and the neighbours. */
  readonly covered: Range;
  readonly isZoomed: boolean;
  /** An index into `times`. */
  readonly cursor: number | undefined;
  setCursor(index: number | undefined): void;
}

/** Undefined also for a zoom that lies outside the times, since a shared address can outlive its history. */
export function zoomOf(times: readonly number[], query: URLSearchParams, start: number): Range | undefined {
  const [from, to] = [Number(query.get('from') ?? Number.NaN), Number(query.get('to') ?? Number.NaN)];
  const isWithin = from < to && to > start && from < (times.at(-1) ?? 0) && Number.isFinite(to - from);
  return isWithin ? { from, to } : undefined;
}

export function rangesOf(
  { times, intervalMs, range }: Pick<View, 'times' | 'intervalMs' | 'range'>,
  query: URLSearchParams,
): Omit<Timeline, 'isLive' | 'cursor' | 'setCursor'> {
  const [first = 0, last = 0] = [times[0], times.at(-1)];
  const interval = (intervalMs ?? 0) / 1000;
  const whole = { from: interval ? Math.min(first, last - LEAST_WINDOWS * interval) : 0, to: last };
  const zoom = zoomOf(times, query, interval && first - interval);
  return { times, whole, covered: range ?? whole, ...(zoom ?? whole), isZoomed: zoom !== undefined };
}

/** Values outside the shown time become unknown. */
export const shownValues = (values: readonly Value[], { times, from, to }: Timeline): Value[] =>
  times.map((time, at) => (time >= from && time <= to ? (values[at] ?? null) : null));

export const figureOf = ({ values, overall }: Line, cursor: number | undefined): Value | undefined =>
  cursor === undefined ? overall : values[cursor];

export const TimelineContext = createContext<Timeline>({
  isLive: true,
  ...rangesOf({ times: [] }, new URLSearchParams()),
  cursor: undefined,
  setCursor: () => {},
});
