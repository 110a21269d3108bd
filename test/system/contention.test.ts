import { expect, test } from 'vitest';
import { host, shell } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { testNeighbours } from './behaviour/neighbours.js';
import { startRivals } from './behaviour/waiting.js';
import { createCgroups } from './support/cgroups.js';
import { expectWithin, increase } from './support/counts.js';
import { perfStatCgroups } from './support/perf.js';
import { ONLY_OURS, useExporter } from './support/subject.js';

const exporter = useExporter({ machine: host, engine: 'bpf' }, [
  ...ONLY_OURS,
  '--wait-histogram',
  'host,process,cgroup',
]);

testNeighbours(host, exporter);

test("what the hook takes from tasks' fields is within 1% of perf's events", async () => {
  const cgroups = await createCgroups(host, ['job']);
  const cgroup = cgroups.path('job');
  const workload = await startWorkload();
  await workload.pin(0);
  await cgroups.adopt('job', workload.pid);
  const events = ['context-switches', 'cpu-migrations', 'page-faults', 'task-clock'];
  const before = await exporter().scrape();
  const byPerf = await perfStatCgroups(host, [cgroup], events, async () => {
    await workload.pingPong(100);
    await workload.touch(20_000);
    for (let move = 1; move <= 500; move++) await workload.pin(move % 2);
    await workload.execute(4e9);
  });
  const after = await exporter().scrape();
  const ours = (name: string) => increase(before, after, `hwc_cgroup_${name}_total`, { cgroup });
  for (const event of events.slice(0, 3))
    expectWithin(1, ours(event.replace('-', '_')), byPerf(cgroup, event), event);
  expectWithin(1, ours('cpu_seconds'), byPerf(cgroup, 'task-clock') / 1e3, 'CPU time');
  expect(ours('cpu_migrations')).toBeGreaterThanOrEqual(500);
});

test('the histogram has the waits that a workload timed itself, each within a factor of two', async () => {
  const cgroups = await createCgroups(host, ['job']);
  const [workload, rival] = await startRivals(host);
  await cgroups.adopt('job', workload.pid);
  await rival.spin();
  const before = await exporter().scrape();
  const timed = await workload.timeWaits(3000);
  const after = await exporter().scrape();
  const timedAbove = (seconds: number) => timed.filter((wait) => wait > seconds).length;
  const rise = (scope: string, part: string, labels) =>
    increase(before, after, `hwc_${scope}_cpu_wait_duration_seconds_${part}`, labels);
  const above = (scope: string, bound: number, labels = {}) =>
    rise(scope, 'count', labels) - rise(scope, 'bucket', { ...labels, le: `${bound}` });
  expect(timedAbove(2 ** -9)).toBeGreaterThan(20);
  for (const [scope, labels] of Object.entries({
    process: { pid: workload.pid },
    cgroup: { cgroup: cgroups.path('job') },
  })) {
    expectWithin(
      10,
      rise(scope, 'sum', labels),
      timed.reduce((a, b) => a + b),
      'the sum',
    );
    for (const bound of [2 ** -10, 2 ** -8, 2 ** -6, 2 ** -4]) {
      // The workload misses the waits for its request and its answer.
      expect(above(scope, bound, labels)).toBeGreaterThanOrEqual(0.9 * timedAbove(bound * 2) - 2);
      expect(above(scope, bound, labels)).toBeLessThanOrEqual(timedAbove(bound / 2) + 2);
      expect(above('host', bound)).toBeGreaterThanOrEqual(above(scope, bound, labels));
    }
  }
});

test('its programs are on the switch, on births and on changes of cgroups, and on no timer', async () => {
  const links = await shell(host, 'cat /proc/$1/fdinfo/* 2>/dev/null; :', exporter().pid);
  expect(Array.from(links.matchAll(/^tp_name:\s*(\S+)/gm), ([, name]) => name).sort()).toEqual([
    'cgroup_attach_task',
    'cgroup_mkdir',
    'cgroup_rename',
    'cgroup_rmdir',
    'sched_switch',
    ...(exporter().log().includes('count only when they end') ? [] : ['sched_wakeup_new']),
  ]);
});
