// The histogram of single waits for a CPU. Its bounds are the powers of two in seconds, as in a native histogram of schema 0.

/** The first bucket has the waits up to 2^-15 s, or 31 µs. */
export const LOWEST_EXPONENT = -15;
/** Bucket `n` has the waits above 2^(LOWEST_EXPONENT + n - 1) s. The last, which ends at 64 s, also has all longer ones. */
export const WAIT_BUCKETS = 22;
/** A row has the count of each bucket, and then the nanoseconds of all those waits. */
export const WAIT_HISTOGRAM_WIDTH = WAIT_BUCKETS + 1;

/** What a scope's histogram is known by among the keys of counters. */
export const waitHistogramKey = (scope: string): string => `wait histogram of ${scope}`;

/** Adds one row to another, which is made if there is none. `start` is where the row begins in `sum`. */
export function addWaits(sum: Float64Array | undefined, part: Float64Array, start = 0): Float64Array {
  if (!sum) return part.slice();
  for (let at = 0; at < WAIT_HISTOGRAM_WIDTH; at++)
    sum[start + at] = (sum[start + at] ?? 0) + (part[at] ?? 0);
  return sum;
}
