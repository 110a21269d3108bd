import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { arm64Clusters, CPUS, hybrid, twoSockets } from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';

const { EIO, ENODEV } = constants.errno;
const ALL_CPUS = [0, 1, 2, 3, 4, 5, 6, 7];
const has = (group, name) => group.events.some((event) => event.name === name);

test('CPUs add up by core, socket and NUMA node', async () => {
  const { kernel, start } = scriptedHost();
  const { read } = await start({ scope: 'host,socket,numa,cache,core,cpu' });
  for (const cpu of ALL_CPUS) kernel.run({ cpu }, { counts: { cycles: 2 ** cpu } });
  const { value, labels } = await read();
  expect(value('host', 'cycles')).toBe(255);
  expect(value('socket', 'cycles', { socket: 1 })).toBe(4 + 8 + 64 + 128);
  expect(value('numa', 'cycles', { numa_node: 0 })).toBe(1 + 2 + 16 + 32);
  expect(value('cache', 'cycles', { socket: 0, cache: 0 })).toBe(1 + 2 + 16 + 32);
  expect(value('core', 'cycles', { socket: 1, core: 0 })).toBe(4 + 64);
  expect(labels('cpu')).toContainEqual({ socket: '1', core: '1', cpu: '7' });
});

test('cores whose ids repeat across clusters stay apart', async () => {
  const { read } = await scriptedHost(arm64Clusters()).start({ scope: 'core,cluster' });
  const { labels } = await read();
  expect(labels('core')).toHaveLength(4);
  expect(labels('cluster')).toHaveLength(2);
});

test('only online CPUs are counted, under their real ids', async () => {
  const { start } = scriptedHost({ ...twoSockets(), [`${CPUS}/online`]: '2-3,5\n' });
  const { read } = await start({ scope: 'cpu' });
  expect((await read()).labels('cpu').map(({ cpu }) => cpu)).toEqual(['2', '3', '5']);
});

test('a CPU list opens nothing elsewhere, not even for a trial or for a task pinned there', async () => {
  const { kernel, start, setTask } = scriptedHost();
  const places = new Set();
  kernel.refuse = (_event, pid, cpu) => !places.add(cpu >= 0 ? `cpu ${cpu}` : `task ${pid}`);
  setTask(10, { threads: [10, 11] });
  setTask(20, { allowedCpus: '0' });
  await start({ scope: 'host,process', 'cpu.list': '2-3' });
  expect([...places].sort()).toEqual(['cpu 2', 'cpu 3', 'task 0', 'task 10', 'task 11']);
});

test('events with different and changing shares of the PMU are each scaled by their own', async () => {
  const { kernel, start } = scriptedHost();
  const { read } = await start({ scope: 'cpu' });
  const run = (branchShare, missShare) =>
    kernel.run(
      { cpu: 0 },
      {
        counts: { branches: 4000 * branchShare, 'branch-misses': 2000 * missShare },
        share: (group) => (has(group, 'branches') ? branchShare : missShare),
      },
    );
  const names = ['branches', 'branch_misses', 'branch_miss_ratio', 'coverage'];
  run(0.25, 1);
  const first = await read();
  run(1, 0.5);
  const second = await read();
  expect(names.map((name) => first.value('cpu', name))).toEqual([4000, 2000, 0.5, 0.25]);
  expect(names.map((name) => second.value('cpu', name))).toEqual([8000, 4000, 0.5, 0.5]);
});

test.each([
  [1, undefined],
  [0.5, 0.5],
])('IPC is the same when its group runs %d of the time', async (share, coverage) => {
  const { kernel, start } = scriptedHost();
  const { read } = await start({ scope: 'cpu' });
  kernel.run({ cpu: 0 }, { counts: { cycles: 2e9, instructions: 1e9 }, share: () => share });
  const { value } = await read();
  expect(value('cpu', 'ipc', { cpu: 0 })).toBe(0.5);
  expect(value('cpu', 'coverage', { cpu: 0 })).toBe(coverage);
  expect(value('cpu', 'ipc', { cpu: 1 })).toBeUndefined();
});

test('a short interval that missed the PMU counts at the recent rate, and a starved one not at all', async () => {
  const { kernel, start } = scriptedHost();
  const { read } = await start({ scope: 'cpu' });
  const totalAfter = async (ms, share) => {
    kernel.run({ cpu: 0 }, { ns: ms * 1e6, counts: { cycles: ms * share }, share: () => share });
    return (await read()).value('cpu', 'cycles', { cpu: 0 });
  };
  expect([await totalAfter(40, 0), await totalAfter(60, 0.5)]).toEqual([undefined, 100]);
  expect([await totalAfter(30, 0), await totalAfter(10, 1)]).toEqual([130, 140]);
  expect([await totalAfter(1000, 0), await totalAfter(100, 1)]).toEqual([undefined, 240]);
});

test("a cgroup's time on a CPU where it missed the PMU is in its total and its gauges", async () => {
  const { kernel, start, root } = scriptedHost({
    ...twoSockets(),
    'cgroups/cgroup.controllers': '',
    'cgroups/job/cgroup.procs': '',
  });
  const { read } = await start({
    scope: 'cgroup',
    'cgroup.match': 'job',
    'path.cgroupfs': `${root}/cgroups`,
  });
  for (const cpu of ALL_CPUS) {
    kernel.run({ cpu }, { ns: 2e6, counts: { cycles: 6e6 }, share: () => Number(cpu % 4 === 0) });
  }
  const { value } = await read();
  expect(value('cgroup', 'cycles')).toBe(8 * 6e6);
  expect(value('cgroup', 'frequency_hertz')).toBe(3e9);
  expect(value('cgroup', 'coverage')).toBe(0.25);
});

