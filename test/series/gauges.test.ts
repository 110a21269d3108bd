import { describe, expect, test } from 'vitest';
import { addEstimate, markIncomplete, raiseState, WITH_IDLE_LOOP } from '../../src/engine/counting/counts.js';
import { registries } from './registries.js';

const screenOf = (...expressions: string[]) => ({
  rc: `<tiptop><screen name="mine">${expressions.map((expr, at) => `<column header="c${at}" format="%f" expr="${expr}"/>`).join('')}</screen></tiptop>`,
});

describe('CPU usage', () => {
  test('of a process that ends goes to [other], from the open window and from the last one', async () => {
    const { read, task, again } = await registries({ scope: 'process' });
    const [a, b] = [task(10, 'a', 0, false), task(11, 'b', 0, false)];
    await read({ tasks: [a, b], idleMs: 0 });
    expect((await read({ tasks: [again(a, 500), again(b, 250)] })).usage).toEqual({
      a: 0.5,
      b: 0.25,
      '[other]': 0,
    });
    const ended = await read({ tasks: [again(a, 250, true)], closes: false });
    expect(ended.usage).toEqual({ a: undefined, b: 0.25, '[other]': 0.5 });
    expect((await read()).usage).toEqual({ a: undefined, b: 0, '[other]': 0.125 });
    expect((await read()).usage).toEqual({ a: undefined, b: 0, '[other]': 0 });
  });

  test('of a group that is born in a window is its share of the whole window', async () => {
    const { read, task } = await registries({ scope: 'group' });
    await read({ idleMs: 0 });
    await read({ closes: false, seconds: 3 });
    expect((await read({ tasks: [task(10, 'cc1', 1000)] })).usage).toEqual({ '[other]': 0, cc1: 0.25 });
  });

  test('of a process that gets its place late in a window is in [other] until the next', async () => {
    const { read, task, again } = await registries({ scope: 'process', 'process.max': '1' });
    const [first, second] = [task(10, 'first', 100, false), task(11, 'second', 0, false)];
    await read({ idleMs: 0 });
    await read({ tasks: [first, second] });
    await read({ tasks: [again(second, 200)], closes: false });
    expect((await read({ tasks: [again(second, 800)] })).usage).toEqual({
      first: undefined,
      second: undefined,
      '[other]': 0.5,
    });
    expect((await read()).usage.second).toBe(0);
  });

  test('of a process that waited without running is whole', async () => {
    const { read, task, again } = await registries({ scope: 'process', 'process.max': '1' });
    const second = task(11, 'second', 0, false);
    await read({ tasks: [task(10, 'first', 1, false)] });
    await read({ tasks: [second], closes: false });
    expect((await read({ tasks: [again(second, 800)] })).usage.second).toBe(0.4);
  });

  test('of a process that the engine has only now begun to count is unknown, not zero', async () => {
    const { read, task, again } = await registries({ scope: 'process' });
    const { timeMs } = await read();
    const found = { ...task(10, 'found', 0, false), sinceMs: timeMs + 1000 };
    expect((await read({ tasks: [found] })).usage).toEqual({ found: undefined });
    expect((await read({ tasks: [again(found, 500)] })).usage).toEqual({ found: 0.5 });
  });
});

test("an idle series' gauges follow the window's length where they show it", async () => {
  const { read, task } = await registries(
    { scope: 'process', 'screens.file': 'rc' },
    '',
    screenOf('duration_time', 'PROC_ID', 'NUM_THREADS'),
  );
  await read({ tasks: [task(10, 'a', 1, false), task(11, 'gone', 1, false)] });
  for (const seconds of [1, 2, 3, 4])
    expect((await read({ seconds })).value('process', 'mine_c0')).toBe(seconds);
  const { value } = await read();
  expect([value('process', 'mine_c1'), value('process', 'mine_c2')]).toEqual([1, 3]);
});

