import { describe, expect, test } from 'vitest';
import { diagnose } from '../../../src/analysis/findings/diagnose.js';
import { cacheUsersOf } from '../../../src/analysis/neighbours.js';
import { EventCatalog } from '../../../src/events/catalog.js';
import { buildPlan } from '../../../src/plan/build-plan.js';
import { builtInScreens } from '../../../src/screens/built-in.js';
import { planFor } from '../../../src/source/watch/counters.js';
import { arm64Clusters, machinePaths, twoSockets } from '../../support/machines.js';
import { zen } from '../../support/vendor-machines.js';
import { windowOfDeltas } from '../../support/windows.js';

const MACHINES = {
  Intel: twoSockets(),
  Arm: arm64Clusters(),
  'Zen 3': zen(0x19, 0x01),
  'Zen 2': zen(0x17, 0x31),
  'AMD before Zen': zen(0x15, 0x01),
};

/** The plan of `why`, or that of `top` and the web view with these screens. */
function planOn(machine: string, names?: string[]) {
  const catalog = new EventCatalog(machinePaths(MACHINES[machine]));
  if (!names) return planFor(catalog);
  const screens = builtInScreens(catalog.cpu).filter(({ name }) => names.includes(name));
  return buildPlan({ screens, catalog }).plan;
}

/** A second at an IPC of 0.5, with so many misses per 1,000 instructions. */
function deltasOf(plan, cacheMisses: number, llcLoadMisses: number) {
  const counts = {
    'task-clock': 1e9,
    cycles: 2e9,
    instructions: 1e9,
    'cache-misses': cacheMisses * 1e6,
    'LLC-load-misses': llcLoadMisses * 1e6,
  };
  return plan.counters.map(({ name }) => counts[name] ?? Number.NaN);
}

function memoryBound(plan, cacheMisses: number, llcLoadMisses: number) {
  const deltas = deltasOf(plan, cacheMisses, llcLoadMisses);
  const { findings, unknown } = diagnose(windowOfDeltas(plan, { 7: deltas }).evidence);
  return {
    finding: findings.find(({ kind }) => kind === 'memory_bound'),
    unknown: unknown.find(({ kinds }) => kinds.includes('memory_bound'))?.cause,
  };
}

describe.each([
  ['why', undefined],
  ['the overview and cache screens', ['overview', 'cache']],
])('with the events of %s', (_, screens) => {
  test('Intel is judged by cache-misses', () => {
    expect(memoryBound(planOn('Intel', screens), 40, 1).finding).toMatchObject({
      figures: { cache_mpki: 40 },
      next: 'perf record -g -e cache-misses -p 7 -- sleep 5',
    });
  });

  test.each([
    ['Arm', 'LLC-load-misses'],
    ['Zen 3', 'r5c43'],
  ])('%s is judged, and profiled, by the misses of its last level', (machine, event) => {
    const plan = planOn(machine, screens);
    expect(memoryBound(plan, 40, 1)).toEqual({});
    expect(memoryBound(plan, 40, 8).finding).toMatchObject({
      figures: { cache_mpki: 8 },
      next: `perf record -g -e ${event} -p 7 -- sleep 5`,
    });
  });

  test.each(['Zen 2', 'AMD before Zen'])('%s, which counts none, is not judged', (machine) => {
    expect(memoryBound(planOn(machine, screens), 40, 40)).toEqual({
      unknown: expect.stringContaining('the level 2 cache'),
    });
  });
});

test('with only the overview screen, Arm is not judged', () => {
  expect(memoryBound(planOn('Arm', ['overview']), 40, 40)).toEqual({
    unknown: expect.stringContaining('the level 1 data cache'),
  });
});

test.each([
  ['Intel', [8]],
  ['Arm', [9]],
  ['Zen 3', [9]],
  ['Zen 2', []],
])('on %s a suspect is one that misses in the last level', (machine, pids) => {
  const plan = planOn(machine);
  const deltas = { 7: deltasOf(plan, 1, 1), 8: deltasOf(plan, 40, 0), 9: deltasOf(plan, 0, 40) };
  const { window } = windowOfDeltas(plan, deltas, { details: { cpus: [0], caches: ['0/0'] } });
  expect(cacheUsersOf(window, window.activities[0]).map(({ pid }) => pid)).toEqual(pids);
});
