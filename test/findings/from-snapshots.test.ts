import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { diagnose } from '../../src/findings/diagnose.js';
import { activityBetween, activityOf } from '../../src/findings/from-snapshots.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { builtInScreens } from '../../src/screens/built-in.js';
import { topdownScreen } from '../../src/screens/host-screens.js';
import { machinePaths } from '../support/machines.js';
import { SNAPSHOT_TIME_MS, snapshotOf, statusesOf, tableOf } from '../support/snapshots.js';
import { sapphireRapids } from '../support/vendor-machines.js';

function planOf(withTopdown = false) {
  const catalog = new EventCatalog(machinePaths(sapphireRapids()));
  const overview = builtInScreens(catalog.cpu).filter(({ name }) => name === 'overview');
  return buildPlan({ screens: [...overview, ...(withTopdown ? [topdownScreen(catalog, 2)] : [])], catalog })
    .plan;
}

/** Two snapshots of one cgroup, ten seconds apart. It began a minute before the later one. */
function pair(plan, earlier, later, rest = {}) {
  const table = tableOf('cgroup', [{ labels: { cgroup: '/web' }, totals: later }], plan);
  const old = tableOf('cgroup', earlier ? [{ totals: earlier }] : [], plan);
  const before = snapshotOf([{ ...old, series: earlier ? table.series : [] }], {
    plan,
    timeMs: SNAPSHOT_TIME_MS - 10_000,
  });
  return [before, snapshotOf([table], { plan, ...rest }), 'cgroup', table.series[0]];
}

test('an activity is the rise of the totals, and a total that either lacks is unknown', () => {
  const earlier = { 'task-clock': 1e9, 'cpu-wait': 2e9, 'page-faults': 5 };
  const later = { 'task-clock': 5e9, 'cpu-wait': 8e9, 'page-faults': 12, cycles: 7 };
  const { seconds, measured, subject } = activityBetween(...pair(planOf(), earlier, later));
  expect({ seconds, measured, subject }).toEqual({
    seconds: 10,
    measured: { cpuSeconds: 4, waitSeconds: 6, faults: 7 },
    subject: { scope: 'cgroup', labels: { cgroup: '/web' } },
  });
});

test("a cgroup's culprits are the neighbours whose totals rose", () => {
  const totals = (seconds) => ({
    'task-clock': seconds * 1e9,
    'cpu-wait': seconds * 1e9,
    'cpu-throttled': 0,
  });
  const [before, after, scope, waiter] = pair(planOf(), totals(10), totals(15));
  const neighbours = ['/gone', '/batch', '/web', '[other]'].map((by_cgroup) => ({
    by: { by_cgroup },
    series: {},
  }));
  const waits = (...seconds) =>
    neighbours.map((each, at) => ({ ...each, waiter, totalNs: seconds[at] * 1e9 }));
  before.tables[0].waitsBy = waits(9, 1, 0, 0);
  after.tables[0].waitsBy = waits(9, 4, 1, 1);
  expect(diagnose(activityBetween(before, after, scope, waiter)).findings[0].culprits).toMatchObject([
    { cgroup: '/batch', share: 0.6, isSelf: false },
    { cgroup: '/web', share: 0.2, isSelf: true },
  ]);
});

test('a new series counts from its start, and another plan gives nothing', () => {
  const [before, ...rest] = pair(planOf(), undefined, { 'task-clock': 5e9 });
  expect(activityBetween(before, ...rest)).toMatchObject({ seconds: 60, measured: { cpuSeconds: 5 } });
  expect(activityBetween({ ...before, plan: planOf() }, ...rest)).toBeUndefined();
});

test("what is unknown has the engine's reason", () => {
  const plan = planOf();
  const statuses = statusesOf({ instructions: { available: false, cause: 'muted', remedy: 'ask' } }, plan);
  const unknownTimes = [{ event: 'cpu-wait', scope: 'cgroup', cause: 'no wait', remedy: 'use bpf' }];
  const totals = { 'task-clock': 1e9, cycles: 1e9 };
  const { unknown } = diagnose(activityBetween(...pair(plan, totals, totals, { statuses, unknownTimes })));
  const about = (kind) => unknown.find(({ kinds }) => kinds.includes(kind));
  expect(about('cpu_contention')).toMatchObject({ cause: 'no wait', remedy: 'use bpf' });
  expect(about('low_ipc')).toMatchObject({ cause: 'muted', remedy: 'ask' });
  expect(about('kernel_time')).toMatchObject({ remedy: 'run hwc-exporter why' });
});

test("top-down's shares are evaluated over the whole span", () => {
  const plan = planOf(true);
  const slots = { 1024: 1000, 32768: 100, 33024: 50, 33280: 100, 33536: 750, 34560: 600 };
  const deltas = plan.counters.map(({ event }) => slots[event.encodings[0]?.attributes.config] ?? 0);
  const { measured } = activityOf(snapshotOf([], { plan }), { scope: 'process', labels: {} }, deltas, 1);
  expect(measured).toMatchObject({ frontendBound: 0.1, backendBound: 0.75, memoryBound: 0.6 });
});
