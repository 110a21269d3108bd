import fc from 'fast-check';
import { expect, test } from 'vitest';
import { registries } from './registries.js';

test('ended series never keep a live process from a free place, and their eviction is counted', async () => {
  const { read, task, again } = await registries({
    scope: 'process',
    'process.max': '2',
    'process.match': '.',
    retention: '1h',
  });
  for (let pid = 10; pid < 16; pid++) {
    const passing = task(pid, `p${pid}`, 1, false);
    await read({ tasks: [passing] });
    expect((await read({ tasks: [again(passing, 1, true)] })).table.evicted).toBe(0);
  }
  const { totals, overBudget, table } = await read({ tasks: [task(20, 'busy', 900, false)] });
  expect(totals).toEqual({ p11: '2†', p12: '2†', p13: '2†', p14: '2†', p15: '2†', busy: '900' });
  expect([overBudget, table.evicted]).toEqual([[0], 1]);
});

test('a displaced process keeps its totals while it waits, and carries on from them when it is back', async () => {
  const { read, task, again } = await registries({ scope: 'process', 'process.max': '1' });
  const [a, b] = [task(10, 'a', 10, false), task(11, 'b', 100, false)];
  await read({ tasks: [a] });
  const displaced = await read({ tasks: [again(a, 1), b] });
  expect([displaced.totals, displaced.overBudget]).toEqual([{ a: '11†', b: '100' }, [1]]);
  expect((await read({ tasks: [again(a, 2)] })).totals).toEqual({ a: '11†', b: '100', '[other]': '2' });
  const back = await read({ tasks: [again(b, 1, true)] });
  expect([back.totals, back.overBudget]).toEqual([{ a: '11', b: '101†', '[other]': '2' }, [0]]);
  expect(back.table.series[0]).toBe(displaced.table.series[0]);
});

test('a displaced process that outlasts the retention still waits, and then starts from zero', async () => {
  const { read, task, again } = await registries({ scope: 'process', 'process.max': '1', retention: '2s' });
  const [a, b] = [task(10, 'a', 10, false), task(11, 'b', 100, false)];
  await read({ tasks: [a] });
  await read({ tasks: [b] });
  const expired = await read({ seconds: 2 });
  expect([expired.totals, expired.overBudget]).toEqual([{ b: '100' }, [1]]);
  expect((await read({ tasks: [again(b, 0, true)] })).totals).toEqual({ b: '100†', a: '0' });
});

test('a process that ends while it waits is forgotten, whether or not it once had a place', async () => {
  const { read, task, again } = await registries({ scope: 'process', 'process.max': '1' });
  const [a, b, c] = [task(10, 'a', 10, false), task(11, 'b', 100, false), task(12, 'c', 1, false)];
  await read({ tasks: [a] });
  expect((await read({ tasks: [b, c] })).overBudget).toEqual([2]);
  expect((await read({ tasks: [again(a, 1, true), again(c, 1, true)] })).overBudget).toEqual([0]);
  expect((await read({ tasks: [again(b, 0, true)] })).totals).toEqual({
    a: '10†',
    b: '100†',
    '[other]': '3',
  });
});

test('a place goes from a process that was busy long ago to one that is busy now', async () => {
  const { read, task, again } = await registries({ scope: 'process', 'process.max': '1' });
  const recent = task(11, 'recent', 100, false);
  await read({ tasks: [task(10, 'old', 1000, false)] });
  expect((await read({ tasks: [recent] })).totals.old).toBe('1000');
  expect((await read({ tasks: [again(recent, 100)], seconds: 600 })).totals.old).toBe('1000†');
});

test('a kernel thread has no series, and is not counted as skipped, until it runs', async () => {
  const { read, task, again } = await registries({ scope: 'process' });
  const thread = task(2, 'kworker', 0, false);
  thread.stat.kernelThread = true;
  const idle = await read({ tasks: [thread] });
  expect([idle.totals.kworker, idle.overBudget]).toEqual([undefined, [0]]);
  const { totals, table } = await read({ tasks: [again(thread, 3)] });
  expect([totals.kworker, table.tasks.at(-1)]).toEqual(['3', thread.stat]);
});

test('a new name starts a new series, but not a name that a process takes as it ends', async () => {
  const { read, task, again } = await registries({ scope: 'process' });
  const shell = task(10, 'sh', 1, false);
  const named = (comm, ...rest) => Object.assign(again(shell, ...rest), { stat: { ...shell.stat, comm } });
  await read({ tasks: [shell] });
  await read({ tasks: [named('make', 2)] });
  expect((await read({ tasks: [named('dying', 4, true)] })).totals).toEqual({ sh: '1†', make: '6†' });
});

