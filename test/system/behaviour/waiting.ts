import { expect, test } from 'vitest';
import type { Exporter } from '../../support/exporter.js';
import { type Machine, shell } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { createCgroups, withCpuController } from '../support/cgroups.js';
import { expectWithin, increase } from '../support/counts.js';

const THROTTLED = 'hwc_cgroup_cpu_throttled_seconds_total';

export async function waitSecondsOf(machine: Machine, pid: number) {
  return Number((await shell(machine, `cat /proc/${pid}/schedstat`)).split(' ')[1]) / 1e9;
}

export async function untilAbove(machine: Machine, least: number, read: () => Promise<number>) {
  while ((await read()) <= least) await machine.sleep(100);
}

/** Two workloads that have one CPU between them. */
export async function startRivals(machine: Machine) {
  const rivals = await Promise.all([1, 2].map(() => startWorkload({ machine })));
  for (const rival of rivals) await rival.pin(0);
  return rivals;
}

/** Spins them until the first has waited for this long. */
export async function contend(machine: Machine, rivals, seconds = 0.5) {
  const waited = () => waitSecondsOf(machine, rivals[0].pid);
  const before = await waited();
  for (const rival of rivals) await rival.spin();
  await untilAbove(machine, before + seconds, waited);
  for (const rival of rivals) await rival.rest();
  return (await waited()) - before;
}

/** The exporter must export the tests' workloads. Spinning is slow in a guest, so fewer `seconds` suit one. */
export function testWait(machine: Machine, exporter: () => Exporter, seconds = 0.5) {
  test("a process that shares one CPU has its schedstat's wait within 5%, and no throttled time", async () => {
    const [name, rivals] = ['hwc_process_cpu_wait_seconds_total', await startRivals(machine)];
    const { pid } = rivals[0];
    const before = await exporter().scrapeUntil((metrics) => metrics.has(name, { pid }));
    const waited = await contend(machine, rivals, seconds);
    const after = await exporter().scrape();
    expectWithin(5, increase(before, after, name, { pid }), waited);
    expect(after.has('hwc_process_cpu_throttled_seconds_total')).toBe(false);

    // The host's wait includes that of both rivals. The perf engine has it only from /proc/schedstat.
    if (after.has('hwc_event_unknown', { event: 'cpu-wait', scope: 'cpu', reason: 'no_schedstats' })) {
      await shell(machine, '[ ! -e /proc/schedstat ]');
      expect(after.has('hwc_host_cpu_wait_seconds_total')).toBe(false);
    } else {
      const ofRivals = rivals.map(
        (rival) => after.value(name, { pid: rival.pid }) - (before.value(name, { pid: rival.pid }) ?? 0),
      );
      expect(increase(before, after, 'hwc_host_cpu_wait_seconds_total')).toBeGreaterThan(
        0.95 * (ofRivals[0] + ofRivals[1]),
      );
    }
  });
}