describe('a counter', () => {
  /** One process, whose deltas are given as [estimate, enabled, running, unscheduled] by event, in ms. */
  async function counted() {
    const { read, task, again, counterOf, reload } = await registries({ scope: 'process' });
    const target = task(10, 'a', 0, false);
    await read({ tasks: [target] });
    async function next(events, change = (_delta) => {}, options = {}) {
      again(target, 100);
      for (const [name, [estimate, ...times]] of Object.entries(events)) {
        addEstimate(target.delta, counterOf(name), estimate, ...times.map((ms) => ms * 1e6));
      }
      change(target.delta);
      const { value } = await read({ tasks: [target], ...options });
      return (...names) => names.map((name) => value('process', name));
    }
    return { next, read, counterOf, reload, target, again };
  }
  const IPC = { cycles: [100, 100, 100], instructions: [200, 100, 100] };

  test('that does not apply has no sample', async () => {
    const { next } = await counted();
    expect((await next({ cycles: [5] }))('cycles', 'instructions', 'ipc', 'coverage')).toEqual([
      5,
      undefined,
      undefined,
      undefined,
    ]);
  });

  test('that lacks a part has no total at that read, and no gauge for that window', async () => {
    const { next, counterOf } = await counted();
    const incomplete = (delta) => markIncomplete(delta, counterOf('cycles'));
    expect((await next(IPC, incomplete, { closes: false }))('cycles', 'instructions')).toEqual([
      undefined,
      200,
    ]);
    expect((await next(IPC))('cycles', 'ipc')).toEqual([200, undefined]);
    expect((await next(IPC))('ipc')).toEqual([2]);
  });

  test('with a polling idle loop in it has a total and no gauge', async () => {
    const { next, counterOf } = await counted();
    const polling = (delta) => raiseState(delta, counterOf('cycles'), WITH_IDLE_LOOP);
    expect((await next(IPC, polling))('cycles', 'ipc', 'cpu_usage_cores')).toEqual([100, undefined, 0.1]);
  });

  test('that is unavailable has no total, gauge or coverage, even on an idle series', async () => {
    const { next, read } = await counted();
    const half = { ...IPC, cycles: [100, 100, 50] };
    expect((await next(half))('coverage')).toEqual([0.5]);
    expect(
      (await next(half, undefined, { hidden: ['cycles'] }))('cycles', 'instructions', 'ipc', 'coverage'),
    ).toEqual([undefined, 400, undefined, undefined]);
    for (let window = 0; window < 3; window++) await read();
    expect((await read({ hidden: ['task-clock'] })).usage).toEqual({ a: undefined });
  });

  test('that had no turn advances at its recent rate for each instruction', async () => {
    const { next } = await counted();
    await next({ instructions: [1000, 100, 100], branches: [200, 100, 50] });
    const skipped = await next({ instructions: [5000, 100, 100], branches: [0, 100, 0, 100] });
    expect(skipped('branches', 'branch_miss_ratio', 'coverage')).toEqual([1200, undefined, 0]);
  });

  test('that had no turn advances by time where instructions take turns too', async () => {
    const { next } = await counted();
    await next({ instructions: [1000, 100, 100], branches: [900, 100, 50] });
    await next({ instructions: [1000, 100, 50], branches: [200, 100, 50] });
    const skipped = await next({ instructions: [5000, 300, 150], branches: [0, 300, 0, 300] });
    expect(skipped('branches')).toEqual([900 + 200 + 600]);
  });

  test('that is no core event advances by time', async () => {
    const { next } = await counted();
    await next({ instructions: [1000, 100, 100], 'page-faults': [200, 100, 50] });
    expect(
      (await next({ instructions: [5000, 100, 100], 'page-faults': [0, 100, 0, 100] }))('page_faults'),
    ).toEqual([400]);
  });

  test('weighs a rate of two seconds ago by 1/e', async () => {
    const { next } = await counted();
    await next({ branches: [0, 2000, 1000] });
    await next({ branches: [2000, 2000, 1000] });
    const [total] = (await next({ branches: [0, 1000, 0, 1000] }))('branches');
    expect(total).toBe(2000 + Math.round(1000 / (1 + 1 / Math.E)));
  });

  test('that has gone unmeasured for over 10 s has no sample, and that time is never filled in', async () => {
    const { next } = await counted();
    await next({ branches: [100, 100, 50] });
    const totals = [];
    for (const ms of [10_000, 1]) totals.push(...(await next({ branches: [0, ms, 0, ms] }))('branches'));
    totals.push(...(await next({ branches: [100, 100, 100] }))('branches'));
    expect(totals).toEqual([10_100, undefined, 10_200]);
  });

  test('starts with its first measurement, which stands for at most 10 s before it', async () => {
    const { next } = await counted();
    expect((await next({ branches: [0, 60_000, 0, 60_000] }))('branches')).toEqual([undefined]);
    expect((await next({ branches: [100, 200, 50, 100] }))('branches')).toEqual([10_200]);
  });

  test('that was always on keeps its sample through a trial of the PMU, which its next rate makes up for', async () => {
    const { next } = await counted();
    await next({ instructions: [4000, 1000, 1000] });
    const totalAfter = async (instructions) => (await next({ instructions }))('instructions')[0];
    expect([await totalAfter([0, 5, 0, 5]), await totalAfter([0, 0, 0])]).toEqual([4000, 4000]);
    expect([await totalAfter([0, 100, 0, 100]), await totalAfter([40, 10, 10])]).toEqual([undefined, 4460]);
  });

  test('keeps its total at a reload that moves it, and a new one starts from nothing', async () => {
    const { next, reload, read, target, again } = await counted();
    await next({ 'page-faults': [7], cycles: [9] });
    await reload({ screen: ['scheduling', 'overview'] });
    const { value } = await read({ tasks: [again(target, 0)] });
    expect([value('process', 'page_faults'), value('process', 'major_faults')]).toEqual([7, undefined]);
  });
});

test("a CPU's clock rate needs 0.2 s of busy time, which its other gauges do not", async () => {
  const { read, work, counterOf } = await registries(
    { scope: 'cpu', screen: ['overview', 'mine'], 'screens.file': 'rc' },
    '',
    screenOf('PROC_ID'),
  );
  const cpu = { cpu: { id: 3, socket: 0, core: 1, coreType: 'atom' }, sinceMs: 0, ended: false };
  const gaugesAfter = async (ms) => {
    cpu.delta = work(ms);
    for (const event of ['cycles', 'instructions']) addEstimate(cpu.delta, counterOf(event), ms * 2e6);
    const { value, table } = await read({ cpus: [cpu] });
    return [
      ...['frequency_hertz', 'ipc', 'cpu_usage_cores', 'mine_c0'].map((name) => value('cpu', name)),
      table.series[0].coreType,
    ];
  };
  await gaugesAfter(0);
  expect(await gaugesAfter(125)).toEqual([undefined, 1, 0.125, 3, 'atom']);
  expect(await gaugesAfter(200)).toEqual([2e9, 1, 0.2, 3, 'atom']);
});