test('a series starts at the read before the one that first counts it', async () => {
  const { read, task } = await registries({ scope: 'process' });
  const startOf = ({ table }) => table.series.at(-1).startTimeMs - (Date.now() - performance.now());
  const first = await read({ tasks: [task(10, 'a', 1, false)] });
  expect(startOf(first)).toBeCloseTo(first.timeMs, -3);
  expect(startOf(await read({ tasks: [task(11, 'b', 1, false)], seconds: 60 }))).toBeCloseTo(
    first.timeMs,
    -3,
  );
});

test('a reload keeps totals and ranks, ends what is gone, and obeys a lower budget', async () => {
  const { read, task, reload } = await registries({ scope: 'process', retention: '3s' });
  const running = (ms) => ['idle', 'busy'].map((comm, at) => task(10 + at, comm, ms[at], false));
  await read({ tasks: [...running([1, 500]), task(12, 'gone', 5, false)], idleMs: 7 });
  await reload({ 'process.max': '1' });
  const after = await read({ tasks: running([0, 0]) });
  expect([after.totals, after.overBudget]).toEqual([
    { idle: '1†', busy: '500', gone: '5†', '[other]': '7' },
    [1],
  ]);
  await reload({ 'process.max': '1' });
  expect((await read({ tasks: running([0, 0]), seconds: 2 })).totals.gone).toBe('5†');
  expect((await read()).totals).toEqual({ busy: '500', '[other]': '7' });
});

test('whatever comes and goes, series are bounded, totals never fall, and parts add up to the whole', async () => {
  const step = fc.record({
    runs: fc.uniqueArray(fc.record({ slot: fc.nat(7), ms: fc.nat(100), ends: fc.boolean() }), {
      selector: ({ slot }) => slot,
    }),
    closes: fc.boolean(),
  });
  const { read, task, again, reload } = await registries({
    scope: 'process,group',
    'process.max': '2',
    'group.max': '2',
  });
  let pid = 0;
  const live = new Map();
  let before = await read({ idleMs: 0 });
  let [openMs, openSeconds, usage] = [0, 0, undefined];
  for (const { runs, closes } of fc.sample(step, { seed: 1, numRuns: 300 })) {
    const tasks = runs.map(({ slot, ms, ends }) => {
      const target = live.has(slot) ? again(live.get(slot), ms, ends) : task(++pid, `p${pid % 11}`, ms, ends);
      if (ends) live.delete(slot);
      else live.set(slot, target);
      return target;
    });
    const after = await read({ tasks, closes, idleMs: 0 });
    const ms = runs.reduce((sum, run) => sum + run.ms, 0);
    openMs += ms;
    openSeconds++;
    if (closes) [usage, openMs, openSeconds] = [openMs / 1000 / openSeconds, 0, 0];
    after.snapshot.tables.forEach(({ scope, series, ended }, at) => {
      const sumOf = (pick) => series.reduce((sum, each) => sum + pick(each), 0);
      const earlier = (each) =>
        before.snapshot.tables[at].series.includes(each) ? before.ms(scope, each.labels) : 0;
      expect(series.length).toBeLessThanOrEqual(3 * 2 + 1);
      expect(ended.filter((isEnded) => !isEnded).length).toBeLessThanOrEqual(2 + 1);
      for (const each of series) expect(after.ms(scope, each.labels)).toBeGreaterThanOrEqual(earlier(each));
      expect(sumOf((each) => after.ms(scope, each.labels) - earlier(each))).toBe(ms);
      expect(sumOf(({ labels }) => after.value(scope, 'cpu_usage_cores', labels) ?? 0)).toBeCloseTo(
        usage ?? 0,
        9,
      );
    });
    before = after;
  }
  expect(before.table.evicted).toBeGreaterThan(0);
  await reload();
  expect((await read()).table.evicted).toBeGreaterThanOrEqual(before.table.evicted);
});

test('an unavailable counter has no total in any series, and each gets its own back', async () => {
  const { read, task, again } = await registries({ scope: 'process' });
  const [a, b] = [task(1, 'a', 10, false), task(2, 'b', 20, false)];
  await read({ tasks: [a, b] });
  const hidden = await read({ hidden: ['task-clock'] });
  expect(['a', 'b'].map((comm) => hidden.value('process', 'cpu_seconds', { comm }))).toEqual([
    undefined,
    undefined,
  ]);
  expect((await read({ tasks: [again(b, 5)] })).totals).toMatchObject({ a: '10', b: '25' });
});
