import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { DASHBOARDS } from '../../dashboards/deployed.js';
import type { PrometheusApi } from '../support/prometheus-api.js';
import { prometheusWith } from './backfill.js';
import { openDashboard } from './grafana.js';
import { END_SECONDS, fleetHistory } from './made-up-fleet.js';

const WEB = { namespace: 'shop', workload: 'web' };
const CHOICES = { fleet: { cache_level: 'llc' }, node: { node: 'metal' }, workload: WEB };

let api: PrometheusApi;

beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'hwc-test-'));
  const prometheus = await prometheusWith(await fleetHistory(), folder, { keep: true });
  api = prometheus.api;
  return async () => {
    prometheus.child.kill('SIGKILL');
    await prometheus.child.exited;
    rmSync(folder, { recursive: true });
  };
});

/** The nodes with no cluster label, unless the variables choose others. */
const open = (name: string, variables = CHOICES[name]) =>
  openDashboard(api, name, {
    variables: { cluster: '', ...variables },
    endSeconds: END_SECONDS,
    rangeSeconds: 240,
    rateSeconds: 60,
  });

const about = (values: Record<string, number>) =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [key, expect.closeTo(value, 4)]));
const only = (value: number) => about({ '': value });

describe('the fleet dashboard', () => {
  test('its IPC is a ratio of sums', async () => {
    expect(await open('fleet').latest('IPC')).toEqual(only((6 + 3 + 1 + 0.5) / (3 + 6 + 1 + 1)));
  });

  test('a node with no PMU is listed, has CPU time and has no IPC', async () => {
    const fleet = open('fleet');
    expect(await fleet.latest('Nodes')).toEqual(only(3));
    expect(await fleet.latest('With no PMU')).toEqual(only(1));
    expect(await fleet.latest('Nodes with no PMU, and why', 'node')).toEqual({ vm: 9 });
    expect(await fleet.latest('CPUs busy by node', 'node')).toEqual(about({ metal: 4, small: 1, vm: 4 }));
    expect(await fleet.latest('IPC by node', 'node')).toEqual(about({ metal: 1, small: 0.5 }));
  });

  test('cache panels add up and rank only the nodes of the chosen level', async () => {
    expect(await open('fleet').optionsOf('cache_level')).toEqual(['l1d', 'llc']);
    for (const [cache_level, node, ratio, inShop] of [
      ['llc', 'metal', 0.53, 1 / 30],
      ['l1d', 'small', 0.3, 0.3],
    ] as const) {
      const fleet = open('fleet', { cache_level });
      expect(await fleet.latest('Cache miss ratio')).toEqual(only(ratio));
      expect(await fleet.latest('Cache miss ratio by node', 'node')).toEqual(about({ [node]: ratio }));
      expect(await fleet.latest('Cache miss ratio by namespace', 'namespace')).toMatchObject(
        about({ shop: inShop }),
      );
    }
  });

  test('pods with no name are a namespace of their own, and the variables narrow it', async () => {
    expect(await open('fleet').latest('IPC by namespace', 'namespace')).toEqual(
      about({ shop: 6.5 / 4, batch: 0.5, '(unnamed)': 1 }),
    );
    const narrowed = open('fleet', { node: '(metal|vm)', namespace: 'shop' });
    expect(await narrowed.latest('IPC by namespace', 'namespace')).toEqual(about({ shop: 2 }));
  });
});

test('clusters whose nodes and pods have the same names are told apart, and All has both', async () => {
  for (const [cluster, nodes, cpusOfWeb] of [
    ['', 3, 6],
    ['west', 1, 1],
    ['.*', 4, 7],
  ] as const) {
    expect(await open('fleet', { cluster }).latest('Nodes')).toEqual(only(nodes));
    expect(await open('workload', { ...WEB, cluster }).latest('CPUs busy')).toEqual(only(cpusOfWeb));
  }
  const west = open('fleet', { cluster: 'west' });
  expect([await west.optionsOf('cluster'), await west.optionsOf('node')]).toEqual([['west'], ['metal']]);
});

