import { expect, test } from 'vitest';
import type { Exporter } from '../../support/exporter.js';
import type { Machine } from '../../support/machine.js';
import { WORKLOAD_NAME } from '../../support/workload-binary.js';
import { createCgroups } from '../support/cgroups.js';
import { expectWithin, increase } from '../support/counts.js';
import { startCountedWorkload } from '../support/subject.js';

const PAGES = 10_000;

/** Moments at which a count could be lost or go astray. The exporter must export threads too. */
export function testEdges(machine: Machine, exporter: () => Exporter) {
  test('a task that never rests is up to date at each read, and a move to another cgroup splits its time', async () => {
    const cgroups = await createCgroups(machine, ['from', 'to']);
    const { workload, pid } = await startCountedWorkload(exporter(), { machine });
    await cgroups.adopt('from', pid);
    const before = await exporter().scrape();
    await workload.spin();
    const spinning = await exporter().scrape();
    await cgroups.adopt('to', pid);
    const moved = await exporter().scrape();
    const later = await exporter().scrape();
    await workload.rest();
    const after = await exporter().scrape();

    const ofProcess = (from, to) => increase(from, to, 'hwc_process_cpu_seconds_total', { pid });
    const ofCgroup = (name, from, to) =>
      increase(from, to, 'hwc_cgroup_cpu_seconds_total', { cgroup: cgroups.path(name) });
    expect(ofProcess(before, spinning)).toBeGreaterThan(0);
    expect(ofCgroup('to', spinning, moved)).toBeGreaterThan(0);
    expect(ofCgroup('from', moved, later)).toBe(0);
    expectWithin(
      2,
      ofCgroup('from', before, after) + ofCgroup('to', before, after),
      ofProcess(before, after),
    );
  });

  test('exec gives a process a series under its new name', async () => {
    const { workload, pid } = await startCountedWorkload(exporter(), { machine });
    const faults = 'hwc_process_page_faults_total';
    await workload.rename('before');
    await exporter().scrapeUntil((metrics) => metrics.has(faults, { pid, comm: 'before' }));
    await workload.exec();
    const before = await exporter().scrape();
    await workload.touch(PAGES);
    const after = await exporter().scrape();
    expectWithin(1, increase(before, after, faults, { pid, comm: WORKLOAD_NAME }), PAGES);
    expect(increase(before, after, faults, { pid, comm: 'before' })).toBe(0);
  });

  test("a thread that calls exec is counted under the leader's id, and the old leader keeps its own counts", async () => {
    const { workload, pid } = await startCountedWorkload(exporter(), { machine });
    const faults = 'hwc_thread_page_faults_total';
    const [oldLeader, newLeader] = ['before', WORKLOAD_NAME].map((comm) => ({ tid: pid, comm }));
    await workload.rename('before');
    await workload.spawnIdleThreads(1);
    const start = await exporter().scrapeUntil(
      (metrics) => metrics.samples(faults, { pid, comm: 'before' }).length === 2,
    );
    await workload.touch(PAGES);
    await workload.execInThread();
    await workload.rest();
    const before = await exporter().scrape();
    await workload.touch(PAGES);
    const after = await exporter().scrape();
    expectWithin(1, increase(start, after, faults, oldLeader), PAGES);
    expectWithin(1, increase(before, after, faults, newLeader), PAGES);
    expectWithin(
      1,
      increase(before, after, 'hwc_process_page_faults_total', { pid, comm: WORKLOAD_NAME }),
      PAGES,
    );
  });

  test('a thread that calls exec is counted on when the name stays the same', async () => {
    const { workload, pid } = await startCountedWorkload(exporter(), { machine });
    await workload.execInThread();
    const before = await exporter().scrape();
    await workload.touch(PAGES);
    const after = await exporter().scrape();
    expectWithin(1, increase(before, after, 'hwc_thread_page_faults_total', { tid: pid }), PAGES);
  });

  test('each thread has its own count', async () => {
    const { workload, pid } = await startCountedWorkload(exporter(), { machine });
    const faults = 'hwc_thread_page_faults_total';
    await workload.spawnIdleThreads(2);
    const before = await exporter().scrapeUntil((metrics) => metrics.samples(faults, { pid }).length === 3);
    await workload.touch(PAGES);
    const after = await exporter().scrape();
    expectWithin(1, increase(before, after, faults, { pid, tid: pid }), PAGES);
    expect(after.sum(faults, { pid }) - before.sum(faults, { pid })).toBe(
      increase(before, after, faults, { pid, tid: pid }),
    );
  });
}
