import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { deltaOf } from '../../src/analysis/window.js';
import { busy, valuesOf, waited, windows } from '../support/windows.js';

const many = (count: number, make) => Array.from({ length: count }, (_, at) => make(at));

test('it keeps 15 minutes, oldest first', async () => {
  const { close, overview } = await windows();
  for (let window = 1; window <= 200; window++) close({ host: [busy({}, window)] });
  const view = overview();
  expect(view.times.at(-1) - view.times[0]).toBe(890);
  expect(valuesOf(view, 'CPU')).toEqual(many(90, (at) => 111 + at));
});

test("a counter's rate stays with its series as others come and go, and is 0 while it idles", async () => {
  const { close, target } = await windows();
  const faulting = (cgroup: string, rate: number) =>
    busy({ cgroup }, Math.sign(rate), { rates: { 'page-faults': rate } });
  close({ cgroup: [faulting('/a', 1), faulting('/b', 20)] });
  close({ cgroup: [faulting('/a', 1), faulting('/b', 0)] });
  close({ cgroup: [faulting('/b', 40), faulting('/c', 500)] }, { stepMs: 20_000 });
  close({ cgroup: [faulting('/b', 0), faulting('/c', 600)] });
  const faults = (cgroup: string) => valuesOf(target('cgroup', { cgroup }), 'Page faults');
  expect(faults('/a')).toEqual([1, 1, null, null]);
  expect(faults('/b')).toEqual([20, 0, 40, 0]);
  expect(faults('/c')).toEqual([null, null, 500, 600]);
  expect(target('cgroup', { cgroup: '/d' })).toBeUndefined();
});

test('totals that are held at zero give no rate and no finding, nor does the step that catches up', async () => {
  const { close, target } = await windows();
  const labels = { group: 'web' };
  const findings = [true, true, false, false].map((isHeld) => {
    close({ group: [busy(labels, 0.5, { waiting: 0.5, rates: { 'page-faults': 50 }, isHeld })] });
    return target('group', labels).analysis.findings.length;
  });
  expect(valuesOf(target('group', labels), 'Page faults')).toEqual([null, null, null, 50]);
  expect(findings).toEqual([0, 0, 0, 1]);
});

test('windows add up: deltas are summed, a ratio is that of the sums, and idle time counts', async () => {
  const { close, recorder } = await windows();
  const work = (cores, cycles, instructions) => ({
    cgroup: [busy({ cgroup: '/a' }, cores, { rates: { cycles, instructions } })],
  });
  for (const each of [work(1, 1e9, 3e9), work(0, 0, 0), work(0, 0, 0), work(1, 3e9, 3e9)]) close(each);
  const sum = recorder.history.sum(recorder.history.spans());
  const [activity] = sum.activities;
  const gauge = (name) => activity.gauges[sum.header.gauges.findIndex((each) => each.name === name)];
  expect([sum.seconds, activity.seconds, deltaOf(sum, activity, 'task-clock')]).toEqual([40, 40, 20]);
  expect([gauge('ipc'), gauge('cpu_usage_cores')]).toEqual([expect.closeTo(1.5), expect.closeTo(0.5)]);
  expect(deltaOf(sum, activity, 'branch-misses')).toBeNaN();
});

function heapBytes() {
  setFlagsFromString('--expose-gc');
  for (const _ of [1, 2]) runInNewContext('gc')();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

test('on a large host with churn, a brief hog and its victim stay for all 15 minutes, in under 5 MB', async () => {
  const { close, recorder, target, overview } = await windows();
  const cores = many(192, (at) => busy({ socket: `${at % 2}`, core: `${at}` }, 0.01));
  const steady = many(600, (at) => busy({ cgroup: `/steady/${at}` }, (at + 1) / 10_000));
  const hog = { pid: 77, comm: 'hog' };
  let hogEnd = 0;
  for (let window = 0; window < 90; window++) {
    const pids = many(100, (at) => 1000 + window * 100 + at);
    const brief = pids.map((pid, at) =>
      busy({ pid: `${pid}`, comm: 'cc1' }, at / 500, { ended: true, metadata: { cgroup: '/build', uid: 0 } }),
    );
    const waits = pids.flatMap((pid) =>
      many(8, (at) => waited(`/steady/${(pid * 8 + at) % 600}`, { pid, comm: 'cc1' }, 0.001)),
    );
    const isHogging = window === 1 || window === 2;
    const end = close(
      {
        host: [busy({}, 9)],
        core: cores,
        cgroup: [
          ...steady,
          busy({ cgroup: '/victim' }, isHogging ? 0.5 : 0, { waiting: isHogging ? 0.5 : 0 }),
        ],
        process: [
          ...brief,
          ...(isHogging ? [busy({ pid: '77', comm: 'hog' }, 0.5, { ended: window === 2 })] : []),
        ],
      },
      { waits: [...waits, ...(isHogging ? [waited('/victim', hog, 5)] : [])] },
    );
    if (isHogging) hogEnd = end;
  }
  const zoom = { from: hogEnd - 20, to: hogEnd };
  expect(
    target('cgroup', { cgroup: '/victim' }, zoom)
      .analysis.findings.map(({ sentence }) => sentence)
      .join(),
  ).toContain('mostly behind hog (pid 77, which has ended)');
  expect(Math.max(...recorder.history.spans().map(({ seconds }) => seconds))).toBeLessThanOrEqual(60);
  expect(overview({ find: 'hog' }).table.rows).toMatchObject([
    { name: 'hog', ending: { what: 'ended', time: hogEnd } },
  ]);
  expect(
    overview()
      .heatmap.groups.flatMap(({ rows }) => rows)
      .filter(({ values }) => values.every(Boolean)),
  ).toHaveLength(192);
  // A target that was dropped for being quiet is unknown then, and not idle.
  expect(new Set(valuesOf(target('cgroup', { cgroup: '/steady/0' }), 'CPU').slice(0, -1))).toEqual(
    new Set([null]),
  );

  const { latest } = recorder.history;
  const withHistory = heapBytes();
  recorder.history = undefined;
  const taken = withHistory - heapBytes();
  expect(latest.activities.length).toBeGreaterThan(800);
  expect(taken).toBeGreaterThan(2e6);
  expect(taken).toBeLessThan(5e6);
});

test('with a short interval the windows are joined, and still span the whole history and add up', async () => {
  const { close, recorder } = await windows({ intervalMs: 500 });
  for (let window = 0; window < 1800; window++) close({ host: [busy({}, window % 2)] });
  const spans = recorder.history.spans();
  const sum = recorder.history.sum(spans);
  expect([spans.length, sum.seconds, deltaOf(sum, sum.activities[0], 'task-clock')]).toEqual([900, 900, 450]);
});

test('another plan, or a clock that is set back, starts the history anew', async () => {
  const { close, overview, plan } = await windows();
  for (const cores of [1, 2]) close({ host: [busy({}, cores)] });
  close({ host: [busy({}, 3)] }, { jumpMs: -60_000 });
  expect(valuesOf(overview(), 'CPU')).toEqual([3]);
  close({ host: [busy({}, 4)] }, { plan: { ...plan } });
  expect(valuesOf(overview(), 'CPU')).toEqual([4]);
});
