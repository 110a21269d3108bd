import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { CPUS, twoSockets } from '../../support/machines.js';
import { scriptedHost } from '../../support/scripted-host.js';

const STEP_MS = 20;
const WORK = {
  cycles: 4e7,
  instructions: 8e7,
  'cache-references': 8e5,
  'cache-misses': 8e4,
  branches: 16e6,
  'branch-misses': 16e4,
};
const METRICS = Object.keys(WORK).map((event) => event.replace('-', '_'));

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  let state = 1;
  vi.spyOn(Math, 'random').mockImplementation(() => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  });
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** One CPU, on which task 10 runs, and a PMU that seats the enabled groups in order while it has counters. */
async function hostWith(freeCounters: number, flags = {}, files = {}) {
  const host = scriptedHost({ ...twoSockets(), [`${CPUS}/online`]: '0\n', ...files });
  const { kernel } = host;
  kernel.freeCounters = freeCounters;
  host.setTask(10);
  const { read } = await host.start({ scope: 'host', ...flags });
  const enabled = () =>
    [...kernel.on({ cpu: 0 }), ...kernel.on({ pid: 10 })].filter(
      ({ isEnabled, events }) => isEnabled && !events[0].software,
    );
  const eventsOf = (groups) => groups.flatMap(({ events }) => events.map(({ name }) => name));
  const turns = new Set<string>();

  async function runFor(seconds: number, workAt = (_step: number) => WORK) {
    turns.clear();
    for (let step = 0; step < (seconds * 1000) / STEP_MS; step++) {
      const groups = enabled();
      const share = (group) =>
        Number(eventsOf(groups.slice(0, groups.indexOf(group) + 1)).length <= kernel.freeCounters);
      turns.add(eventsOf(groups).join());
      for (const where of [{ cpu: 0 }, { pid: 10 }])
        kernel.run(where, { ns: STEP_MS * 1e6, counts: workAt(step), share });
      await vi.advanceTimersByTimeAsync(STEP_MS);
    }
    return read();
  }
  const mostEnabled = () => Math.max(...[...turns].map((turn) => (turn ? turn.split(',').length : 0)));
  return { ...host, runFor, turns, mostEnabled };
}

describe('counter scheduling', () => {
  test.each([
    [1, 1],
    [2, 2],
    [3, 3],
    [4, 3],
    [5, 4],
    [6, 4],
    [7, 6],
  ])('with %d free counters takes at most %d, and exports every event', async (free, most) => {
    const { runFor, mostEnabled } = await hostWith(free);
    const { value } = await runFor(10);
    expect(mostEnabled()).toBe(most);
    expect(METRICS.map((name) => value('host', name))).toEqual(
      Object.values(WORK).map((count) => count * 500),
    );
    expect(value('host', 'ipc')).toBe(2);
    expect(value('host', 'coverage') === undefined).toBe(free === 7);
  });

  test('has no turns for an uncore PMU that --cpu.list leaves out', async () => {
    const { read } = await scriptedHost().start({
      scope: 'host',
      'cpu.list': '1',
      event: 'uncore_imc/clockticks/,uncore_imc/event=2/',
    });
    expect((await read()).snapshot.health.pmus.filter(({ turns }) => turns > 1)).toEqual([]);
  });

  test('takes every counter with --pmu.reserve 0', async () => {
    const { runFor, mostEnabled } = await hostWith(6, { 'pmu.reserve': '0' });
    await runFor(2);
    expect(mostEnabled()).toBe(6);
  });

  test("keeps a ratio's operands in one turn, beside the base", async () => {
    const { runFor, turns } = await hostWith(5);
    await runFor(3);
    expect([...turns]).toEqual([
      'cycles,instructions,cache-references,cache-misses',
      'cycles,instructions,branches,branch-misses',
    ]);
  });

  test('scales a burst by its instructions, wherever it falls', async () => {
    const { runFor } = await hostWith(4);
    const quiet = Object.fromEntries(Object.entries(WORK).map(([event, count]) => [event, count / 1000]));
    const { value } = await runFor(10, (step) => (step === 333 ? WORK : quiet));
    expect(value('host', 'branches')).toBe(WORK.branches * 1.499);
  });

  test('shares the PMU between a CPU and a task, and counts both in full', async () => {
    const { runFor, mostEnabled } = await hostWith(6, { scope: 'host,process' });
    const { value } = await runFor(10);
    expect(mostEnabled()).toBe(5);
    for (const scope of ['host', 'process']) {
      expect(METRICS.map((name) => value(scope, name, scope === 'host' ? {} : { pid: 10 }))).toEqual(
        Object.values(WORK).map((count) => count * 500),
      );
    }
  });

  test('keeps totals rising at the true rate through reads that fall between two turns', async () => {
    const { runFor } = await hostWith(4);
    await runFor(10);
    await runFor(10);
    for (let read = 1; read <= 5; read++) {
      expect((await runFor(0.02)).value('host', 'branch_misses')).toBe(WORK['branch-misses'] * (1000 + read));
    }
  });

  test('leaves a task that has long been idle its base, and gives it turns again once it has run', async () => {
    const { runFor, kernel, setTask } = await hostWith(6, { scope: 'process' });
    setTask(11);
    await runFor(1);
    const enabledOn = (pid) =>
      kernel
        .on({ pid })
        .flatMap(({ isEnabled, events: [{ name, software }] }) => (isEnabled && !software ? name : []));
    await runFor(62);
    expect(enabledOn(11)).toEqual(['cycles']);
    kernel.run({ pid: 11 });
    await runFor(0.02);
    await runFor(1);
    expect(enabledOn(11)).toEqual(enabledOn(10));
  });
});

