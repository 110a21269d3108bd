import { uptime } from 'node:os';
import { expect, test } from 'vitest';
import { evidenceOf } from '../../src/analysis/findings/evidence.js';
import { diagnosisOf } from '../../src/analysis/findings/ranking.js';
import { EventCatalog } from '../../src/events/catalog.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { topdownScreen } from '../../src/screens/host-screens.js';
import { machinePaths } from '../support/machines.js';
import { sapphireRapids } from '../support/vendor-machines.js';
import { busy, windowOfDeltas, windows } from '../support/windows.js';

const WEB = { cgroup: '/web' };

async function latestOf(options = {}) {
  const { close, recorder } = await windows(options);
  return (scopes, rest = {}) => {
    close(scopes, rest);
    return recorder.history.latest;
  };
}

test('an activity is the rise of the totals in base units, and a total that either snapshot lacks is unknown', async () => {
  const next = await latestOf();
  next({ cgroup: [{ labels: WEB, rates: { 'task-clock': 1e9, 'cpu-wait': 2e9, 'page-faults': 5 } }] });
  const window = next({
    cgroup: [{ labels: WEB, rates: { 'task-clock': 4e8, 'cpu-wait': 6e8, 'page-faults': 7, cycles: 7 } }],
  });
  const { seconds, measured } = evidenceOf(window, window.activities[0]);
  expect({ seconds, measured }).toEqual({
    seconds: 10,
    measured: { cpuSeconds: 4, waitSeconds: 6, faults: 70, saturatedSeconds: 0 },
  });
});

test('a clock that is set forward does not lengthen a window', async () => {
  const next = await latestOf();
  const window = next({ cgroup: [busy(WEB, 1)] }, { jumpMs: 3_600_000 });
  expect([window.seconds, diagnosisOf(window, window.activities[0]).findings]).toEqual([10, []]);
});

test('an idle target costs no new object, and keeps its id', async () => {
  const next = await latestOf();
  const [first, second, third] = [1, 0, 0].map((cores) => next({ cgroup: [busy(WEB, cores)] }).activities[0]);
  expect([first.isIdle, second.isIdle]).toEqual([false, true]);
  expect(third).toBe(second);
  expect(third.target).toBe(first.target);
});

test('a series that ends says how, has its last gauges, and is in no later window', async () => {
  const stat = (pid, comm) => `${pid} (${comm}) S ${'1 '.repeat(50)}`;
  const next = await latestOf({ files: { 'proc/8/stat': stat(8, 'python') } });
  const rows = (more) => [
    busy({ pid: '7', comm: 'gone' }, 0.5, more),
    busy({ pid: '8', comm: 'sh' }, 0.5, more),
    busy({ pid: '9', comm: 'quiet' }, 0.5, { ...more, isDisplaced: more.ended }),
  ];
  next({ process: rows({}) });
  const { activities, header, endMs } = next({
    process: rows({ ended: true, stays: true, gauges: { cpu_usage_cores: Number.NaN } }),
  });
  expect(activities.map(({ target }) => target.ending)).toEqual(
    ['ended', 'renamed', 'displaced'].map((cause) => ({ timeMs: endMs, cause })),
  );
  expect(activities[0].gauges[header.gauges.findIndex(({ name }) => name === 'cpu_usage_cores')]).toBe(0.5);
  expect(next({ process: rows({ ended: true }) }).activities).toEqual([]);
});

test('the time before a birth and after an exit is no sleep, and an exit that was not seen leaves sleep unknown', async () => {
  const next = await latestOf();
  // The window is 10 s long. Each process ran from its second 3 to its second 5.
  const startTime = Math.round((uptime() - 7) * 100);
  const rowOf = (pid, task) => busy({ pid, comm: 'job' }, 0.2, { ended: true, task });
  const window = next({ process: [rowOf('7', { startTime, exitMs: 5000 }), rowOf('8', { startTime })] });
  const [seen, unseen] = window.activities.map((activity) => evidenceOf(window, activity));
  expect(window.activities[0].target.ending.timeMs).toBe(window.startMs + 5000);
  expect(seen).toMatchObject({ seconds: expect.closeTo(2, 0), isSpanRounded: false });
  expect(unseen).toMatchObject({ seconds: expect.closeTo(7, 0), isSpanRounded: true });
  expect(window.activities.map((activity) => diagnosisOf(window, activity).sleep)).toEqual([
    undefined,
    undefined,
  ]);
});

