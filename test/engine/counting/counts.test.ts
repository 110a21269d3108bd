import { expect, test } from 'vitest';
import {
  ABSENT,
  addCounts,
  addEstimate,
  blankCounts,
  COMPLETE,
  cellOf,
  ENABLED,
  INCOMPLETE,
  markIncomplete,
  raiseState,
  rawCountOf,
  replaceCounter,
  resetCounts,
  sumOf,
  WITH_IDLE_LOOP,
} from '../../../src/engine/counting/counts.js';
import { addCoreKinds, addRawCounts } from '../../../src/engine/counting/raw-count.js';
import {
  canScaleByInstructions,
  knownCount,
  scaleEachInterval,
} from '../../../src/engine/counting/scaling.js';

const countsOf = (...counters: number[][]) => Float64Array.from(counters.flat());
const NONE = [0, 0, 0, 0, ABSENT];
const raw = (value: number, enabled: number, running: number) => ({ value, enabled, running });

test('only the counters that apply start complete', () => {
  expect(blankCounts(3, [2])).toEqual(countsOf(NONE, NONE, [0, 0, 0, 0, COMPLETE]));
  expect(blankCounts(1)).toEqual(countsOf(NONE));
});

test('estimates add up, and do not lower a state', () => {
  const counts = blankCounts(3);
  markIncomplete(counts, 2);
  raiseState(counts, 2, WITH_IDLE_LOOP);
  for (const counter of [1, 1, 2]) addEstimate(counts, counter, 1, 2, 3, 4);
  expect(counts).toEqual(countsOf(NONE, [2, 4, 6, 8, COMPLETE], [1, 2, 3, 4, INCOMPLETE]));
});

test('a sum has the worst state of its parts, and leaves out what does not apply', () => {
  const sum = countsOf([1, 1, 1, 1, INCOMPLETE], [1, 2, 3, 4, COMPLETE], [1, 1, 1, 1, COMPLETE]);
  addCounts(sum, countsOf([1, 2, 3, 4, COMPLETE], [5, 5, 5, 5, WITH_IDLE_LOOP], [9, 9, 9, 9, ABSENT]));
  expect(sum).toEqual(
    countsOf([2, 3, 4, 5, INCOMPLETE], [6, 7, 8, 9, WITH_IDLE_LOOP], [1, 1, 1, 1, COMPLETE]),
  );
});

test('a reset keeps which counters apply', () => {
  const counts = countsOf(NONE, [1, 2, 3, 4, INCOMPLETE]);
  resetCounts(counts);
  expect(counts).toEqual(blankCounts(2, [1]));
});

test('one counter is replaced where it applies, or summed over targets, without its neighbours', () => {
  const from = countsOf([1, 1, 1, 1, 1], [2, 3, 4, 5, 1], [6, 6, 6, 6, 1]);
  const into = blankCounts(3, [1]);
  markIncomplete(into, 1);
  expect([1, 2].map((counter) => replaceCounter(into, from, counter))).toEqual([true, false]);
  expect(into).toEqual(countsOf(NONE, [2, 3, 4, 5, 3], NONE));
  expect(cellOf(sumOf([{ delta: from }, { delta: into }], 2), 1, ENABLED)).toBe(6);
});

test.each([
  ['has its own times', [5, 100, 40, 0, COMPLETE], raw(5, 100, 40)],
  ['has the CPU time if it is a software event', [5, 0, 0, 0, COMPLETE], raw(5, 70, 70)],
  ['did not run if a part is missing', [5, 100, 40, 0, INCOMPLETE], raw(0, 100, 0)],
  ['is undefined if it does not apply', NONE, undefined],
])('a raw count %s', (_, cells, expected) => {
  expect(rawCountOf(countsOf(cells, [70, 0, 0, 0, COMPLETE]), 0, 1)).toEqual(expected);
});

test('a count that is absent or incomplete is not known', () => {
  const counts = countsOf(
    NONE,
    [5, 1, 1, 0, INCOMPLETE],
    [5, 0, 0, 0, WITH_IDLE_LOOP],
    [5, 1e9, 10, 0, COMPLETE],
  );
  expect([0, 1, 2, 3].map((counter) => knownCount(counts, counter))).toEqual([NaN, NaN, 5, 5]);
});

test.each([
  ['no time at all', [7, 0, 0], [7, 0, 0, 0]],
  ['more time running than enabled', [7, 10, 12], [7, 10, 10, 0]],
  ['exactly a sixteenth', [7, 1600, 100], [112, 1600, 100, 0]],
  ['less than a sixteenth', [7, 1600, 99], [0, 1600, 0, 1600]],
])("the exporter's policy, with %s", (_, interval, cells) => {
  const counts = blankCounts(1);
  scaleEachInterval(counts, 0, ...interval);
  expect(counts).toEqual(countsOf([...cells, COMPLETE]));
});

test('instructions scale other events only if some were counted, for 99% of the time', () => {
  expect(canScaleByInstructions(1, 0.99)).toBe(true);
  expect(canScaleByInstructions(1, 0.98)).toBe(false);
  expect(canScaleByInstructions(0, 1)).toBe(false);
});

test('CPUs add their enabled times, but the kinds of core of a task share one', () => {
  expect(addRawCounts(raw(1, 100, 20), raw(2, 90, 30))).toEqual(raw(3, 190, 50));
  expect(addCoreKinds(raw(1, 100, 20), raw(2, 90, 30))).toEqual(raw(3, 100, 50));
  expect(addCoreKinds(raw(1, 100, 60), raw(2, 100, 41))).toEqual(raw(3, 101, 101));
});