test('an event that never gets the PMU has a reason and no series, while one that counted nothing is 0', async () => {
  const { kernel, start, logged } = scriptedHost();
  const { read } = await start({ scope: 'host' });
  const starveMisses = {
    counts: { cycles: 100 },
    share: (group) => (has(group, 'cache-misses') ? 0 : 1),
  };
  for (const cpu of ALL_CPUS) kernel.run({ cpu }, starveMisses);
  await read();
  for (const cpu of ALL_CPUS) kernel.run({ cpu }, starveMisses);
  const { value, status } = await read();
  expect(status('cache-misses')).toMatchObject({ available: false, reason: 'not_scheduled' });
  expect(value('host', 'cache_misses')).toBeUndefined();
  expect(value('host', 'cache_miss_ratio')).toBeUndefined();
  expect(value('host', 'branches')).toBe(0);
  expect(value('host', 'cycles')).toBe(1600);
  expect(logged.filter((line) => line.includes('never gives it'))).toHaveLength(1);
});

test("when one CPU's read fails the sum is withheld, an error is counted, and no count is lost", async () => {
  const { kernel, start } = scriptedHost();
  const { read } = await start({ scope: 'host,cpu' });
  const group = kernel.on({ cpu: 0 }).find((each) => has(each, 'cycles'));
  for (const cpu of [0, 1]) kernel.run({ cpu }, { counts: { cycles: 100, 'page-faults': 7 } });
  group.readError = EIO;
  const failed = await read();
  expect(failed.value('host', 'cycles')).toBeUndefined();
  expect(failed.value('host', 'page_faults')).toBe(14);
  expect(failed.value('cpu', 'cycles', { cpu: 1 })).toBe(100);
  expect(failed.snapshot.health.errors.read).toBe(1);
  group.readError = 0;
  expect((await read()).value('host', 'ipc')).toBeUndefined();
  expect((await read()).value('host', 'cycles')).toBe(200);
});

test('a CPU that cannot be opened is counted as skipped and tried again', async () => {
  const { kernel, start } = scriptedHost();
  kernel.refuse = (event, _pid, cpu) => cpu === 3 && !event.software && ENODEV;
  const { read } = await start({ scope: 'socket' });
  const { value, snapshot } = await read();
  expect([0, 1].map((socket) => value('socket', 'cycles', { socket }))).toEqual([0, undefined]);
  expect(snapshot.skipped).toEqual([{ scope: 'cpu', reason: 'error', targets: 1 }]);
  kernel.refuse = () => false;
  await read();
  expect((await read()).value('socket', 'cycles', { socket: 1 })).toBe(0);
});

test('a CPU that went offline and came back between two reads is opened again, and keeps its total', async () => {
  const { kernel, start } = scriptedHost();
  const { read } = await start({ scope: 'cpu' });
  kernel.run({ cpu: 1 }, { counts: { cycles: 100 } });
  await read();
  const frozen = kernel.on({ cpu: 1 });
  kernel.run({ cpu: 1 }, { counts: { cycles: 20 } });
  for (const group of frozen) group.dissolved = true;
  await read();
  expect(kernel.on({ cpu: 1 }).filter((group) => frozen.includes(group))).toEqual([]);
  kernel.run({ cpu: 1 }, { counts: { cycles: 50 } });
  expect((await read()).value('cpu', 'cycles', { cpu: 1 })).toBe(170);
});

test('an uncore event is opened once per socket and PMU, and shown only where it means something', async () => {
  const { kernel, start, setTask } = scriptedHost();
  setTask(10);
  const { read } = await start({
    scope: 'host,socket,core,process',
    event: 'uncore_imc/clockticks,name=ticks/',
  });
  for (const cpu of ALL_CPUS) kernel.run({ cpu }, { counts: { '20:0x101': 10, '21:0x101': 1 } });
  const { value } = await read();
  expect(value('host', 'ticks')).toBe(22);
  expect(value('socket', 'ticks', { socket: 1 })).toBe(11);
  expect(value('core', 'ticks', { socket: 0, core: 0 })).toBeUndefined();
  expect(value('process', 'ticks', { pid: 10 })).toBeUndefined();
});

test("a hybrid CPU's cores each get their own PMU's events, and their type", async () => {
  const { kernel, start } = scriptedHost(hybrid());
  const { read } = await start({ scope: 'cpu' });
  const pmuTypes = (cpu) =>
    kernel
      .on({ cpu })
      .filter((group) => has(group, 'cycles'))
      .map(({ events }) => events[0].pmuType);
  expect([pmuTypes(0), pmuTypes(7)]).toEqual([[4], [10]]);
  const { series } = (await read()).snapshot.tables[0];
  expect([series[0].coreType, series[7].coreType]).toEqual(['core', 'atom']);
});

test('reads leave the descriptors as they were, and closing closes each once', async () => {
  const { kernel, start } = scriptedHost();
  const { read, sampler } = await start({ scope: 'host' });
  const handles = [...kernel.groups.keys()];
  for (let scrape = 0; scrape < 1000; scrape++) await read();
  expect([...kernel.groups.keys()]).toEqual(handles);
  expect((await read()).snapshot.health.descriptors).toBe(kernel.descriptors);
  await sampler.close();
  expect(kernel.descriptors).toBe(0);
});
