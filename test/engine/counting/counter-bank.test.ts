import { constants } from 'node:os';
import { describe, expect, test } from 'vitest';
import { DUMMY_EVENT } from '../../../src/engine/counting/attr.js';
import { CounterBank, descriptorBudget } from '../../../src/engine/counting/counter-bank.js';
import { blankCounts, CELLS, COMPLETE, INCOMPLETE } from '../../../src/engine/counting/counts.js';
import { eventsOf, FakeKernel } from './fake-kernel.js';

const { EACCES, EINVAL, EIO, EMFILE, ENODATA, ESRCH } = constants.errno;
const [CLOCK, CYCLES, INSTRUCTIONS, MISSES] = [0, 1, 2, 3];
const MS = 1e6;

const layoutOf = (kind: string, counters: number[], more = {}) => ({
  pmu: kind,
  kind,
  counters,
  events: eventsOf(counters.length),
  ...more,
});
const SOFTWARE = layoutOf('software', [CLOCK]);
const BASE = layoutOf('core', [CYCLES, INSTRUCTIONS]);
const ROTATED = layoutOf('core', [MISSES]);
const TASK = { layer: 'process', pid: 7, cpu: -1 };

function setUp(
  layouts,
  { place = TASK, partial = [], scheduling = {}, plan = { instructions: INSTRUCTIONS } } = {},
) {
  const kernel = new FakeKernel();
  const bank = new CounterBank({ kernel, plan, layout: { partial: new Set(partial) }, scheduling });
  const sink = { delta: blankCounts(4), changed: false };
  const set = bank.open(layouts, place, sink);
  return {
    kernel,
    bank,
    sink,
    set,
    groups: set.groups,
    /** Reads one interval, and gives a counter's estimate, times enabled, running and unscheduled, and state. */
    async read(counter: number) {
      sink.delta.fill(0);
      sink.changed = false;
      await bank.read();
      return [...sink.delta.subarray(counter * CELLS, (counter + 1) * CELLS)];
    },
  };
}

describe('opening', () => {
  test('leaves a quarter of the descriptors to the rest of the process, but 64 to 512', () => {
    expect([10, 100, 1000, 10_000].map(descriptorBudget)).toEqual([0, 36, 750, 9488]);
  });

  test('takes descriptors from the budget, and closing gives them back once', () => {
    const { kernel, bank, set, sink } = setUp([SOFTWARE, BASE]);
    bank.open([ROTATED], TASK, sink);
    expect([bank.used, bank.free]).toEqual([4, 9484]);
    bank.close(set);
    bank.close(set);
    expect([bank.used, kernel.groups.size]).toEqual([1, 1]);
    bank.closeAll();
    expect([bank.used, kernel.groups.size, bank.sets.size]).toEqual([0, 0, 0]);
  });

  test('may use the last descriptor of the budget, and no more', () => {
    const { bank, set } = setUp([]);
    bank.used = bank.budget - 2;
    expect(bank.extend(set, [BASE])).toBe(0);
    expect(bank.extend(set, [ROTATED])).toBe(-EMFILE);
  });

  test.each([
    [EINVAL, 1],
    [ESRCH, 0],
    [EACCES, 0],
  ])('with errno %i for one group opens none, and counts %i errors', (errno, open) => {
    const { kernel, bank, set, sink } = setUp([]);
    kernel.refusals = [0, errno];
    expect(bank.open([SOFTWARE, BASE], TASK, sink)).toBe(-errno);
    expect([kernel.groups.size, bank.used, [...bank.sets]]).toEqual([0, 0, [set]]);
    expect(bank.errors).toEqual({ open, read: 0 });
  });

  test('enables only the groups whose turn it is', () => {
    const { kernel, bank, set } = setUp([SOFTWARE]);
    bank.startsEnabled = (layer, layout) => layer === 'process' && layout === BASE;
    bank.extend(set, [BASE, ROTATED]);
    expect([...kernel.groups.values()].map(({ enables }) => enables)).toEqual([1, 1, 0]);
    expect(set.groups.map(({ wasDisabled }) => wasDisabled)).toEqual([false, false, true]);
  });
});