describe('availability', () => {
  test('follows the counters that other programs take and give back, and logs each change', async () => {
    const { runFor, kernel, logged, mostEnabled } = await hostWith(8);
    const after = async (free) => {
      kernel.freeCounters = free;
      await runFor(20);
      await runFor(20);
      const { value, status, snapshot } = await runFor(10);
      return [
        status('cycles').reason ?? 'ok',
        value('host', 'ipc'),
        mostEnabled(),
        snapshot.health.pmus[0].freeCounters,
      ];
    };
    for (let time = 1; time <= 2; time++) {
      expect(await after(2)).toEqual(['ok', 2, 2, 2]);
      expect(await after(1)).toEqual(['not_scheduled', undefined, 1, 1]);
      expect(await after(0)).toEqual(['not_scheduled', undefined, 0, 0]);
      expect(await after(8)).toEqual(['ok', 2, 6, 8]);
      expect(logged.filter((line) => /never gives it.*events=cycles/.test(line))).toHaveLength(time);
      expect(logged.filter((line) => /counted again.*events=cycles/.test(line))).toHaveLength(time);
    }
  });

  test('of a {group} that starts on a busy PMU is no permanent verdict', async () => {
    const { runFor, kernel } = await hostWith(3, { event: '{r1,r2,r3,r4}' });
    expect((await runFor(10)).status('r1').reason).toBe('group_too_large');
    kernel.freeCounters = 6;
    await runFor(20);
    expect((await runFor(10)).status('r1').available).toBe(true);
  });

  test('of a {group} that needs every counter holds, at the cost of the reserve', async () => {
    const { runFor } = await hostWith(4, { event: '{r1,r2,r3,r4}' });
    const { value } = await runFor(10, () => ({ ...WORK, '4:0x1': 10 }));
    expect([value('host', 'r1'), value('host', 'ipc')]).toEqual([5000, 2]);
  });

  test.each(['cache-misses', 'cycles', 'instructions'])('of %s ends while it is muted', async (event) => {
    const { runFor, logged } = await hostWith(5);
    const metric = event.replace('-', '_');
    await runFor(2);
    const muted = await runFor(2, () => ({ ...WORK, [event]: 0 }));
    expect([muted.status(event).reason, muted.value('host', metric)]).toEqual(['muted', undefined]);
    expect(muted.status('branches').available).toBe(true);
    expect(logged.join('')).toContain('hypervisor filters it');
    expect((await runFor(2)).value('host', metric)).toBeGreaterThan(0);
  });

  test.each(['LLC-load-misses', 'rdc43/name=LLC-load-misses/'])(
    'of %s, which findings read in place of cache-misses, ends while it is muted',
    async (event) => {
      const { runFor } = await hostWith(8, { screen: 'overview', event });
      expect((await runFor(2)).status('LLC-load-misses').reason).toBe('muted');
    },
  );

  test('of an event that never moves for one task ends only after much more work', async () => {
    const { runFor } = await hostWith(8, { scope: 'process' });
    const reasonAfter = async (seconds) =>
      (await runFor(seconds, () => ({ ...WORK, 'cache-misses': 0 }))).status('cache-misses').reason;
    expect([await reasonAfter(1), await reasonAfter(1)]).toEqual([undefined, 'muted']);
  });

  test('of an event that one task once counted holds while that task counts none', async () => {
    const { runFor } = await hostWith(8, { scope: 'process' });
    await runFor(1);
    expect((await runFor(5, () => ({ ...WORK, 'cache-misses': 0 }))).status('cache-misses').available).toBe(
      true,
    );
  });
});

describe('cycles that count in idle, on the perf engine', () => {
  const idleStat = (ticks) => ({ 'proc/stat': `cpu0 0 0 0 ${ticks} 0 0 0\n` });

  test('are not suspected when the exporter was held up between reading the counters and the busy time', async () => {
    const { runFor, write, kernel, logged } = await hostWith(8, {}, idleStat(0));
    const readGroups = kernel.readGroups.bind(kernel);
    kernel.readGroups = async (handles) => ({ ...(await readGroups(handles)), ageMs: 500 });
    await runFor(1);
    kernel.readGroups = readGroups;
    write(idleStat(100));
    await runFor(1);
    expect(logged.join('')).not.toContain('idle CPUs count cycles');
  });

  test.each([
    ['outrun every clock', {}, 995, undefined],
    ['come of idle=poll', { 'proc/cmdline': 'ro idle=poll quiet\n' }, 500, undefined],
    ['are not suspected of a busy CPU', {}, 500, 2],
  ])('%s', async (_, files, idleTicks, ipc) => {
    const { runFor, write, logged } = await hostWith(8, {}, { ...idleStat(0), ...files });
    write(idleStat(idleTicks));
    const { value } = await runFor(10);
    expect([value('host', 'ipc'), value('host', 'cycles')]).toEqual([ipc, WORK.cycles * 500]);
    expect(logged.join('').includes('idle CPUs count cycles')).toBe(ipc === undefined);
  });
});