describe('half an hour after the last sample, as of a Job that has ended or a node that is gone', () => {
  const openLater = (name: string, variables = CHOICES[name]) =>
    openDashboard(api, name, {
      variables: { cluster: '', ...variables },
      endSeconds: END_SECONDS + 1800,
      rangeSeconds: 3600,
      rateSeconds: 60,
    });

  test.each(DASHBOARDS)('every variable of $name offers what it did', async ({ name, variables }) => {
    for (const { name: variable } of variables.filter(({ type }) => type === 'query')) {
      const before = await open(name).optionsOf(variable);
      expect(before, variable).not.toEqual([]);
      expect(await openLater(name).optionsOf(variable), variable).toEqual(before);
    }
  });

  test('cache graphs have its past', async () => {
    const sort = openLater('workload', { namespace: 'batch', workload: 'sort' });
    expect(await sort.latest('Cache MPKI by pod', 'pod')).toEqual(about({ 'sort-0': (1000 * 5e7) / 3e9 }));
  });
});

describe('the node dashboard', () => {
  test('a node with no PMU has no zero in place of IPC, and one that multiplexes has its coverage', async () => {
    expect(await open('node', { node: 'vm' }).latest('IPC')).toEqual({});
    expect(await open('node').latest('Multiplexing')).toEqual(only(0.5));
  });

  test('suspects are the pods of this node, under their UID when they have no name', async () => {
    const misses = await open('node').latest('Suspects: pods by cache misses', 'pod');
    expect(Object.keys(misses)).toEqual(['sort-0', 'uid-nameless', 'web-0']);
    expect(misses['sort-0']).toBe(5e7);
  });

  test('[other] is among the programs', async () => {
    expect(await open('node').latest('CPUs busy by program', 'comm')).toEqual(
      about({ web: 1, '[other]': 3 }),
    );
  });

  test('bandwidth is in bytes per second, and power in watts', async () => {
    const metal = open('node');
    expect(await metal.latest('Memory reads by socket', 'socket')).toEqual(about({ 0: 8e9 }));
    expect(await metal.latest('Memory writes by socket', 'socket')).toEqual(about({ 0: 2e9 }));
    expect(await metal.latest('Package power by socket', 'socket')).toEqual(about({ 0: 150 }));
  });
});

describe('the workload dashboard', () => {
  test('its variables narrow each other', async () => {
    const sort = open('workload', { namespace: 'batch', workload: 'sort' });
    expect(await sort.optionsOf('namespace')).toEqual(['batch', 'shop']);
    expect(await sort.optionsOf('workload')).toEqual(['sort']);
    expect(await sort.optionsOf('node')).toEqual(['metal']);
    expect(await sort.optionsOf('cache_level')).toEqual(['llc']);
  });

  test('a pod with no PMU adds to CPU time, and stays out of the clock rate', async () => {
    expect(await open('workload').latest('CPUs busy')).toEqual(only(6));
    expect(await open('workload').latest('Clock rate')).toEqual(only(4e9 / 2));
  });

  test('its IPC is shown now, a day ago and a week ago', async () => {
    for (const [index, factor] of [1, 2, 4].entries()) {
      expect(await open('workload').latest('IPC, now and before', '', index)).toEqual(
        only((factor * 6.5) / 4),
      );
    }
  });

  test('each running pod is compared with the whole', async () => {
    expect(await open('workload').latest('Relative IPC by pod', 'pod_uid')).toEqual(
      about({ 'uid-web-0': 2 / (6.5 / 4), 'uid-web-1': 0.5 / (6.5 / 4) }),
    );
  });

  test('top-down shares are weighted by cycles', async () => {
    expect(await open('workload').latest('Top-down')).toEqual(only((0.6 * 3 + 0.2 * 1) / 4));
  });

  test("suspects come from the workload's nodes of one cache level, or from the chosen one", async () => {
    const nodesOfSuspects = async (variables) =>
      Object.keys(await open('workload', variables).latest('Suspects: pods by cache misses', 'node'));
    expect(await nodesOfSuspects({ ...WEB, cache_level: 'llc' })).toEqual(['metal']);
    expect(await nodesOfSuspects({ ...WEB, cache_level: 'l1d', node: 'small' })).toEqual(['small']);
    expect(await nodesOfSuspects({ ...WEB, cache_level: 'l1d', node: 'metal' })).toEqual([]);
    expect(await nodesOfSuspects({ namespace: 'batch', workload: 'sort' })).toEqual(['metal']);
  });
});