describe('a read', () => {
  test("gives each interval's count, scaled by its own times", async () => {
    const { kernel, groups, sink, read } = setUp([BASE]);
    kernel.count(groups[0], 100, 100, 5, 7);
    expect(await read(INSTRUCTIONS)).toEqual([7, 100, 100, 0, COMPLETE]);
    kernel.count(groups[0], 100, 25, 5, 7);
    expect(await read(CYCLES)).toEqual([20, 100, 25, 0, COMPLETE]);
    expect(sink.changed).toBe(true);
  });

  test('leaves counts raw when there is no scheduler', async () => {
    const { kernel, groups, read } = setUp([BASE], { scheduling: null });
    kernel.count(groups[0], 100, 25, 5, 7);
    expect(await read(CYCLES)).toEqual([5, 100, 25, 0, COMPLETE]);
  });

  test('leaves an idle target alone, but notes which of its groups are now enabled', async () => {
    const { groups, set, sink, read } = setUp([SOFTWARE, ROTATED]);
    set.activeMs = -1;
    groups[1].isEnabled = false;
    await read(CLOCK);
    expect([sink.changed, set.activeMs]).toEqual([false, -1]);
    expect(groups.map(({ wasDisabled }) => wasDisabled)).toEqual([false, true]);
  });

  test('that fails makes its interval and the next incomplete, for that group alone', async () => {
    const { kernel, bank, groups, sink, read } = setUp([SOFTWARE, BASE]);
    kernel.groups.get(groups[1].handle).errno = EIO;
    expect((await read(CYCLES)).at(-1)).toBe(INCOMPLETE);
    expect([sink.delta[CELLS - 1], bank.errors.read]).toEqual([COMPLETE, 1]);
    kernel.groups.get(groups[1].handle).errno = 0;
    kernel.count(groups[1], 0, 0, 4, 0);
    expect(await read(CYCLES)).toEqual([4, 0, 0, 0, INCOMPLETE]);
    kernel.count(groups[1], 10, 10, 5, 0);
    expect(await read(CYCLES)).toEqual([5, 10, 10, 0, COMPLETE]);
  });

  test.each([
    [true, ENODATA, 2],
    [true, EIO, 1],
    [false, ENODATA, 1],
  ])(
    'enables a pinned group again that lost its counter: pinned %s, errno %i',
    async (pinned, errno, enables) => {
      const layout = { ...ROTATED, events: [{ ...DUMMY_EVENT, pinned }] };
      const { kernel, bank, groups } = setUp([layout]);
      const group = Object.assign(kernel.groups.get(groups[0].handle), { errno });
      await bank.read();
      expect(group.enables).toBe(enables);
      expect(bank.usage.groups.get(layout).enabledNs).toBe(enables > 1 ? Infinity : 0);
    },
  );

  test('tells the scheduler how hardware groups fared, and marks a starved one incomplete', async () => {
    const { kernel, bank, groups, read } = setUp([SOFTWARE, ROTATED]);
    kernel.count(groups[0], 300 * MS, 300 * MS);
    kernel.count(groups[1], 300 * MS, 0);
    expect((await read(MISSES)).at(-1)).toBe(INCOMPLETE);
    expect([...bank.usage.groups]).toEqual([
      [ROTATED, { enabledNs: 300 * MS, runningNs: 0, lostNs: 300 * MS }],
    ]);
  });

  test('lets a rate stand for ten seconds without a turn, counted from the last turn', async () => {
    const { kernel, groups, read } = setUp([SOFTWARE, ROTATED]);
    groups[1].isEnabled = false;
    groups[1].wasDisabled = true;
    const states = [];
    for (const turnNs of [0, 0, 0, 5 * MS, 0, 0]) {
      kernel.count(groups[0], 5000 * MS, 5000 * MS);
      kernel.count(groups[1], turnNs, turnNs);
      states.push((await read(MISSES)).at(-1));
    }
    expect(states).toEqual([COMPLETE, COMPLETE, INCOMPLETE, COMPLETE, COMPLETE, COMPLETE]);
  });
});

describe('a group that had a turn of half the time, with a fifth of the instructions,', () => {
  async function afterTurn({
    layout = ROTATED,
    baseRunning = 500,
    running = 500,
    rounds = 1,
    ...options
  } = {}) {
    const { kernel, bank, set, groups, read } = setUp([SOFTWARE, BASE, layout], options);
    const [software, base, rotated] = groups;
    let cells: number[];
    for (let round = 0; round < rounds; round++) {
      rotated.isEnabled = true;
      kernel.count(software, 1000, 1000);
      kernel.count(rotated, 500, running, 10);
      for (const instructions of [50, 150]) {
        kernel.count(base, 250, 250, 0, instructions);
        await bank.creditInstructions([set]);
      }
      rotated.isEnabled = false;
      rotated.wasDisabled = true;
      kernel.count(base, 500, baseRunning, 0, 800);
      cells = await read(MISSES);
    }
    return cells.slice(0, 3);
  }

  test.each([
    ['is scaled by instructions', {}, [50, 1000, 200]],
    ['is scaled alike in the next interval', { rounds: 2 }, [50, 1000, 200]],
    ['is also scaled for what the kernel took of its turn', { running: 250 }, [100, 1000, 100]],
    ['is scaled by time if instructions missed some of it', { baseRunning: 400 }, [20, 1000, 500]],
    ['is scaled by time if the plan has no instructions', { plan: {} }, [20, 1000, 500]],
    ['is scaled by time if it is not of a core', { layout: layoutOf('uncore', [MISSES]) }, [20, 1000, 500]],
  ])('%s', async (_, options, expected) => {
    expect(await afterTurn(options)).toEqual(expected);
  });
});

