import { mkdirSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { CgroupTree } from '../../../src/engine/bpf/cgroup-tree.js';
import { ChargedTasks } from '../../../src/engine/bpf/charged-tasks.js';
import { knownCount } from '../../../src/engine/counting/scaling.js';
import { countersOf } from '../../../src/engine/probe/layout.js';
import { setUp } from './records.js';

describe('a charge', () => {
  test.each([
    ['is scaled by its own times', { cycles: [100, 40, 10] }, 400],
    [
      'is scaled by instructions, where those were always counted',
      { cycles: [100, 40, 10, 500], instructions: [1000, 40, 40, 1000] },
      200,
    ],
    [
      'is scaled by time, where instructions took turns too',
      { cycles: [100, 40, 10, 0], instructions: [1000, 40, 20, 500] },
      400,
    ],
    ['is unknown when its counter never ran', { cycles: [0, 40, 0] }, Number.NaN],
    ['is unknown when a read failed', { unread: true }, Number.NaN],
  ])('%s', async (_, fields, expected) => {
    const { hook, charge, count } = await setUp();
    expect(count(hook.countsOf(charge(fields)))).toBe(expected);
  });

  test.each([
    ['a small loss is scaled away', 0.95, 2000],
    ['a large one leaves the exporter no measurement', 0.5, Number.NaN],
  ])('where the program reads no times, %s', async (_, share, expected) => {
    const { hook, charge, count, counterOf } = await setUp();
    hook.runningShares = new Map([[counterOf('cycles'), share]]);
    expect(count(hook.countsOf(charge({ cycles: [1900, 40, 40] })))).toBe(expected);
  });

  test("has its software events from the task's fields, and they are not opened", async () => {
    const { context, hook, charge, count } = await setUp({ event: 'major-faults,page-faults:u' });
    const counts = hook.countsOf(
      charge({ fixed: { switches: 2, migrations: 3, minorFaults: 50, majorFaults: 7, waitNs: 900 } }),
    );
    const events = ['context-switches', 'cpu-migrations', 'page-faults', 'major-faults', 'cpu-wait'];
    expect(events.map((name) => count(counts, name))).toEqual([2, 3, 57, 7, 900]);
    const software = countersOf(hook.groups.filter(({ kind }) => kind === 'software'));
    expect(software.map((counter) => context.plan.counters[counter].name)).toEqual([
      'task-clock',
      'page-faults:u',
    ]);
  });

  test("in stat has perf's own software events", async () => {
    const { context, hook } = await setUp({}, null);
    expect(hook.untimed.map((counter) => context.plan.counters[counter].name)).toEqual([
      'context-switches',
      'cpu-migrations',
      'page-faults',
      'major-faults',
    ]);
  });

  test.each([
    ['a moment there is estimated', 1e6, 110],
    ['more makes hardware events unknown', 2e7, Number.NaN],
  ])('with time on an isolated CPU: %s', async (_, isolatedNs, expected) => {
    const { hook, charge, count } = await setUp();
    hook.mostIsolatedNs = 1e7;
    const counts = hook.countsOf(charge({ cycles: [100, 1e7, 1e7], fixed: { isolatedNs, switches: 4 } }));
    expect([count(counts), count(counts, 'context-switches')]).toEqual([expected, 4]);
  });
});

describe('processes', () => {
  async function setUpProcesses() {
    const { context, hook, charge, count, setTask } = await setUp();
    const tasks = new ChargedTasks(true, context, hook);
    async function read(charges, present?: number[]) {
      tasks.reset();
      for (const each of charges.map(charge)) tasks.charge(each, hook.countsOf(each));
      if (present) await tasks.reconcile(new Map(present.map((pid) => [pid, pid])));
      return (await tasks.reading(0, () => undefined)).tasks.map(({ stat, delta, ended }) => [
        stat.comm,
        count(delta),
        ended,
      ]);
    }
    return { tasks, read, setTask };
  }

  test('a pid that is reused within a period is two processes', async () => {
    const { tasks, read } = await setUpProcesses();
    await read([{ pid: 7, comm: 'old' }]);
    expect(
      await read([
        { pid: 7, comm: 'old', cycles: [5, 1, 1] },
        { pid: 7, comm: 'new', startNs: 6e9 },
      ]),
    ).toEqual([
      ['old', 5, true],
      ['new', 1, false],
    ]);
    expect(await read([{ pid: 7, comm: 'old' }])).toEqual([['old', 1, true]]);
    expect(await read([{ pid: 7, comm: 'new', startNs: 6e9, exited: true }])).toEqual([['new', 1, true]]);
    expect(tasks.size).toBe(0);
  });

  test("a known task's charges may come in any order, and the latest describes it", async () => {
    const { read } = await setUpProcesses();
    await read([{ pid: 7, comm: 'first' }]);
    const renamedAndBack = [
      { pid: 7, comm: 'first', latestNs: 9 },
      { pid: 7, comm: 'between', latestNs: 5 },
    ];
    expect(await read(renamedAndBack)).toEqual([['first', 2, false]]);
    const births = [
      { pid: 8, comm: 'new', startNs: 6e9, latestNs: 9 },
      { pid: 8, comm: 'old', latestNs: 5 },
    ];
    expect(await read(births)).toEqual([
      ['old', 1, true],
      ['new', 1, false],
    ]);
  });

  test('a revision changes with a name or a user, and not with a CPU', async () => {
    const { tasks, read } = await setUpProcesses();
    async function after(fields) {
      await read([{ pid: 7, ...fields }]);
      const [{ revision, stat }] = (await tasks.reading(0, () => undefined)).tasks;
      return [revision, stat.lastCpu];
    }
    expect([await after({}), await after({}), await after({ cpu: 3 })]).toEqual([
      [1, 0],
      [1, 0],
      [1, 3],
    ]);
    expect([await after({ comm: 'renamed' }), await after({ comm: 'renamed', uid: 5 })]).toEqual([
      [2, 0],
      [3, 0],
    ]);
  });

  test('user and system time are read once a task has run for a millisecond, and none is lost', async () => {
    const { context, hook, charge, setTask } = await setUp({ screen: 'scheduling' });
    const tasks = new ChargedTasks(true, context, hook);
    async function systemNsAfter(systemTicks, ...charges) {
      setTask(7, { startTime: 500, systemTicks });
      tasks.reset();
      for (const each of charges.map((fields) => charge({ pid: 7, ...fields })))
        tasks.charge(each, hook.countsOf(each));
      const [{ delta }] = (await tasks.reading(0, () => undefined)).tasks;
      return knownCount(delta, context.plan.systemTime);
    }
    expect(await systemNsAfter(1, { cpuNs: 1e7 })).toBe(1e7);
    expect(await systemNsAfter(2, { cpuNs: 6e5 })).toBe(0);
    expect(await systemNsAfter(2, { cpuNs: 6e5 })).toBe(1e7);
    expect(await systemNsAfter(5, { cpuNs: 1, latestNs: 9 }, { cpuNs: 3e7, latestNs: 5 })).toBe(3e7);
    expect(await systemNsAfter(5, { cpuNs: 1, latestNs: 10, exited: true })).toBeNaN();
  });

  test('a scan of /proc finds idle processes, knows them again when they run, and ends those whose exit was missed', async () => {
    const { tasks, read, setTask } = await setUpProcesses();
    setTask(7, { startTime: 500 });
    expect(await read([], [7])).toEqual([['app', 0, false]]);
    expect(await read([])).toEqual([]);
    expect(await read([{ pid: 7, startNs: 5_004_000_000 }])).toEqual([['app', 1, false]]);
    expect(await read([], [1])).toEqual([['app', 0, true]]);
    expect(tasks.size).toBe(0);
  });
});

test('a cgroup id that is reused starts a new target, and a late slice of a removed cgroup reaches its parent', async () => {
  const { root, context, hook, charge, count } = await setUp();
  mkdirSync(`${root}/cgroup/parent`, { recursive: true });
  const parent = statSync(`${root}/cgroup/parent`).ino;
  const tree = new CgroupTree({ root: `${root}/cgroup`, version: 2 }, context, hook);
  await tree.walkIfStale();
  function read(events, chargedId?: number) {
    tree.reset();
    tree.apply(
      events.map(([change, name]) => ({ id: 1, parent, change, name })),
      1,
    );
    if (chargedId) tree.charge(chargedId, hook.countsOf(charge({})));
    return tree.reading(0).map(({ cgroup, delta, ended }) => [cgroup.path, count(delta), ended]);
  }

  expect(read([['made', 'a']], 1)).toEqual([
    ['/parent/a', 1, false],
    ['/parent', 1, false],
  ]);
  expect(read([['removed', 'a']])).toEqual([['/parent/a', 0, true]]);
  expect(read([], 1)).toEqual([['/parent', 1, false]]);
  expect(
    read([
      ['made', 'b'],
      ['removed', 'b'],
      ['made', 'c'],
    ]),
  ).toEqual([
    ['/parent/b', 0, true],
    ['/parent/c', 0, false],
  ]);
  read([]);
  expect([tree.pathOf(1), tree.targets]).toEqual(['/parent/c', 2]);
});

test("a wait goes to the waiter's cgroup and those above it, with the holder's path", async () => {
  const { root, context, hook } = await setUp();
  const idOf = (path) =>
    mkdirSync(`${root}/cgroup${path}`, { recursive: true }) && statSync(`${root}/cgroup${path}`).ino;
  const [cgroup, holderCgroup] = ['/web/app', '/batch'].map(idOf);
  const tree = new CgroupTree({ root: `${root}/cgroup`, version: 2 }, context, hook);
  await tree.walkIfStale();
  tree.reset();
  for (const wasThrottled of [false, true])
    tree.addWait({ cgroup, pid: 7, holderCgroup, holderPid: 8, wasThrottled, ns: 5 });
  const waiter = { cgroup: '/web/app', pid: 7 };
  const waits = [
    { waiter, holder: { cgroup: '/batch', pid: 8 }, ns: 5 },
    { waiter, holder: undefined, ns: 5 },
  ];
  expect(tree.reading(0).map((target) => [target.cgroup.path, target.waits])).toEqual([
    ['/web/app', waits],
    ['/web', waits],
  ]);
});