/** The exporter must export the tests' cgroups. */
export function testThrottling(machine: Machine, exporter: () => Exporter) {
  /** Spins a workload in `pod/app` under a quota on one of the two, and gives each cgroup's throttled seconds. */
  async function throttle(limited: 'pod' | 'pod/app') {
    const cgroups = await createCgroups(machine, ['pod/app', 'free']);
    const app = await withCpuController(machine, cgroups.path('pod/app'));
    const quota = await withCpuController(machine, cgroups.path(limited));
    const workload = await startWorkload({ machine });
    await cgroups.adopt('pod/app', workload.pid);
    await app.adopt(workload.pid);
    const before = await exporter().scrapeUntil((metrics) =>
      metrics.has(THROTTLED, { cgroup: cgroups.path('pod/app') }),
    );
    await quota.limit(5);
    await workload.spin();
    await untilAbove(machine, 0.1, quota.throttledSeconds);
    await quota.unlimit();
    await workload.rest();
    const after = await exporter().scrape();
    const secondsOf = (name: string) =>
      after.has(THROTTLED, { cgroup: cgroups.path(name) })
        ? increase(before, after, THROTTLED, { cgroup: cgroups.path(name) })
        : undefined;
    return { app, byKernel: await quota.throttledSeconds(), secondsOf };
  }

  test("throttled seconds equal cpu.stat's, for the cgroup and its parent, and are 0 with no quota", async () => {
    const { byKernel, secondsOf } = await throttle('pod/app');
    expect(secondsOf('pod/app')).toBeCloseTo(byKernel, 5);
    expect(secondsOf('pod')).toBeCloseTo(byKernel, 5);
    expect(secondsOf('free')).toBe(0);
  });

  test("a quota's size follows its changes, its periods equal cpu.stat's, and other cgroups have neither", async () => {
    const cgroups = await createCgroups(machine, ['pod/app', 'pod/free']);
    const app = await withCpuController(machine, cgroups.path('pod/app'));
    const pod = await withCpuController(machine, cgroups.path('pod'));
    const workload = await startWorkload({ machine });
    await cgroups.adopt('pod/app', workload.pid);
    await app.adopt(workload.pid);
    const of = (metrics, name: string) =>
      ['quota_cores', 'periods_total', 'throttled_periods_total'].map((metric) =>
        metrics.value(`hwc_cgroup_cpu_${metric}`, { cgroup: cgroups.path(name) }),
      );
    const untilCores = (cores?: number) =>
      exporter().scrapeUntil((metrics) => of(metrics, 'pod/app')[0] === cores);
    await exporter().scrapeUntil((metrics) => metrics.has(THROTTLED, { cgroup: cgroups.path('pod/app') }));
    await pod.limit(150);
    await app.limit(5);
    await workload.spin();
    await untilAbove(machine, 0.1, app.throttledSeconds);
    const limited = await untilCores(0.05);
    expect(of(limited, 'pod')[0]).toBe(1.5);
    expect(of(limited, 'pod/free')).toEqual([undefined, undefined, undefined]);
    await app.limit(20);
    await untilCores(0.2);
    await app.unlimit();
    const lifted = await untilCores(undefined);
    await workload.rest();
    expect(of(lifted, 'pod/app')).toEqual([undefined, ...(await app.periods())]);
    expect(of(lifted, 'pod/app')[2]).toBeGreaterThan(0);
  });

  test("under its parent's quota, a cgroup has the time of cpu.stat.local, or none before Linux 6.6", async () => {
    const { app, byKernel, secondsOf } = await throttle('pod');
    const local = await app.throttledSeconds('cpu.stat.local');
    if (local === undefined) expect(secondsOf('pod/app')).toBeUndefined();
    else expect(secondsOf('pod/app')).toBeCloseTo(local, 5);
    expectWithin(5, secondsOf('pod'), byKernel);
  });
}

/** For a host whose cpu controller has a tree of its own. The exporter must export the tests' cgroups. */
export function testQuotaOnAnotherPath(machine: Machine, exporter: () => Exporter) {
  test("a quota on another path counts for the cgroup that has its threads, and is unknown where it has others' too", async () => {
    const cgroups = await createCgroups(machine, ['slice/runner', 'slice/other', 'job']);
    const quota = await withCpuController(machine, cgroups.path('job'));
    const [runner, other] = [await startWorkload({ machine }), await startWorkload({ machine })];
    await cgroups.adopt('slice/runner', runner.pid);
    await cgroups.adopt('slice/other', other.pid);
    await quota.adopt(runner.pid);
    const secondsOf = (metrics, name: string) => metrics.value(THROTTLED, { cgroup: cgroups.path(name) });
    await exporter().scrapeUntil((metrics) => secondsOf(metrics, 'slice/runner') === 0);

    await quota.limit(5);
    await runner.spin();
    await untilAbove(machine, 0.1, quota.throttledSeconds);
    await quota.unlimit();
    await runner.rest();
    const byKernel = await quota.throttledSeconds();
    const alone = await exporter().scrapeUntil((metrics) => secondsOf(metrics, 'slice/runner') > 0);
    for (const name of ['slice/runner', 'slice']) expect(secondsOf(alone, name)).toBeCloseTo(byKernel, 5);
    for (const name of ['slice/other', 'job']) expect(secondsOf(alone, name)).toBe(0);

    await quota.adopt(other.pid);
    await quota.limit(5);
    await runner.spin();
    const shared = await exporter().scrapeUntil((metrics) => secondsOf(metrics, 'slice') > byKernel + 0.01);
    expect(['slice/runner', 'slice/other'].map((name) => secondsOf(shared, name))).toEqual([
      undefined,
      undefined,
    ]);
  });
}
