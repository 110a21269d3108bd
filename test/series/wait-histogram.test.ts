import { expect, test } from 'vitest';
import { WAIT_BUCKETS, WAIT_HISTOGRAM_WIDTH } from '../../src/events/wait-histogram.js';
import { reducePod } from '../../src/workloads/kubernetes/reduce-pod.js';
import { podCgroup, podObject } from '../support/api-server.js';
import { registries } from './registries.js';

/** So many waits of 100 ns. */
const waits = (count: number) => Float64Array.of(count, ...new Array(WAIT_BUCKETS - 1).fill(0), count * 100);
const having = (target, count: number) => Object.assign(target, { waitHistogram: waits(count) });

/** By the series' name: the first bucket and the sum. */
function histograms({ table: { series, waitHistogram } }) {
  const cell = (row: number, column: number) => waitHistogram[row * WAIT_HISTOGRAM_WIDTH + column];
  return Object.fromEntries(
    series.map(({ labels }, row) => [
      labels.comm ?? Object.values(labels)[0],
      [cell(row, 0), cell(row, WAIT_BUCKETS)],
    ]),
  );
}

const PROCESSES = { scope: 'process', 'wait-histogram': 'process' };

test('waits add up over reads, and those of a task with no series are in [other]', async () => {
  const { read, task, again } = await registries({ ...PROCESSES, 'process.max': '1' });
  const [busy, crowdedOut] = [task(1, 'busy', 900, false), task(2, 'small', 1, false)];
  await read({ tasks: [having(busy, 3), having(crowdedOut, 5)] });
  const second = await read({
    tasks: [having(again(busy, 900), 4)],
    idleMs: 0,
    unattributedWaits: waits(20),
  });
  expect(histograms(second)).toEqual({ busy: [7, 700], '[other]': [25, 2500] });
});

test("a row keeps its waits when an earlier one is dropped, and a new row does not get another's", async () => {
  const { read, task, again } = await registries({ ...PROCESSES, retention: '0s' });
  const first = task(1, 'first', 900, false);
  await read({ tasks: [having(first, 3), having(task(2, 'second', 5, false), 5)] });
  await read({ tasks: [again(first, 1, true)] });
  await read();
  expect(histograms(await read({ tasks: [task(3, 'third', 5, false)] }))).toEqual({
    second: [5, 500],
    third: [0, 0],
  });
});

test('a reload carries them over, also past an engine that leaves them unknown', async () => {
  const { read, task, reload } = await registries(PROCESSES);
  const app = (count: number) => [having(task(1, 'app', 900, false), count)];
  await read({ tasks: app(3) });
  await reload();
  expect(histograms(await read({ tasks: app(0), hasWaitHistograms: false })).app).toEqual([
    Number.NaN,
    Number.NaN,
  ]);
  await reload();
  expect(histograms(await read({ tasks: app(4) })).app).toEqual([7, 700]);
  await reload({ 'wait-histogram': 'none' });
  expect((await read({ tasks: app(1) })).table.waitHistogram).toBeUndefined();
});

test('a new series that is held at zero has no waits until it catches up', async () => {
  const { read, task } = await registries({
    scope: 'user',
    'wait-histogram': 'user',
    'scrape-interval': '5s',
  });
  await read();
  expect(Object.values(histograms(await read({ tasks: [having(task(1, 'app', 900), 3)] })))).toEqual([
    [0, 0],
  ]);
  expect(Object.values(histograms(await read({ seconds: 7 })))).toEqual([[3, 300]]);
});

test("a pod's waits are held with its counts until its name is known", async () => {
  const watched = { 'kubernetes.api-server': 'https://127.0.0.1:1', 'kubernetes.node-name': 'node-1' };
  const { read, cgroup, again, pods } = await registries({
    ...watched,
    scope: 'namespace',
    'wait-histogram': 'namespace',
  });
  const pod = cgroup(podCgroup('web'), 1, false);
  await read({ cgroups: [having(pod, 3)] });
  await read({ cgroups: [having(again(pod, 1), 4)] });
  pods.put(reducePod(podObject('web'), []));
  expect(histograms(await read())).toEqual({ '[other]': [0, 0], shop: [7, 700] });
});

test.each([
  [{ 'wait-histogram': 'pods' }, /wait-histogram: "pods" is not one of .*none/],
  [{ 'wait-histogram': 'host,none' }, /wait-histogram: none cannot be given with a scope/],
  [{ 'wait-histogram': 'thread' }, /wait-histogram: the thread scope is not counted; add it to --scope/],
])('%j is refused', async (flags, message) => {
  await expect(registries(flags)).rejects.toThrow(message);
});
