import { mkdirSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { CgroupTree } from '../../../src/engine/bpf/cgroup-tree.js';
import { ChargedCpus } from '../../../src/engine/bpf/charged-cpus.js';
import { ChargedTasks } from '../../../src/engine/bpf/charged-tasks.js';
import { CHARGE_HEADER_BYTES, decodeCharges, TIMED_WORDS } from '../../../src/engine/bpf/records.js';
import { Slots } from '../../../src/engine/bpf/slots.js';
import { addEstimate } from '../../../src/engine/counting/counts.js';
import { knownCount } from '../../../src/engine/counting/scaling.js';
import { surveyHost } from '../../../src/engine/survey.js';
import { wantedBy } from '../../../src/series/scopes/wanted.js';
import { scriptedHost } from '../../support/scripted-host.js';

/** The bpf engine's state on a fixture host, fed with map entries made here. */
async function setUp() {
  const host = scriptedHost();
  const { plan, settings } = await host.configure({ 'cgroup.match': '.' });
  const partial = {
    kernel: host.kernel,
    plan,
    paths: settings.paths,
    wanted: wantedBy(settings),
    scheduling: { reserve: 1 },
  };
  const context = { ...partial, layout: surveyHost(partial) };
  const slots = new Slots(context);
  const counterOf = (name) => plan.counters.findIndex((counter) => counter.name === name);
  const cyclesSlot = slots.counters.indexOf(counterOf('cycles'));

  function charge({
    pid = 0,
    tid = 0,
    startNs = 5e9,
    comm = 'app',
    exited = false,
    unread = false,
    cpuNs = 1000,
    cycles = [1, 1, 1],
    instructions = [],
  }) {
    const key = Buffer.alloc(32);
    key.writeBigUInt64LE(BigInt(startNs), 8);
    key.writeUInt32LE(pid, 16);
    key.writeUInt32LE(tid, 20);
    const value = Buffer.alloc(CHARGE_HEADER_BYTES + slots.words * 8);
    value.writeBigUInt64LE(1n, 0);
    value.writeBigUInt64LE(BigInt(cpuNs), 8);
    value.writeBigUInt64LE(BigInt(unread) << BigInt(cyclesSlot), 16);
    value.writeUInt16LE(Number(exited), 46);
    value.write(comm, 48);
    for (const [name, words] of Object.entries({ cycles, instructions })) {
      const first = slots.untimed.length + slots.timed.indexOf(counterOf(name)) * TIMED_WORDS;
      for (const [word, count] of words.entries()) {
        value.writeBigUInt64LE(BigInt(count), CHARGE_HEADER_BYTES + (first + word) * 8);
      }
    }
    return decodeCharges(key, value)[0];
  }
  return {
    ...host,
    context,
    slots,
    charge,
    count: (counts, name = 'cycles') => knownCount(counts, counterOf(name)),
  };
}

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
    const { slots, charge, count } = await setUp();
    expect(count(slots.countsOf(charge(fields)))).toBe(expected);
  });

  test('of the idle loop has events but no CPU time', async () => {
    const { slots, charge, count } = await setUp();
    const counts = slots.countsOf(charge({ tid: 0xffff_ffff }));
    expect([count(counts), count(counts, 'task-clock')]).toEqual([1, 0]);
  });
});

test.each([
  ['keeps the interrupts that its idle loop took', 30e6, 2e8 + 30e6],
  ['leaves out an idle loop that polls', 18e8, 2e8],
])('a CPU %s', async (_, idleCycles, expected) => {
  const { context, slots, charge, count } = await setUp();
  const cpu = { cpu: { id: 3 }, delta: slots.blank() };
  addEstimate(cpu.delta, context.plan.cpuTime, 115e6);
  const tasks = charge({ cpuNs: 1e8, cycles: [2e8, 1e8, 1e8] });
  const idle = charge({ cpuNs: 9e8, cycles: [idleCycles, 9e8, 9e8] });
  const cpus = new ChargedCpus(context, slots);
  cpus.fill([cpu], new Map([[3, { tasks, idle }]]));
  expect([count(cpu.delta), count(cpus.idleCounts)]).toEqual([expected, expected - 2e8]);
});

test('a CPU that ran no task leaves out its polling idle loop, by the clock rate of another', async () => {
  const { context, slots, charge, count } = await setUp();
  const cpus = [0, 1].map((id) => ({ cpu: { id }, delta: slots.blank() }));
  const idle = charge({ cpuNs: 9e8, cycles: [18e8, 9e8, 9e8] });
  const [none, some] = [0, 1e8].map((ns) => charge({ cpuNs: ns, cycles: [2 * ns, ns, ns] }));
  new ChargedCpus(context, slots).fill(cpus, new Map([none, some].map((tasks, id) => [id, { tasks, idle }])));
  expect(cpus.map(({ delta }) => count(delta))).toEqual([0, 2e8]);
});

describe('processes', () => {
  async function setUpProcesses() {
    const { context, slots, charge, count, setTask } = await setUp();
    const tasks = new ChargedTasks(true, context, slots);
    async function read(charges, present?: number[]) {
      tasks.reset();
      for (const each of charges.map(charge)) tasks.charge(each, slots.countsOf(each));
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
  const { root, context, slots, charge, count } = await setUp();
  mkdirSync(`${root}/cgroup/parent`, { recursive: true });
  const parent = statSync(`${root}/cgroup/parent`).ino;
  const tree = new CgroupTree({ root: `${root}/cgroup`, version: 2 }, context, slots);
  await tree.walkIfStale();
  function read(events, chargedId?: number) {
    tree.reset();
    tree.apply(
      events.map(([change, name]) => ({ id: 1, parent, change, name })),
      1,
    );
    if (chargedId) tree.charge(chargedId, slots.countsOf(charge({})));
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
