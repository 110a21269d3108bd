import { describe, expect, test } from 'vitest';
import { ChargedCpus } from '../../../src/engine/bpf/charged-cpus.js';
import { Overhead } from '../../../src/engine/bpf/overhead.js';
import { SkippedReads } from '../../../src/engine/bpf/skipped-reads.js';
import { addEstimate, coverageOf, resetCounts } from '../../../src/engine/counting/counts.js';
import { setUp } from './records.js';

/** One period: a report for each CPU, and the charges of the owners. */
async function period(reported, charged = [], isolatedCpus = []) {
  const all = await setUp();
  const { hook, context } = all;
  const cpus = reported.map((_, id) => ({ cpu: { id }, delta: hook.blank() }));
  const chargedCpus = new ChargedCpus({ ...context, wanted: { ...context.wanted, isolatedCpus } }, hook);
  chargedCpus.fill(cpus, new Map(), new SkippedReads(hook, [], []));
  for (const [id, { delta }] of cpus.entries()) {
    resetCounts(delta);
    addEstimate(delta, context.plan.cpuTime, reported[id]?.busyNs ?? 0);
  }
  const reports = new Map(reported.flatMap((fields, id) => (fields ? [[id, all.report(fields)]] : [])));
  const charges = charged.map(all.charge);
  const skipped = new SkippedReads(hook, charges, [...reports.values()]);
  const owners = charges.map((charge) => skipped.countsOf(charge).slice());
  chargedCpus.fill(cpus, reports, skipped);
  return { ...all, cpus: cpus.map(({ delta }) => delta), idle: chargedCpus.idleCounts, owners };
}

describe('a CPU', () => {
  test.each([
    ['keeps the interrupts that its idle loop took', 30e6, 2e8 + 30e6],
    ['leaves out an idle loop that polls', 18e8, 2e8],
  ])('%s', async (_, idleCycles, expected) => {
    const tasks = { cpuNs: 1e8, cycles: [2e8, 1e8, 1e8] };
    const { cpus, idle, count } = await period([
      { busyNs: 115e6, tasks, idle: { cpuNs: 9e8, cycles: [idleCycles, 9e8, 9e8] } },
    ]);
    expect([count(cpus[0]), count(idle)]).toEqual([expected, expected - 2e8]);
  });

  test('that ran no task leaves out its polling idle loop, by the clock rate of another', async () => {
    const idle = { cpuNs: 9e8, cycles: [18e8, 9e8, 9e8] };
    const { cpus, count } = await period(
      [0, 1e8].map((ns) => ({ tasks: { cpuNs: ns, cycles: [2 * ns, ns, ns] }, idle })),
    );
    expect(cpus.map((delta) => count(delta))).toEqual([0, 2e8]);
  });

  test("has its idle loop's switches, which no task has, and none that are known without a report", async () => {
    const report = { tasks: { fixed: { switches: 5 } }, idle: { cpuNs: 9e8, fixed: { switches: 2 } } };
    const { cpus, idle, count } = await period([report, undefined]);
    expect([...cpus, idle].map((counts) => count(counts, 'context-switches'))).toEqual([7, Number.NaN, 2]);
    expect(count(idle, 'task-clock')).toBe(0);
  });

  test('that is isolated and works has its switches, and no known hardware counts', async () => {
    const { cpus, count } = await period([{ tasks: { cpuNs: 1e9, fixed: { switches: 1 } } }], [], [0]);
    expect([count(cpus[0]), count(cpus[0], 'context-switches')]).toEqual([Number.NaN, 1]);
  });
});

describe('while reads are skipped', () => {
  // Both count one cycle in each nanosecond. Reads take four fifths of the chatty one's measured slices.
  const chatty = (cycles) => ({ cycles: [cycles, 5e6, 5e6], fixed: { measuredNs: 1e6, skippedNs: 4e8 } });
  const steady = { cycles: [6e6, 6e6, 6e6], fixed: { measuredNs: 6e6, skippedNs: 4e8 } };
  const cpu = (measured) => ({
    tasks: { cycles: [measured, 11e6, 11e6], fixed: { skippedNs: 8e8 } },
    skipped: { cycles: [8e8, 8e8, 8e8] },
  });

  test.each([
    ['stand still during a read', 1e6],
    ['run on during half of a read', 3e6],
    ['run on during a read', 5e6],
  ])('each owner gets its own part of the exact total, where counters %s', async (_, cycles) => {
    const { cpus, owners, count, counterOf } = await period([cpu(cycles + 6e6)], [chatty(cycles), steady]);
    expect(owners.map((counts) => count(counts))).toEqual([cycles + 4e8, 6e6 + 4e8]);
    expect(count(cpus[0])).toBe(cycles + 6e6 + 8e8);
    expect([cpus[0], owners[0]].map((counts) => coverageOf(counts, counterOf('cycles')))).toEqual([
      1,
      5 / 405,
    ]);
  });

  test('the estimates are scaled to add up to the total', async () => {
    const { owners, count } = await period([cpu(6e6)], [steady, { ...steady, cycles: [18e6, 6e6, 6e6] }]);
    expect(owners.map((counts) => count(counts))).toEqual([6e6 + 2e8, 18e6 + 6e8]);
  });

  test('an owner that was never measured is unknown, and the others do not take its part', async () => {
    const { owners, count } = await period([cpu(6e6)], [steady, { cycles: [], fixed: { skippedNs: 4e8 } }]);
    expect(owners.map((counts) => count(counts))).toEqual([6e6 + 4e8, Number.NaN]);
  });

  test('a polling idle loop keeps its part out of the CPU', async () => {
    const { cpus, owners, count } = await period(
      [{ ...cpu(0), tasks: { ...steady, cpuNs: 406e6 }, idle: steady }],
      [steady],
    );
    expect([count(cpus[0]), count(owners[0])]).toEqual([406e6, 406e6]);
  });
});

test('the overhead is that of the busiest CPU, and a short period does not decide it', async () => {
  const { report } = await setUp();
  const overhead = new Overhead();
  overhead.add(new Map(), 0);
  expect(overhead.ofBusiestCpu).toBeUndefined();
  overhead.add(
    new Map([
      [0, report({ hookNs: 1e6 })],
      [1, report({ hookNs: 2e8, readsNs: 1e8 })],
    ]),
    10_000,
  );
  expect(overhead.ofBusiestCpu).toEqual({ hook: 0.03, reads: 0.01 });
  overhead.add(new Map([[1, report({})]]), 10);
  expect(overhead.ofBusiestCpu.hook).toBeCloseTo(0.03, 3);
});
