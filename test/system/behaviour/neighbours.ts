import { expect, test } from 'vitest';
import type { Exporter } from '../../support/exporter.js';
import { type Machine, shell } from '../../support/machine.js';
import type { Metrics } from '../../support/prometheus-text.js';
import { startWorkload } from '../../support/workload.js';
import { createCgroups, withCpuController } from '../support/cgroups.js';
import { expectNoCounterFell, expectWithin, increase } from '../support/counts.js';
import { untilAbove } from './waiting.js';

const WAIT = 'hwc_cgroup_cpu_wait_seconds_total';
const WAIT_BY = 'hwc_cgroup_cpu_wait_by_seconds_total';
const BUSY_MS = 3000;

/** The part of a cgroup's wait that is blamed on its neighbours. */
const namedWait = (metrics: Metrics, cgroup: string) =>
  metrics.sum(WAIT_BY, { cgroup }) - metrics.value(WAIT_BY, { cgroup, by_cgroup: '[other]' });

/** Who waits for whom, on the bpf engine and two CPUs. The exporter must export the tests' cgroups. */
export function testNeighbours(machine: Machine, exporter: () => Exporter, { onlyQuotas = false } = {}) {
  /** Workloads on CPU 1, each in the cgroup that its name is mapped to. Each cgroup has the cpu controller. */
  async function startTasks(cgroupOfTask: Record<string, string>) {
    const names = [...new Set(Object.values(cgroupOfTask))];
    const cgroups = await createCgroups(machine, names);
    const cpu = {};
    for (const name of names) cpu[name] = await withCpuController(machine, cgroups.path(name));
    const tasks = {};
    for (const [task, name] of Object.entries(cgroupOfTask)) {
      tasks[task] = await startWorkload({ machine });
      await tasks[task].pin(1);
      await cgroups.adopt(name, tasks[task].pid);
      await cpu[name].adopt(tasks[task].pid);
    }
    const blame = (metrics: Metrics, waiter: string, holder: string) =>
      metrics.value(WAIT_BY, { cgroup: cgroups.path(waiter), by_cgroup: cgroups.path(holder) }) ?? 0;
    return { cgroups, cpu, tasks, blame };
  }
  const apart = (...names: string[]) => Object.fromEntries(names.map((name) => [name, name]));

  async function spinAll(tasks) {
    const before = await exporter().scrape();
    for (const workload of Object.values(tasks)) await workload.spin();
    await machine.sleep(BUSY_MS / 2);
    const between = await exporter().scrape();
    await machine.sleep(BUSY_MS / 2);
    for (const workload of Object.values(tasks)) await workload.rest();
    const after = await exporter().scrape();
    expectNoCounterFell([before, between, after]);
    return { before, after };
  }

  const schedstatWait = async (pid: number) =>
    Number((await shell(machine, 'cat /proc/$1/schedstat', pid)).split(' ')[1]) / 1e9;

  test.each([
    ['one task', ['web']],
    ['three tasks', ['web', 'second', 'third']],
  ])(
    'a cgroup of %s that only hits its quota does not blame who has the CPU meanwhile',
    async (_, members) => {
      const inWeb = Object.fromEntries(members.map((name) => [name, 'web']));
      const { cgroups, cpu, tasks } = await startTasks({ ...inWeb, filler: 'filler' });
      await cpu.web.limit(20);
      await cpu.filler.takeOnlyIdleTime();
      const { before, after } = await spinAll(tasks);
      const waited = increase(before, after, WAIT, { cgroup: cgroups.path('web') });
      const throttled = (await cpu.web.throttledSeconds()) * members.length;
      expect(throttled).toBeGreaterThan(waited / 3);
      // Neighbours have only the rest of the wait: the filler keeps the CPU for up to a tick when the quota returns.
      expect(namedWait(after, cgroups.path('web'))).toBeLessThan(waited - throttled * 0.95);
    },
  );

  test('nor does a task that sleeps between bursts, and is held as it wakes', async () => {
    const { cgroups, cpu, tasks } = await startTasks(apart('web', 'filler'));
    const cgroup = cgroups.path('web');
    await cpu.web.outweighTheHost();
    await cpu.filler.takeOnlyIdleTime();
    // The quota is a little under what the task uses, so that it runs out in a burst too short to see a tick.
    await cpu.web.limit(4);
    const before = await exporter().scrapeUntil((metrics) => metrics.has(WAIT, { cgroup }));
    await tasks.filler.spin();
    await tasks.web.workInBursts();
    await untilAbove(machine, 1, cpu.web.throttledSeconds);
    for (const task of Object.values(tasks)) await task.rest();
    const after = await exporter().scrape();
    const waited = increase(before, after, WAIT, { cgroup });
    // Before Linux 6.6 the kernel's throttled time runs on while the task sleeps, and can exceed its wait.
    const unexplained = Math.max(0, waited - (await cpu.web.throttledSeconds()));
    expect(namedWait(after, cgroup)).toBeLessThan(unexplained + waited / 10);
  });

  // Only what tells of throttling differs between kernels.
  if (onlyQuotas) return;

  test("a task's wait agrees with schedstat, the heavier neighbour ranks first, and the parts add up", async () => {
    const { cgroups, cpu, tasks, blame } = await startTasks(apart('web', 'heavy', 'light', 'bystander'));
    await tasks.bystander.pin(0);
    await cpu.heavy.weigh(3);
    await cpu.light.weigh(0.5);
    const { pid } = tasks.web;
    const earlier = await schedstatWait(pid);
    const { before, after } = await spinAll(tasks);

    const cgroup = cgroups.path('web');
    const waited = (await schedstatWait(pid)) - earlier;
    expectWithin(5, increase(before, after, 'hwc_process_cpu_wait_seconds_total', { pid }), waited);
    expectWithin(5, increase(before, after, WAIT, { cgroup }), waited);
    const [heavy, light] = ['heavy', 'light'].map((name) => blame(after, 'web', name));
    expect(light).toBeGreaterThan(0);
    expect(heavy).toBeGreaterThan(2 * light);
    // The waiter was runnable all the time, so it waited for as long as a neighbour ran.
    const ran = increase(before, after, 'hwc_cgroup_cpu_seconds_total', { cgroup: cgroups.path('heavy') });
    expectWithin(25, heavy, ran, "the heavy neighbour's part");
    expect(blame(after, 'web', 'bystander')).toBe(0);
    expectWithin(
      0.001,
      after.sum(WAIT_BY, { cgroup }),
      after.value(WAIT, { cgroup }),
      'the sum of the parts',
    );
    const ofProcesses = (metrics) => metrics.sum('hwc_process_cpu_wait_seconds_total');
    expect(increase(before, after, 'hwc_host_cpu_wait_seconds_total')).toBeGreaterThanOrEqual(
      (ofProcesses(after) - ofProcesses(before)) * 0.999,
    );
  });

  test('a wait that a migration ends is kept', async () => {
    const { tasks } = await startTasks({ web: 'web', heavy: 'web' });
    const { pid } = tasks.web;
    await shell(machine, 'chrt --idle -p 0 $1; renice -n -20 -p $2', pid, tasks.heavy.pid);
    const [before, earlier] = [await exporter().scrape(), await schedstatWait(pid)];
    await tasks.web.spin();
    await tasks.heavy.spin();
    await shell(machine, 'taskset -p 1 $$; sleep 1; chrt --other -p 0 $1; taskset -p 1 $1', pid);
    await tasks.web.rest();
    await tasks.heavy.rest();
    const after = await exporter().scrape();
    const waited = increase(before, after, 'hwc_process_cpu_wait_seconds_total', { pid });
    expectWithin(5, waited, (await schedstatWait(pid)) - earlier);
    expect(waited).toBeGreaterThan(0.9);
    expect(increase(before, after, 'hwc_process_cpu_migrations_total', { pid })).toBe(1);
  });
}
