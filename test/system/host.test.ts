import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { host, ORDINARY_USER } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { testCgroups } from './behaviour/cgroups.js';
import { testEdges } from './behaviour/edges.js';
import { testFaults } from './behaviour/faults.js';
import { testProcesses } from './behaviour/processes.js';
import { testQuotaOnAnotherPath, testThrottling, testWait } from './behaviour/waiting.js';
import { createCgroups } from './support/cgroups.js';
import { expectWithin, increase } from './support/counts.js';
import { perfStatCgroups } from './support/perf.js';
import { ENGINES, ONLY_OURS, serve, startCountedWorkload, useExporter } from './support/subject.js';

const names = (count: number) => Array.from({ length: count }, (_, index) => `job${index}`);

/** As the kernel sees it, not as the exporter reports it. */
function openCounters(pid: number) {
  return readdirSync(`/proc/${pid}/fd`).filter((fd) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${fd}`) === 'anon_inode:[perf_event]';
    } catch {
      return false; // A socket or file that has closed since the listing.
    }
  }).length;
}

describe.each(ENGINES)('the %s engine on this host', (engine) => {
  const subject = { machine: host, engine };

  describe('with the default scopes', () => {
    const exporter = useExporter(subject, ONLY_OURS);
    testProcesses(host, exporter);
    testCgroups(host, exporter);
    testWait(host, exporter);
    testThrottling(host, exporter);
    testQuotaOnAnotherPath(host, exporter);
  });

  describe('with threads', () => {
    testEdges(host, useExporter(subject, ['--scope', 'process,thread,cgroup', ...ONLY_OURS]));
  });

  describe('under faults', () => {
    testFaults(
      host,
      useExporter(subject, [
        '--scope',
        'host,process',
        '--interval',
        '400ms',
        '--retention',
        '0s',
        ...ONLY_OURS,
      ]),
    );
  });

  test('an exporter that is confined to one CPU counts the others too', async () => {
    const machine = { ...host, cli: () => ['taskset', '-c', '0', ...host.cli()] };
    const exporter = await serve({ machine, engine }, ['--scope', 'cpu,process', ...ONLY_OURS]);
    const { workload, pid } = await startCountedWorkload(exporter, { machine: host });
    await workload.pin(1);
    const before = await exporter.scrape();
    await workload.touch(50_000);
    const after = await exporter.scrape();
    expect(readFileSync(`/proc/${exporter.pid}/status`, 'utf8')).toMatch(/^Cpus_allowed_list:\s+0$/m);
    expectWithin(1, increase(before, after, 'hwc_process_page_faults_total', { pid }), 50_000);
    expect(increase(before, after, 'hwc_cpu_page_faults_total', { cpu: '1' })).toBeGreaterThanOrEqual(50_000);
  });

  test('100 cgroups agree with perf stat -G in every event', async () => {
    const jobs = names(100);
    const cgroups = await createCgroups(host, jobs);
    const workloads = await Promise.all(jobs.map(() => startWorkload()));
    for (const [index, { pid }] of workloads.entries()) await cgroups.adopt(jobs[index], pid);
    const exporter = await serve(subject, ['--scope', 'cgroup', ...ONLY_OURS]);
    const paths = jobs.map(cgroups.path);
    const counts = {
      'page-faults': 'hwc_cgroup_page_faults_total',
      'context-switches': 'hwc_cgroup_context_switches_total',
      'cpu-migrations': 'hwc_cgroup_cpu_migrations_total',
    };

    // Where iterators are forbidden, the hook learns of a sleeping task's migrations only once it has run.
    for (const workload of workloads) await workload.rest();
    const before = await exporter.scrape();
    const byPerf = await perfStatCgroups(host, paths, [...Object.keys(counts), 'cpu-clock'], async () => {
      for (const [index, workload] of workloads.entries()) {
        await workload.pin(0);
        await workload.pin(1);
        await workload.touch(1000 + 50 * index);
        await workload.execute(200_000_000);
      }
    });
    const after = await exporter.scrape();

    // A switch that the kernel hides from the bpf engine gives a task the switch before it too.
    const missed =
      after.sum('hwc_exporter_missed_switches_total') - before.sum('hwc_exporter_missed_switches_total');
    for (const [event, metric] of Object.entries(counts)) {
      const beyondOnePercent = paths.map((cgroup) => {
        const expected = byPerf(cgroup, event);
        return Math.max(0, Math.abs(increase(before, after, metric, { cgroup }) - expected) - expected / 100);
      });
      const allowed = event === 'page-faults' ? 0 : 2 * missed;
      expect(
        beyondOnePercent.reduce((a, b) => a + b),
        event,
      ).toBeLessThanOrEqual(allowed);
    }
    // Two clocks start and stop one after the other at each switch, so they agree only over many.
    const seconds = paths.reduce((sum, cgroup) => sum + byPerf(cgroup, 'cpu-clock') / 1000, 0);
    const clock = 'hwc_cgroup_cpu_seconds_total';
    expectWithin(1, after.sum(clock) - before.sum(clock), seconds, 'the CPU time');
  });

  test('removed cgroups leave no series and no descriptors behind', async () => {
    const cgroups = await createCgroups(host);
    const exporter = await serve(subject, ['--scope', 'cgroup', '--retention', '1s', ...ONLY_OURS]);
    const scrapeWith = (count: number) =>
      exporter.scrapeUntil((metrics) => metrics.samples('hwc_cgroup_page_faults_total').length === count);
    await scrapeWith(0);
    const atStart = openCounters(exporter.pid);

    for (let round = 0; round < 3; round++) {
      await cgroups.create(...names(100));
      await scrapeWith(100);
      await cgroups.remove(...names(100));
      const metrics = await scrapeWith(0);
      expect(openCounters(exporter.pid)).toBe(atStart);
      expect(metrics.sum('hwc_exporter_errors_total')).toBe(0);
    }
  });
});

test("an ordinary user's exporter counts that user's processes, and says what is missing", async (context) => {
  const paranoid = Number(readFileSync('/proc/sys/kernel/perf_event_paranoid', 'utf8'));
  context.skip(paranoid !== 2, `perf_event_paranoid is ${paranoid}, not the kernel's default of 2`);
  const user = { uid: ORDINARY_USER };
  const roots = await startWorkload();
  const exporter = await serve({ machine: host, engine: 'auto' }, ONLY_OURS, user);
  const { workload, pid, before } = await startCountedWorkload(exporter, user);
  await workload.touch(10_000);
  const after = await exporter.scrape();

  expectWithin(1, increase(before, after, 'hwc_process_page_faults_total', { pid }), 10_000);
  expect(after.has('hwc_process_page_faults_total', { pid: roots.pid })).toBe(false);
  expect(after.sum('hwc_exporter_skipped_targets', { reason: 'forbidden' })).toBeGreaterThan(0);
  expect(after.has('hwc_host_page_faults_total')).toBe(false);
  // In user mode alone it would read a false 0.
  expect(after.has('hwc_process_context_switches_total')).toBe(false);
  expect(after.value('hwc_event_available', { event: 'context-switches', reason: 'needs_kernel_mode' })).toBe(
    0,
  );
  expect(exporter.log()).toMatch(/no host, CPU or cgroup series.*perf_event_paranoid/);
});
