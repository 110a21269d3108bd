import { createContext } from 'preact';
import type { Route } from './route.js';

/** A young exporter's charts are not stretched over less than this many windows. */
const LEAST_WINDOWS = 12;

/** The stretch of time that all charts show, and the moment that the pointer is at in any of them. */
export interface Timeline {
  readonly isLive: boolean;
  readonly times: readonly number[];
  readonly from: number;
  readonly to: number;
  readonly isZoomed: boolean;
  /** An index into `times`. */
  readonly cursor: number | undefined;
  setCursor(index: number | undefined): void;
}

export function rangeOf(
  times: readonly number[],
  { query }: Route,
  intervalMs: number | undefined,
): Pick<Timeline, 'from' | 'to' | 'isZoomed'> {
  const [from, to] = [Number(query.get('from') ?? Number.NaN), Number(query.get('to') ?? Number.NaN)];
  const [first = 0, last = 0] = [times[0], times.at(-1)];
  // A shared address can outlive the history that it points to.
  if (from < to && to > first && from < last && Number.isFinite(to - from))
    return { from, to, isZoomed: true };
  const start = intervalMs === undefined ? 0 : Math.min(first, last - (LEAST_WINDOWS * intervalMs) / 1000);
  return { from: start, to: last, isZoomed: false };
}

export const TimelineContext = createContext<Timeline>({
  isLive: true,
  times: [],
  from: 0,
  to: 0,
  isZoomed: false,
  cursor: undefined,
  setCursor: () => {},
});