test("a task's parents are its cgroup, pod, workload, job and user", async () => {
  const next = await latestOf({ files: { 'proc/1/root/etc/passwd': 'www:x:33:33::/:/bin/sh\n' } });
  const pod = {
    pod_uid: '0f3a',
    namespace: 'shop',
    pod: 'web-0',
    workload: 'web',
    workload_kind: 'StatefulSet',
  };
  const cgroup = `/kubepods/pod0f3a/${'c'.repeat(64)}`;
  const process = [
    busy({ pid: '7', comm: 'a' }, 1, { metadata: { cgroup, uid: 33 } }),
    busy({ pid: '8', comm: 'b' }, 1, { metadata: { cgroup: '/slurmstepd.scope/job_7/step_0', uid: 5000 } }),
  ];
  const workloadMetrics = [
    { name: 'hwc_pod_info', samples: [{ labels: { ...pod, qos_class: 'Guaranteed' } }] },
  ];
  expect(next({ process }, { workloadMetrics }).activities.map(({ target }) => target.parents)).toEqual([
    { ...pod, cgroup, container_id: 'c'.repeat(12), uid: '33', user: 'www' },
    { cgroup: '/slurmstepd.scope/job_7/step_0', job_id: '7', uid: '5000', user: '5000' },
  ]);
});

test('the parents of many tasks are read from /proc over several windows', async () => {
  const pids = Array.from({ length: 1100 }, (_, at) => `${at + 2}`);
  const files = Object.fromEntries(pids.map((pid) => [`proc/${pid}/status`, 'Uid:\t33\t33\t33\t33\n']));
  const next = await latestOf({ files });
  const process = pids.map((pid) => busy({ pid, comm: 'idle' }, 0));
  const [first, second] = [next({ process }).activities, next({ process }).activities];
  const placed = () => first.filter(({ target }) => target.parents.uid === '33').length;
  expect(placed()).toBe(1024);
  // One that still waits for its turn costs no new object.
  expect(second.at(-1)).toBe(first.at(-1));
  next({ process });
  expect(placed()).toBe(1100);
});

test("what is unknown has the engine's reason", async () => {
  const next = await latestOf({
    statuses: { instructions: { available: false, cause: 'muted', remedy: 'ask' } },
  });
  const unknownTimes = [{ event: 'cpu-wait', scope: 'cgroup', cause: 'no wait', remedy: 'use bpf' }];
  const window = next(
    { cgroup: [{ labels: WEB, rates: { 'task-clock': 1e9, cycles: 1e9 } }] },
    { unknownTimes },
  );
  const { unknown, calm } = diagnosisOf(window, window.activities[0]);
  const about = (kind) => unknown.find(({ kinds }) => kinds.includes(kind));
  expect(about('cpu_contention')).toMatchObject({ cause: 'no wait', remedy: 'use bpf' });
  expect(about('low_ipc')).toMatchObject({ cause: 'muted', remedy: 'ask' });
  expect(about('kernel_time').remedy).toContain('run hwc-exporter why');
  expect(calm).toBe('Whether it waits for a CPU is not known, because no wait.');
});

test("top-down's shares are evaluated from the deltas", () => {
  const catalog = new EventCatalog(machinePaths(sapphireRapids()));
  const { plan } = buildPlan({ screens: [topdownScreen(catalog, 2)], catalog });
  const slots = { 1024: 1000, 32768: 100, 33024: 50, 33280: 100, 33536: 750, 34560: 600 };
  const deltas = plan.counters.map(({ event }) => slots[event.encodings[0]?.attributes.config] ?? 0);
  const { measured } = windowOfDeltas(plan, { 7: deltas }).evidence;
  expect(measured).toMatchObject({ frontendBound: 0.1, backendBound: 0.75, memoryBound: 0.6 });
});
