import { expect, test } from 'vitest';
import { nameOf } from '../../src/analysis/names.js';
import { neighboursOf } from '../../src/analysis/neighbours.js';
import { busy, waited, windows } from '../support/windows.js';

const POD = { pod_uid: 'b2', namespace: 'batch', pod: 'cruncher' };

/** The names of those whom /web waited for, with their seconds of its 10. */
async function behind(holders) {
  const { close, recorder } = await windows();
  const waits = holders.map(([holder, seconds]) => waited('/web/inner', holder, seconds));
  const workloadMetrics = [{ name: 'hwc_pod_info', samples: [{ labels: POD }] }];
  close(
    { cgroup: [busy({ cgroup: '/web' }, 1, { waiting: 1 })] },
    { waits: [...waits, waited('/web2', '/else', 9)], workloadMetrics },
  );
  const window = recorder.history.latest;
  return neighboursOf(window, window.activities[0]).holders.map((each) => [
    each.isSelf ? 'itself' : nameOf(each),
    Number(each.amount.toFixed(2)),
  ]);
}

test('a pod with two containers is one neighbour', async () => {
  const [first, second] = ['a', 'b'].map((digit) => `/kubepods/podb2/${digit.repeat(64)}`);
  expect(
    await behind([
      [first, 3],
      [second, 4],
      ['/web/other', 2],
      ['/web', 1],
    ]),
  ).toEqual([
    ['pod batch/cruncher', 7],
    ['itself', 3],
  ]);
});

test('many small processes are named by their comm, and only what is left by its cgroup', async () => {
  const swarm = (comm, from) =>
    Array.from({ length: 40 }, (_, at) => [
      { pid: from + at, comm: comm ?? `job${at}` },
      comm ? 0.15 : 0.025,
    ]);
  expect(
    await behind([...swarm('cc1', 100), ...swarm(undefined, 200), [{ pid: 7, comm: 'hog' }, 3]]),
  ).toEqual([
    ['processes named cc1', 6],
    ['hog (pid 7)', 3],
    ['kernel threads and other tasks of the root cgroup', 1],
  ]);
});

test('samples that come to more than the wait are scaled down to it', async () => {
  expect(
    await behind([
      ['/a', 15],
      ['/b', 5],
    ]),
  ).toEqual([
    ['cgroup /a', 7.5],
    ['cgroup /b', 2.5],
  ]);
});
