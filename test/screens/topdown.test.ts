import { constants } from 'node:os';
import { describe, expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { buildPlan } from '../../src/plan/build-plan.js';
import { topdownScreen } from '../../src/screens/host-screens.js';
import { arm64Clusters, machinePaths, pmuFiles, twoSockets, vmWithoutPmu } from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';
import {
  alderLake,
  iceLake,
  neoverse,
  sapphireRapids,
  skylake,
  skylakeWithoutSmt,
  zen,
} from '../support/vendor-machines.js';
import { frameOf } from './frames.js';

/** `counts` is by config, summed over PMUs. Gives each share that has a value, to six places. */
function shares(files, counts: Record<number, number>, scope?: string, level = 2) {
  const catalog = new EventCatalog(machinePaths(files));
  const { plan } = buildPlan({ screens: [topdownScreen(catalog, level)], catalog });
  const deltas = Float64Array.from(plan.counters, ({ event }) =>
    event.encodings.reduce((sum, { attributes }) => sum + counts[Number(attributes.config)], 0),
  );
  const values = plan.gauges.map(({ metric, evaluate }) => [
    /^topdown_(\w+)_ratio$/.exec(metric.name)[1],
    Number(evaluate(frameOf({ deltas, scope })).toFixed(6)),
  ]);
  return Object.fromEntries(values.filter(([, value]) => Number.isFinite(value)));
}

const level1 = (frontend_bound, bad_speculation, backend_bound, retiring) => ({
  frontend_bound,
  bad_speculation,
  backend_bound,
  retiring,
});
const byConfig = (...pairs: [number, number][]) => Object.fromEntries(pairs);

const FRACTIONS = byConfig(
  [0x400, 1000],
  [0x8000, 400],
  [0x8100, 100],
  [0x8200, 200],
  [0x8300, 300],
  [0x8400, 50],
  [0x8500, 70],
  [0x8600, 120],
  [0x8700, 180],
);

describe('the shares', () => {
  const uops = byConfig([0x19c, 800], [0x10e, 1900], [0x2c2, 1600]);

  test('on Skylake without SMT, where 1,000 cycles are 4,000 slots', () => {
    expect(shares(skylakeWithoutSmt(), { ...uops, ...byConfig([0x3c, 1000], [0x10d, 25]) })).toEqual(
      level1(0.2, 0.1, 0.3, 0.4),
    );
  });

  test('on Skylake with SMT hold for whole cores only', () => {
    const counts = { ...uops, ...byConfig([0x20003c, 2000], [0x20010d, 50]) };
    for (const scope of ['host', 'core'])
      expect(shares(skylake(), counts, scope)).toEqual(level1(0.2, 0.1, 0.3, 0.4));
    for (const scope of ['cpu', 'pod', undefined]) expect(shares(skylake(), counts, scope)).toEqual({});
  });

  test('on Ice Lake allow for 10 dropped uops, and 4 clears of 5 slots', () => {
    expect(shares(iceLake(), { ...FRACTIONS, ...byConfig([0x100d, 10], [0x104010d, 4]) })).toEqual(
      level1(0.19, 0.09, 0.32, 0.4),
    );
  });

  test('on Sapphire Rapids go to level 2', () => {
    const counts = { ...FRACTIONS, ...byConfig([0x10ad, 10]) };
    expect(shares(sapphireRapids(), counts, 'pod', 1)).toEqual(level1(0.19, 0.11, 0.3, 0.4));
    expect(shares(sapphireRapids(), counts)).toEqual({
      ...level1(0.19, 0.11, 0.3, 0.4),
      ...{ fetch_latency: 0.11, fetch_bandwidth: 0.08, branch_mispredicts: 0.07, machine_clears: 0.04 },
      ...{ memory_bound: 0.18, core_bound: 0.12, heavy_operations: 0.05, light_operations: 0.35 },
    });
  });

  test('on a hybrid CPU are of the slots of both kinds of core', () => {
    const counts = { ...FRACTIONS, ...byConfig([0xc2, 100], [0x73, 100], [0x71, 100], [0x74, 700]) };
    expect(shares(alderLake(), counts)).toEqual(level1(0.15, 0.1, 0.5, 0.25));
  });

  test.each([0, 3, 4])('on Clearwater Forest, where the kernel lists %i of the events', (listed) => {
    const events = Object.entries({
      'topdown-fe-bound': 'event=0x9c,umask=0x01',
      'topdown-retiring': 'event=0xc2,umask=0x02',
      'topdown-be-bound': 'event=0xa4,umask=0x02',
      'topdown-bad-spec': 'event=0x73,umask=0x0',
    }).slice(0, listed);
    const files = {
      ...twoSockets(),
      'proc/cpuinfo': 'vendor_id: GenuineIntel\ncpu family: 6\nmodel: 221\n',
      ...pmuFiles('cpu', { type: 4, events: Object.fromEntries(events) }),
    };
    const counts = byConfig([0x19c, 1600], [0x73, 800], [0x2a4, 2400], [0x2c2, 3200]);
    expect(shares(files, counts)).toEqual(level1(0.2, 0.1, 0.3, 0.4));
  });

  test.each([
    ['Zen 4', zen(25, 0x11), 6, 0x96],
    ['Zen 5', zen(26, 0x02), 8, 0x19f],
    ['a late Zen 5', zen(26, 0xd0), 8, 0x19f],
    ['Zen 6', zen(26, 0x50), 8, 0x19f],
  ])('on %s, in 24,000 slots', (_, files, width, restarts) => {
    const counts = byConfig(
      [0x76, 24_000 / width],
      [0x1000001a0, 4800],
      [0x100001ea0, 7200],
      [0x1000060a0, 3600],
      [0x7aa, 8400],
      [0xc1, 6000],
      [0x1000001a0 + width * 2 ** 24, 3600 / width],
      [0xc3, 30],
      [restarts, 10],
      [0x2d6, 900],
      [0xa2d6, 600],
      [0x1000000c2, 1200],
    );
    expect(shares(files, counts)).toEqual({
      ...level1(0.2, 0.1, 0.3, 0.25),
      smt_contention: 0.15,
      ...{ fetch_latency: 0.15, fetch_bandwidth: 0.05, branch_mispredicts: 0.075, machine_clears: 0.025 },
      ...{ memory_bound: 0.2, core_bound: 0.1, heavy_operations: 0.05, light_operations: 0.2 },
    });
  });

  // Of 1,000 cycles' slots, 20% stall in the front end and 30% in the back end; 80% of operations retire.
  test.each([
    ['V1', 0xd40, 1, 8, 0, level1(0.16, 0.14, 0.3, 0.4)],
    ['N2 r0p0, which counts a stall too many', 0xd49, 0, 5, 1000, level1(0.19, 0.14, 0.27, 0.4)],
    ['N2 r0p3', 0xd49, 3, 5, 0, level1(0.19, 0.14, 0.27, 0.4)],
    ['V2', 0xd4f, 0, 8, 0, level1(0.19, 0.14, 0.27, 0.4)],
    ['V3', 0xd84, 0, 10, 0, level1(0.15, 0.15, 0.3, 0.4)],
    ['V3AE', 0xd83, 0, 10, 0, level1(0.15, 0.15, 0.3, 0.4)],
    ['Cobalt 100, which is N2 r0p0', 0xd49, 0, 5, 1000, level1(0.19, 0.14, 0.27, 0.4), 0x6d],
    ['Cobalt 100 at r0p3', 0xd49, 3, 5, 0, level1(0.19, 0.14, 0.27, 0.4), 0x6d],
    ['another core that counts slots', 0xd46, 0, 3, 0, level1(0.2, 0.1, 0.3, 0.4)],
  ])('on Arm: %s', (_, part, revision, slots, excess, expected, implementer = 0x41) => {
    const counts = byConfig(
      [0x11, 1000],
      [0x3e, 200 * slots + excess],
      [0x3d, 300 * slots],
      [0x3f, 500 * slots + excess],
      [0x3a, 800],
      [0x3b, 1000],
      [0x10, 10],
      [0x8162, 50],
    );
    const files = neoverse(part, revision, slots);
    files['proc/cpuinfo'] = files['proc/cpuinfo'].replace('0x41', `${implementer}`);
    expect(shares(files, counts)).toEqual(expected);
  });

  test('have no value for a task that did not run', () => {
    expect(shares(alderLake(), new Proxy({}, { get: () => 0 }))).toEqual({});
  });
});

const SLOTS = '4:0x400';
const isFraction = ({ name }) => /^4:0x8[0-7]00$/.test(name);

/** A kernel with Intel's rules: one `slots` to a group, at its head wherever there is a fraction of it. */
function intelHost(files) {
  const host = scriptedHost(files);
  const { kernel } = host;
  const open = kernel.openGroup.bind(kernel);
  kernel.openGroup = (...args) => {
    const handle = open(...args);
    const events = kernel.groups.get(handle)?.events ?? [];
    const isLed = events[0]?.name === SLOTS || !events.some(isFraction);
    if (isLed && events.filter(({ name }) => name === SLOTS).length < 2) return handle;
    kernel.closeGroup(handle);
    return -constants.errno.EINVAL;
  };
  const slotsGroups = (where) =>
    kernel
      .on(where)
      .map(({ events }) => events)
      .filter((events) => events.some(isFraction));
  return { ...host, slotsGroups };
}

describe('the groups', () => {
  test('have slots at the head of every fraction, for CPUs and tasks, whatever else is counted', async () => {
    const host = intelHost(sapphireRapids());
    host.setTask(100);
    const { read } = await host.start({
      screen: ['overview', 'topdown'],
      event: '{cycles,topdown-be-bound,slots}',
      scope: 'host,process',
    });
    const counts = Object.fromEntries(
      Object.entries(FRACTIONS).map(([config, count]) => [`4:0x${Number(config).toString(16)}`, count]),
    );
    await read();
    for (const where of [{ cpu: 0 }, { pid: 100 }]) {
      expect(
        host.slotsGroups(where).map((events) => [events[0].name, events.filter(isFraction).length]),
      ).toEqual([[SLOTS, 8]]);
      host.kernel.run(where, { counts });
    }
    const view = await read();
    expect(view.value('host', 'topdown_retiring_ratio')).toBe(0.4);
    expect(view.value('process', 'topdown_memory_bound_ratio', { pid: 100 })).toBe(0.18);
  });

  test('get a slots for each choice of modes, even if nobody asked for it', async () => {
    const host = intelHost(iceLake());
    await host.start({ event: ['topdown-retiring', 'topdown-retiring:u'], scope: 'host' });
    const modes = host
      .slotsGroups({ cpu: 0 })
      .map((events) => events.map(({ excludeKernel }) => excludeKernel));
    expect(modes).toEqual([
      [false, false],
      [true, true],
    ]);
  });

  test('have slots on performance cores only', async () => {
    const host = intelHost(alderLake());
    await host.start({ screen: 'topdown', scope: 'host' });
    expect(host.slotsGroups({ cpu: 0 })).toMatchObject([{ length: 5 }]);
    const onAtom = host.kernel.on({ cpu: 4 }).filter(({ events }) => !events[0].software);
    expect(onAtom.flatMap(({ events }) => events.map(({ name }) => name)).sort()).toEqual([
      '10:0x71',
      '10:0x73',
      '10:0x74',
      '10:0xc2',
    ]);
  });

  test.each([
    ['Zen 4', zen(25, 0x11), 6, 6],
    ['Zen 4 beside a watchdog', zen(25, 0x11), 5, 5],
    ['Skylake', skylake(), 5, 5],
    ['Neoverse V2', neoverse(0xd4f, 0, 8), 7, 7],
  ])('on %s keep level 1 in one turn as far as the counters go', async (_, files, free, largest) => {
    const host = scriptedHost(files);
    host.kernel.freeCounters = free;
    const { read } = await host.start({ screen: 'topdown', scope: 'host', 'pmu.reserve': '0' });
    const enabled = host.kernel
      .on({ cpu: 0 })
      .filter(({ isEnabled, events }) => isEnabled && !events[0].software);
    expect(enabled).toHaveLength(largest);
    expect((await read()).snapshot.statuses.every(({ available }) => available)).toBe(true);
  });
});

test.each([
  ['Zen 3', zen(25, 0x01), 'AuthenticAMD-25-1-7'],
  ['Neoverse N1', arm64Clusters(), '0x00000000413fd0c1'],
  ['a machine with no PMU', vmWithoutPmu(), 'no PMU'],
])('on %s the screen starts, and publishes why it counts nothing', async (_, files, cause) => {
  const { read } = await scriptedHost(files).start({ screen: 'topdown', scope: 'host' });
  expect((await read()).status('topdown')).toMatchObject({
    reason: 'unsupported',
    cause: expect.stringContaining(cause),
  });
});
