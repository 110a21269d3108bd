// Histograms of durations, in the forms that the outputs need. All have the buckets of the histogram of waits.
import { LOWEST_EXPONENT, WAIT_BUCKETS, WAIT_HISTOGRAM_WIDTH } from '../events/wait-histogram.js';

/** The count of each bucket, and then the nanoseconds of all that was counted. */
export type Histogram = Float64Array;

/** The upper bound of each bucket, in seconds. */
export const BOUNDS = Array.from({ length: WAIT_BUCKETS }, (_, bucket) => 2 ** (LOWEST_EXPONENT + bucket));

/** Every second bound from 61 µs to 4 s. No bucket straddles one, so the classic counts are exact. */
export const CLASSIC_BOUNDS = [-14, -12, -10, -8, -6, -4, -2, 0, 2].map((exponent) => 2 ** exponent);

/** Spelled as Prometheus 3 stores it, so that a series has one label whatever the version and the format. */
function boundLabel(bound: number): string {
  if (bound < 1e-4) return bound.toExponential().replace('e-', 'e-0');
  return Number.isInteger(bound) ? bound.toFixed(1) : `${bound}`;
}

/** The series of a classic histogram: the ending of each one's name, and the label that it adds. */
export const CLASSIC_SERIES: readonly { readonly suffix: string; readonly labels?: { le: string } }[] = [
  ...[...CLASSIC_BOUNDS.map(boundLabel), '+Inf'].map((le) => ({ suffix: '_bucket', labels: { le } })),
  { suffix: '_sum' },
  { suffix: '_count' },
];

/** A row of a table of histograms, as a view. It is undefined if the row is unknown. */
export function histogramAt(rows: Float64Array, row: number): Histogram | undefined {
  const histogram = rows.subarray(row * WAIT_HISTOGRAM_WIDTH, (row + 1) * WAIT_HISTOGRAM_WIDTH);
  return histogram.every(Number.isFinite) ? histogram : undefined;
}

/** `atMost` has the count up to each of `BOUNDS`. The last bucket also takes what is beyond them. */
export function fromCumulative(atMost: readonly number[], count: number, sumSeconds: number): Histogram {
  const counts = [...atMost.slice(0, WAIT_BUCKETS - 1), count];
  return Float64Array.of(
    ...counts.map((upToHere, bucket) => upToHere - (counts[bucket - 1] ?? 0)),
    Math.round(sumSeconds * 1e9),
  );
}

export const secondsIn = (histogram: Histogram): number => (histogram[WAIT_BUCKETS] ?? 0) / 1e9;

/** How many durations are at most this long. */
export function countIn(histogram: Histogram, bound = Number.POSITIVE_INFINITY): number {
  const buckets = Math.min(Math.round(Math.log2(bound)) - LOWEST_EXPONENT + 1, WAIT_BUCKETS);
  let count = 0;
  for (let bucket = 0; bucket < buckets; bucket++) count += histogram[bucket] ?? 0;
  return count;
}

/** A value for each of `CLASSIC_SERIES`. */
export function classicValues(histogram: Histogram): number[] {
  const count = countIn(histogram);
  return [...CLASSIC_BOUNDS.map((bound) => countIn(histogram, bound)), count, secondsIn(histogram), count];
}

export interface ExponentialBuckets {
  readonly zeroThreshold: number;
  /** How many durations are at most that long. */
  readonly zeroCount: number;
  /** The first of `counts` ends at two to this power. */
  readonly firstExponent: number;
  /** They leave out the empty buckets at both ends. */
  readonly counts: number[];
}

/** The buckets of Prometheus' schema 0, which is OpenTelemetry's scale 0. */
export function exponentialBuckets(histogram: Histogram): ExponentialBuckets {
  const counts = Array.from(histogram.subarray(1, WAIT_BUCKETS));
  const first = Math.max(counts.findIndex(Boolean), 0);
  return {
    zeroThreshold: 2 ** LOWEST_EXPONENT,
    zeroCount: histogram[0] ?? 0,
    firstExponent: LOWEST_EXPONENT + 1 + first,
    counts: counts.slice(first, counts.findLastIndex(Boolean) + 1),
  };
}
