import { expect, test } from 'vitest';
import { host, shell } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { testNeighbours } from './behaviour/neighbours.js';
import { createCgroups } from './support/cgroups.js';
import { expectWithin, increase } from './support/counts.js';
import { perfStatCgroups } from './support/perf.js';
import { ONLY_OURS, useExporter } from './support/subject.js';

const exporter = useExporter({ machine: host, engine: 'bpf' }, ONLY_OURS);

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

test('its programs are on the switch and on changes of cgroups, and on no timer', async () => {
  const links = await shell(host, 'cat /proc/$1/fdinfo/* 2>/dev/null; :', exporter().pid);
  expect(Array.from(links.matchAll(/^tp_name:\s*(\S+)/gm), ([, name]) => name).sort()).toEqual([
    'cgroup_attach_task',
    'cgroup_mkdir',
    'cgroup_rename',
    'cgroup_rmdir',
    'sched_switch',
  ]);
});
