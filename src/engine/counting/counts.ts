import type { RawCount } from './raw-count.js';

/**
 * What one target counted over some time: five cells for each counter of the plan.
 *
 * - `ESTIMATE` is the count, scaled for the time that the event was off the PMU.
 * - `ENABLED` is the time in which the event was wanted, and `RUNNING` the part of it that was measured.
 * - `UNSCHEDULED` is the part of `ENABLED` that the estimate leaves out, as too little of it was measured.
 * - `STATE` is one of the states below.
 *
 * Times are nanoseconds.
 */
export type Counts = Float64Array;

export const ESTIMATE = 0;
export const ENABLED = 1;
export const RUNNING = 2;
export const UNSCHEDULED = 3;
export const STATE = 4;
export const CELLS = 5;

// The state of a sum is the highest state of its parts.
/** The counter does not apply to the target. */
export const ABSENT = 0;
export const COMPLETE = 1;
/** The count includes a polling idle loop. It is a true total, but a ratio of it says nothing of the work. */
export const WITH_IDLE_LOOP = 2;
/** A part of the count is missing. */
export const INCOMPLETE = 3;

/** Counts of zero for the counters that apply. */
export function blankCounts(counterCount: number, applying: Iterable<number> = []): Counts {
  const counts = new Float64Array(counterCount * CELLS);
  for (const counter of applying) counts[counter * CELLS + STATE] = COMPLETE;
  return counts;
}

export function cellOf(counts: Counts, counter: number, cell: number): number {
  return counts[counter * CELLS + cell] ?? 0;
}

export function estimateOf(counts: Counts, counter: number): number {
  return cellOf(counts, counter, ESTIMATE);
}

export function isWhole(counts: Counts, counter: number): boolean {
  const state = cellOf(counts, counter, STATE);
  return state !== ABSENT && state !== INCOMPLETE;
}

/** The share of the time that was measured. NaN if there was no time. */
export function coverageOf(counts: Counts, counter: number): number {
  return cellOf(counts, counter, RUNNING) / cellOf(counts, counter, ENABLED);
}

/** A counter that was kept raw, or undefined if it does not apply. `cpuTime` is the counter of CPU time. */
export function rawCountOf(counts: Counts, counter: number, cpuTime: number): RawCount | undefined {
  const [state, timed] = [cellOf(counts, counter, STATE), cellOf(counts, counter, ENABLED)];
  if (state === ABSENT) return undefined;
  // Software events have no times of their own. A count with a part missing is taken as time not running.
  const enabled = timed || cellOf(counts, cpuTime, ESTIMATE);
  const running = state === INCOMPLETE ? 0 : timed ? cellOf(counts, counter, RUNNING) : enabled;
  return { value: running > 0 ? cellOf(counts, counter, ESTIMATE) : 0, enabled, running };
}

export function raiseState(counts: Counts, counter: number, state: number): void {
  if (state > cellOf(counts, counter, STATE)) counts[counter * CELLS + STATE] = state;
}

export function markIncomplete(counts: Counts, counter: number): void {
  raiseState(counts, counter, INCOMPLETE);
}

export function addEstimate(
  counts: Counts,
  counter: number,
  estimate: number,
  enabled = 0,
  running = 0,
  unscheduled = 0,
): void {
  const at = counter * CELLS;
  counts[at + ESTIMATE] = (counts[at + ESTIMATE] ?? 0) + estimate;
  counts[at + ENABLED] = (counts[at + ENABLED] ?? 0) + enabled;
  counts[at + RUNNING] = (counts[at + RUNNING] ?? 0) + running;
  counts[at + UNSCHEDULED] = (counts[at + UNSCHEDULED] ?? 0) + unscheduled;
  counts[at + STATE] ||= COMPLETE;
}

/** `start` is the cell of `sum` where its counts begin, for an array that holds those of many targets. */
export function addCounts(sum: Counts, part: Counts, start = 0): void {
  for (let at = 0; at < part.length; at += CELLS) {
    const state = part[at + STATE] ?? ABSENT;
    if (state === ABSENT) continue;
    const to = start + at;
    // Most counters have no times, and this runs for each of them in every target.
    const cells = part[at + ENABLED] === 0 && part[at + RUNNING] === 0 ? ENABLED : STATE;
    for (let cell = 0; cell < cells; cell++) sum[to + cell] = (sum[to + cell] ?? 0) + (part[at + cell] ?? 0);
    if (state > (sum[to + STATE] ?? ABSENT)) sum[to + STATE] = state;
  }
}

/** Replaces a counter's count and times, and keeps its state. Returns false if it does not apply. */
export function replaceCounter(into: Counts, from: Counts, counter: number): boolean {
  const applies = cellOf(into, counter, STATE) !== ABSENT;
  if (applies) into.set(from.subarray(counter * CELLS, counter * CELLS + STATE), counter * CELLS);
  return applies;
}

/** Back to zero, for the counters that apply. */
export function resetCounts(counts: Counts): void {
  for (let at = 0; at < counts.length; at += CELLS) {
    if (counts[at + STATE] === ABSENT) continue;
    counts[at + ESTIMATE] = counts[at + ENABLED] = counts[at + RUNNING] = counts[at + UNSCHEDULED] = 0;
    counts[at + STATE] = COMPLETE;
  }
}

export function zerosLike(counts: Counts): Counts {
  const zeros = counts.slice();
  resetCounts(zeros);
  return zeros;
}

export function sumOf(targets: readonly { readonly delta: Counts }[], counterCount: number): Counts {
  const sum = blankCounts(counterCount);
  for (const { delta } of targets) addCounts(sum, delta);
  return sum;
}
