import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { addEstimate } from '../../src/engine/counting/counts.js';
import { registries } from './registries.js';

const podPath = (uid: string) => `/kubepods/burstable/pod${uid}`;
const pod = (uid: string, namespace: string, name: string) => ({
  uid,
  namespace,
  name,
  containers: new Map(),
  info: {},
  finished: false,
});

/** One cgroup that waits. Each read gives its wait, and the samples by the holder's path, all in ms. */
async function waiter(flags, path = '/system.slice/web.service') {
  const all = await registries({ scope: 'cgroup', ...flags });
  const target = all.cgroup(path.slice(1), 0, false);
  async function read(waitMs: number, samples = {}, seconds = 1) {
    all.again(target, 1);
    addEstimate(target.delta, all.counterOf('cpu-wait'), waitMs * 1e6);
    target.waits = Object.entries(samples).map(([holder, ms]) => ({
      waiter: { cgroup: path, pid: 0 },
      holder: holder === 'quota' ? undefined : { cgroup: holder, pid: 0 },
      ns: ms * 1e6,
    }));
    const { table } = await all.read({ cgroups: [target], seconds });
    const { series = [], totalsNs } = table.waitsBy ?? {};
    const byOf = (labels) =>
      Object.keys(labels).flatMap((name) => (name.startsWith('by_') ? labels[name] : []));
    return Object.fromEntries(series.map(({ labels }, at) => [byOf(labels).join('/'), totalsNs[at] / 1e6]));
  }
  await read(0);
  return { ...all, read, target, readAll: all.read };
}

const OTHER = '[other]';

describe('the wait of a cgroup, by neighbour', () => {
  test('has no series until it really waits, and then adds up to all its wait', async () => {
    const { read } = await waiter({});
    expect(await read(4, { '/a': 4 })).toEqual({});
    expect(await read(50, { '/a': 50 }, 10)).toEqual({});
    expect(await read(500, { '/a': 300, '/b': 150, '/passing': 5 })).toEqual({
      '/a': 300,
      '/b': 150,
      [OTHER]: 104,
    });
    expect(await read(2, { '/a': 1 })).toEqual({ '/a': 301, '/b': 150, [OTHER]: 105 });
  });

  test('blames no one for throttled time, and scales samples that come to more than the wait', async () => {
    const { read } = await waiter({});
    expect(await read(800, { quota: 800 })).toEqual({ [OTHER]: 800 });
    expect(await read(400, { quota: 600, '/a': 200 })).toEqual({ '/a': 100, [OTHER]: 1100 });
  });

  test('names a neighbour by its unit or its pod, however it is divided', async () => {
    const { read } = await waiter({});
    const samples = {
      '/system.slice/db.service/x': 100,
      '/system.slice/db.service/y': 100,
      [`${podPath('a1')}/inner`]: 50,
      '/': 50,
    };
    expect(await read(300, samples)).toEqual({
      '/system.slice/db.service': 200,
      [podPath('a1')]: 50,
      '/': 50,
      [OTHER]: 0,
    });
  });

  test('keeps the heaviest few, and one that loses its place keeps its total for a while', async () => {
    const { read } = await waiter({ 'neighbours.max': '2', retention: '2m' });
    expect(await read(600, { '/a': 100, '/b': 300, '/c': 200 })).toEqual({
      '/b': 300,
      '/c': 200,
      [OTHER]: 100,
    });
    expect(await read(950, { '/a': 900, '/c': 50 })).toEqual({
      '/a': 900,
      '/b': 300,
      '/c': 200,
      [OTHER]: 150,
    });
    expect(await read(10, { '/a': 10 }, 121)).toEqual({ '/a': 910, [OTHER]: 150 });
  });

  test('is off with --neighbours.max 0', async () => {
    expect(await (await waiter({ 'neighbours.max': '0' })).read(500, { '/a': 500 })).toEqual({});
  });

  test('ends with its series', async () => {
    const { read, readAll, again, target } = await waiter({ retention: '10s' });
    await read(500, { '/a': 500 });
    target.waits = [];
    expect((await readAll({ cgroups: [again(target, 0, true)] })).table.waitsBy.series).toHaveLength(2);
    expect((await readAll({ seconds: 11 })).table.waitsBy.series).toEqual([]);
  });

  test('never falls, is bounded, and gains no more than the wait', async () => {
    const holders = fc.constantFrom('quota', ...'abcdefghij'.split('').map((name) => `/${name}`));
    const reads = fc.array(
      fc.tuple(fc.nat(2000), fc.dictionary(holders, fc.integer({ min: 1, max: 2000 }))),
      { maxLength: 30 },
    );
    await fc.assert(
      fc.asyncProperty(reads, async (all) => {
        const { read } = await waiter({ 'neighbours.max': '2' });
        let before = await read(100);
        for (const [waitMs, samples] of all) {
          const after = await read(waitMs, samples);
          const gains = Object.entries(after).map(([name, ms]) => ms - (before[name] ?? 0));
          expect(Math.min(...gains)).toBeGreaterThanOrEqual(0);
          expect(gains.reduce((sum, gain) => sum + gain)).toBeCloseTo(waitMs, 3);
          expect(gains.length).toBeLessThanOrEqual(5);
          before = after;
        }
      }),
      { numRuns: 30 },
    );
  });
});

describe('a namespace that is filtered out', () => {
  const samples = {
    [podPath('b2')]: 100,
    [`${podPath('c3')}/inner`]: 200,
    [podPath('d4')]: 50,
    '/system.slice/db.service': 25,
  };
  const pods = [pod('a1', 'shop', 'web'), pod('b2', 'shop', 'cart'), pod('c3', 'secret', 'vault')];

  test.each([{ 'namespace.exclude': 'secret' }, { 'namespace.include': 'shop' }])(
    'is never named as a neighbour, nor is a pod that may be in it: %o',
    async (filter) => {
      const ofPod = await waiter({ scope: 'pod', ...filter }, podPath('a1'));
      ofPod.pods.replaceAll(pods);
      expect(await ofPod.read(375, samples)).toEqual({ 'shop/cart': 100, [`${OTHER}/${OTHER}`]: 275 });
      const ofCgroup = await waiter(filter);
      ofCgroup.pods.replaceAll(pods);
      expect(await ofCgroup.read(375, samples)).toEqual({
        [podPath('b2')]: 100,
        '/system.slice/db.service': 25,
        [OTHER]: 250,
      });
    },
  );

  test('by a reload is no longer named, while the other totals carry on', async () => {
    const { read, reload, pods: directory } = await waiter({ scope: 'pod' }, podPath('a1'));
    directory.replaceAll(pods);
    expect(await read(375, samples)).toEqual({
      'shop/cart': 100,
      'secret/vault': 200,
      d4: 50,
      [`${OTHER}/${OTHER}`]: 25,
    });
    await reload({ 'namespace.exclude': 'secret' });
    expect(await read(375, samples)).toEqual({ 'shop/cart': 200, [`${OTHER}/${OTHER}`]: 300 });
  });
});
