import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { Aggregator, Runs, spreadOf } from '../../src/stat/aggregator.js';
import { Sample } from '../../src/stat/sample.js';
import { machinePaths, twoSockets } from '../support/machines.js';

const raw = (value: number, enabled = 1e9, running = enabled) => ({ value, enabled, running });

/** Counts in threads. A round takes the raw counts by event, and then by thread. */
function threads(tids: number[], kind: string, list = 'cs') {
  const events = new EventCatalog(machinePaths(twoSockets())).parse(list).flatMap((group) => group.events);
  const axes = { events, places: tids.map((tid) => ({ cpu: -1, tid, comm: 'job' })) };
  return {
    aggregator: new Aggregator(axes, { aggregation: { kind }, scaled: true }),
    round: (seconds: number, ...counts) => ({
      seconds,
      sample: Sample.from(axes, (event, place) => counts[event][place]),
    }),
  };
}

const linesOf = (period) =>
  period.rows.map((row) =>
    [row.bucket.name, period.value[row.at], ...row.figures(period).map(({ value }) => value)].join(' '),
  );

test.for([
  ['takes each part by its own times', [raw(10, 100, 50), raw(10, 100, 10)], 120],
  ['takes even a short sample', [raw(1, 1e9, 1e3)], 1e6],
  ['never lowers a count', [raw(10, 100, 200)], 10],
  ['takes a part that never ran to be like the rest', [raw(10, 100, 50), raw(0, 200, 0)], 60],
  ['rounds', [raw(10, 100, 60)], 17],
] as const)('scaling %s', ([, parts, expected]) => {
  const { aggregator, round } = threads([...parts.keys()], 'global');
  expect([...aggregator.period(round(1, parts)).value]).toEqual([expected]);
});

test('threads are sorted anew in each interval, and each rate is over its own clock', () => {
  const { aggregator, round } = threads([1, 2], 'thread', 'task-clock,cs');
  const first = round(1, [raw(1e9), raw(5e8)], [raw(10), raw(20)]);
  const second = round(3, [raw(1.5e9, 2e9), raw(2.5e9, 2e9)], [raw(60, 2e9), raw(22, 2e9)]);
  expect(linesOf(aggregator.period(first))).toEqual([
    'job-1 1000000000 1',
    'job-2 500000000 0.5',
    'job-2 20 40',
    'job-1 10 10',
  ]);
  expect(linesOf(aggregator.period(second, first))).toEqual([
    'job-2 2000000000 1',
    'job-1 500000000 0.25',
    'job-1 50 100',
    'job-2 2 1',
  ]);
});

test('a thread that a round of a recording leaves out has no row in that round alone', () => {
  const { aggregator, round } = threads([1, 2], 'thread');
  const rounds = [
    [raw(2), raw(1)],
    [undefined, raw(3)],
    [raw(5), raw(4)],
  ].map((counts) => round(1, counts));
  expect(rounds.map((each) => linesOf(aggregator.period(each)))).toEqual([
    ['job-1 2', 'job-2 1'],
    ['job-2 3'],
    ['job-1 5', 'job-2 4'],
  ]);
});

test('a mean follows a thread from run to run, and leaves out a run that did not count it', () => {
  const runs = new Runs();
  const addRun = (tids: number[], counts) => {
    const { aggregator, round } = threads(tids, 'thread');
    runs.add(aggregator.period(round(1, counts)), { elapsed: 1 });
  };
  addRun([1, 2], [raw(8), raw(2)]);
  addRun([2, 3], [raw(4), raw(0, 0)]);
  addRun([1], [raw(0, 0)]);
  expect(linesOf(runs.mean({}))).toEqual(['job-1 8', 'job-2 3', 'job-3 NaN']);
});

test('the deviation of repeats is the standard error of the mean', () => {
  const { mean, error } = spreadOf([5.189, 5.189, 5.186, 5.663, 6.186]);
  expect([mean.toFixed(3), error.toFixed(3)]).toEqual(['5.483', '0.198']);
});