test('a turn that is still going at the read gets the instructions up to it', async () => {
  const { kernel, bank, set, groups, read } = setUp([BASE, ROTATED]);
  Object.assign(groups[1], { isEnabled: false, wasDisabled: true });
  kernel.count(groups[0], 500, 500, 0, 750);
  await bank.creditInstructions([set]);
  groups[1].isEnabled = true;
  kernel.count(groups[0], 500, 500, 0, 250);
  kernel.count(groups[1], 500, 500, 10);
  expect(await read(MISSES)).toEqual([40, 1000, 250, 0, COMPLETE]);
});

test('a group that is switched late, while its target runs on, gets only the instructions that it saw', async () => {
  const { kernel, bank, set, groups, read } = setUp([BASE, ROTATED]);
  kernel.count(groups[0], 500, 500, 0, 1000);
  kernel.count(groups[1], 400, 400, 8);
  await bank.creditInstructions([set]);
  Object.assign(groups[1], { isEnabled: false, wasDisabled: true });
  kernel.count(groups[0], 500, 500, 0, 3000);
  expect(await read(MISSES)).toEqual([40, 1000, 200, 0, COMPLETE]);
});

test('a group that had no turn is unscheduled, though instructions were counted', async () => {
  const { kernel, groups, read } = setUp([BASE, ROTATED]);
  Object.assign(groups[1], { isEnabled: false, wasDisabled: true });
  kernel.count(groups[0], 1000, 1000, 0, 750);
  expect(await read(MISSES)).toEqual([0, 1000, 0, 1000, COMPLETE]);
});

test('the end of a turn reads only instructions that are enabled, and counts failed reads', async () => {
  const { kernel, bank, set, sink, groups } = setUp([BASE]);
  const [off, without] = [bank.open([BASE], TASK, sink), bank.open([ROTATED], TASK, sink)];
  off.groups[0].isEnabled = false;
  for (const { handle } of [groups[0], off.groups[0], without.groups[0]])
    kernel.groups.get(handle).errno = EIO;
  await bank.creditInstructions([set, off, without]);
  expect(bank.errors.read).toBe(1);
});

describe('on a hybrid CPU', () => {
  const BIG = layoutOf('core', [INSTRUCTIONS, MISSES], { cpus: [0] });
  const LITTLE = layoutOf('core', [INSTRUCTIONS], { cpus: [1] });

  function onBothKinds(options = {}) {
    const counted = setUp([SOFTWARE, BIG, LITTLE], { partial: [MISSES], ...options });
    counted.kernel.count(counted.groups[0], 1000, 1000);
    return counted;
  }

  test("a task's kinds of core are added before they are scaled", async () => {
    const { kernel, bank, set, groups, read } = onBothKinds();
    kernel.count(groups[1], 1000, 200, 30, 8);
    kernel.count(groups[2], 1000, 300, 20);
    expect(await read(INSTRUCTIONS)).toEqual([100, 1000, 500, 0, COMPLETE]);
    expect([...bank.usage.groups.values()]).toEqual([
      { enabledNs: 0, runningNs: 200, lostNs: 0 },
      { enabledNs: 1000, runningNs: 300, lostNs: 700 },
    ]);
    expect(set.instructionGroup).toBeUndefined();
  });

  test.each([
    ['is not scaled for time on the other', [1000, 200, 0, 8], false, [8, 200, 200, 0]],
    ['is scaled for its turns', [500, 200, 0, 8], true, [16, 400, 200, 0]],
    ['is unscheduled without a turn', [], true, [0, 1000, 0, 1000]],
  ])('an event of one kind of core %s', async (_, amounts, wasDisabled, cells) => {
    const { kernel, groups, read } = onBothKinds();
    groups[1].wasDisabled = wasDisabled;
    kernel.count(groups[1], ...amounts);
    expect(await read(MISSES)).toEqual([...cells, COMPLETE]);
  });

  test("a CPU's group is scaled like any other", async () => {
    const { kernel, groups, read } = onBothKinds({ place: { layer: 'cpu', pid: -1, cpu: 0 } });
    kernel.count(groups[1], 1000, 200, 0, 8);
    expect(await read(MISSES)).toEqual([40, 1000, 200, 0, COMPLETE]);
  });
});
