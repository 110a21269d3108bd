import { rmSync } from 'node:fs';
import { constants } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { hybrid } from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';

const faults = (count) => ({ counts: { 'page-faults': count } });

/** Gives the function that moves the monotonic clock forward. */
function skippableClock() {
  const now = performance.now.bind(performance);
  let skippedMs = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now() + skippedMs);
  onTestFinished(() => spy.mockRestore());
  return (ms) => {
    skippedMs += ms;
  };
}

test('a process that ends keeps its final totals for the retention, and loses its gauges at once', async () => {
  const skip = skippableClock();
  const { kernel, start, setTask, endTask } = scriptedHost();
  setTask(10);
  const { read } = await start({ scope: 'process', retention: '1m' });
  kernel.run({ pid: 10 }, faults(3));
  expect((await read()).value('process', 'cpu_usage_cores')).toBeGreaterThan(0);
  kernel.run({ pid: 10 }, faults(4));
  endTask(10);
  const { value } = await read();
  expect([value('process', 'page_faults'), value('process', 'cpu_usage_cores')]).toEqual([7, undefined]);
  expect(kernel.descriptors).toBe(0);
  skip(50_000);
  expect((await read()).value('process', 'page_faults')).toBe(7);
  skip(10_000);
  expect((await read()).labels('process')).toEqual([]);
});

test('a process whose files cannot be read for a while keeps its counters and its series', async () => {
  const { kernel, start, setTask, write } = scriptedHost();
  setTask(10);
  const { read } = await start({ scope: 'process', retention: '0s' });
  write({ 'proc/10/stat': '' });
  kernel.run({ pid: 10 }, faults(3));
  await read();
  kernel.run({ pid: 10 }, faults(4));
  expect((await read()).value('process', 'page_faults', { pid: 10 })).toBe(7);
});

test('labels that return in the read in which they would expire carry on from their total', async () => {
  const skip = skippableClock();
  const { kernel, start, setTask, endTask } = scriptedHost();
  setTask(10);
  const { read } = await start({ scope: 'process', retention: '1m' });
  kernel.run({ pid: 10 }, faults(3));
  endTask(10);
  await read();
  skip(61_000);
  setTask(10, { startTime: 900 });
  expect((await read()).value('process', 'page_faults', { pid: 10 })).toBe(3);
});

test('a reused pid gets new counters, and carries on the series when the name is the same', async () => {
  const { kernel, start, setTask, endTask } = scriptedHost();
  setTask(10);
  const { read } = await start({ scope: 'process' });
  const old = kernel.on({ pid: 10 });
  kernel.run({ pid: 10 }, faults(3));
  endTask(10);
  setTask(10, { startTime: 900 });
  await read();
  await read();
  expect(kernel.on({ pid: 10 }).filter((group) => old.includes(group))).toEqual([]);
  kernel.run({ pid: 10 }, faults(4));
  const { value, labels } = await read();
  expect(labels('process')).toEqual([{ pid: '10', comm: 'app' }]);
  expect(value('process', 'page_faults')).toBe(7);
});

test('a process that takes a new name starts a new series, and nothing is counted twice', async () => {
  const { kernel, start, setTask } = scriptedHost();
  setTask(10, { comm: 'sh' });
  const { read } = await start({ scope: 'process' });
  kernel.run({ pid: 10 }, faults(3));
  await read();
  kernel.run({ pid: 10 }, faults(4));
  setTask(10, { comm: 'make' });
  const { value } = await read();
  expect(['sh', 'make'].map((comm) => value('process', 'page_faults', { comm }))).toEqual([3, 4]);
});

test('a pid that is reused just before its counters open gives no counts to the earlier process', async () => {
  const { kernel, start, setTask } = scriptedHost();
  const { read } = await start({ scope: 'process' });
  setTask(10, { comm: 'old' });
  kernel.refuse = () => {
    setTask(10, { comm: 'new', startTime: 900 });
    return false;
  };
  await read();
  kernel.run({ pid: 10 }, faults(3));
  expect((await read()).value('process', 'page_faults', { comm: 'old' })).toBeUndefined();
});

test("a process that calls exec just before its counters open has no series under its parent's name", async () => {
  const { kernel, start, setTask } = scriptedHost();
  const { read } = await start({ scope: 'process', 'process.match': 'job' });
  setTask(10, { comm: 'launcher', commandLine: 'job' });
  kernel.refuse = () => {
    setTask(10, { comm: 'job' });
    return false;
  };
  expect((await read()).labels('process')).toEqual([{ pid: '10', comm: 'job' }]);
});

test('on a kernel that cannot inherit counters, a process is counted on after a thread calls exec', async () => {
  const { kernel, start, setTask, endTask } = scriptedHost();
  kernel.refuse = (event) => event.inheritsThreads && constants.errno.EINVAL;
  setTask(10, { threads: [10, 11], stackStart: 1000 });
  const { read } = await start({ scope: 'process' });
  const ofOldLeader = kernel.on({ pid: 10 });
  kernel.run({ pid: 11 }, faults(3));
  endTask(10, 11);
  setTask(10, { stackStart: 2000 });
  await read();
  for (const group of ofOldLeader) group.isEnabled = false;
  kernel.run({ pid: 10 }, faults(4));
  expect((await read()).value('process', 'page_faults', { pid: 10 })).toBe(7);
});

test.each([
  ['an outer', { 'proc/self/status': 'NSpid:\t700\t1\n' }],
  ['an inner', { 'proc/thread-self': '' }],
])('with the procfs of %s pid namespace no task is opened, and the log says why', async (_, files) => {
  const { kernel, start, setTask, write, logged, root } = scriptedHost();
  rmSync(`${root}/proc/self/status`, { force: true });
  write(files);
  setTask(10);
  await (await start({ scope: 'process,thread' })).read();
  expect(kernel.on({ pid: 10 })).toEqual([]);
  expect(logged.join('')).toMatch(/no processes or threads.*another pid namespace.*hostPID/);
});

test('counters that the kernel took off at a setuid exec are opened again', async () => {
  const { kernel, start, setTask } = scriptedHost();
  setTask(10, { comm: 'sh' });
  const { read } = await start({ scope: 'process' });
  const old = kernel.on({ pid: 10 });
  kernel.run({ pid: 10 });
  setTask(10, { comm: 'sudo' });
  await read();
  setTask(10, { comm: 'sudo', userTicks: 50 });
  await read();
  expect(kernel.on({ pid: 10 })).toHaveLength(old.length);
  expect(kernel.on({ pid: 10 }).filter((group) => old.includes(group))).toEqual([]);
});

test('threads come and go, and on a kernel that cannot inherit them their process still counts them', async () => {
  const { kernel, start, setTask, endTask } = scriptedHost();
  kernel.refuse = (event) => event.inheritsThreads && constants.errno.EINVAL;
  setTask(10);
  const { read } = await start({ scope: 'process,thread' });
  kernel.run({ pid: 10 }, faults(1));
  setTask(10, { threads: [10, 11] });
  await read();
  kernel.run({ pid: 11 }, faults(20));
  endTask(10, 11);
  const { value } = await read();
  expect(value('process', 'page_faults', { pid: 10 })).toBe(21);
  expect([10, 11].map((tid) => value('thread', 'page_faults', { tid }))).toEqual([1, 20]);
  expect(kernel.on({ pid: 11 })).toEqual([]);
});

test("CPU_USER and CPU_SYS are a process's share of the window, and PROC_ID is left out for the host", async () => {
  const skip = skippableClock();
  const { kernel, start, setTask, write, root } = scriptedHost();
  const columns = ['CPU_TOT', 'CPU_USER', 'CPU_SYS', 'PROC_ID'].map(
    (expr) => `<column header="${expr}" format="%f" expr="${expr}"/>`,
  );
  write({ rc: `<tiptop><screen name="mode">${columns.join('')}</screen></tiptop>` });
  setTask(10);
  const { read } = await start({ scope: 'host,process', 'screens.file': `${root}/rc` });
  kernel.run({ pid: 10 }, { ns: 5000e9 });
  setTask(10, { userTicks: 400_000, systemTicks: 100_000, lastCpu: 3 });
  skip(10_000_000);
  const { value } = await read();
  const shown = ['tot', 'user', 'sys'].map((name) =>
    Math.round(value('process', `mode_cpu_${name}`, { pid: 10 })),
  );
  expect(shown).toEqual([50, 40, 10]);
  expect([value('process', 'mode_proc_id', { pid: 10 }), value('host', 'mode_proc_id')]).toEqual([
    3,
    undefined,
  ]);
});

test.each([
  ['on efficiency cores alone', { 4: 0, 10: 1 }, 100],
  ['on both kinds of core', { 4: 0.75, 10: 0.25 }, 200],
  ['on both kinds, multiplexed by half', { 4: 0.25, 10: 0.25 }, 400],
])('a task %s is scaled only for multiplexing', async (_name, shares, cycles) => {
  const { kernel, start, setTask } = scriptedHost(hybrid());
  setTask(10);
  const { read } = await start({ scope: 'process' });
  kernel.run({ pid: 10 }, { counts: { cycles: 100 }, share: ({ events }) => shares[events[0].pmuType] });
  expect((await read()).value('process', 'cycles')).toBe(cycles);
});

test("a task that another tool's events keep off the PMU shows no false 0, and no silent gap", async () => {
  const { kernel, start, setTask, logged } = scriptedHost();
  setTask(10);
  const { read } = await start({ scope: 'host,process' });
  kernel.run({ cpu: 0 }, { counts: { cycles: 9 } });
  kernel.run({ pid: 10 }, { share: () => 0 });
  const { value, snapshot } = await read();
  expect(value('process', 'cycles', { pid: 10 })).toBeUndefined();
  expect(value('process', 'coverage', { pid: 10 })).toBe(0);
  expect(snapshot.skipped).toEqual([{ scope: 'process', reason: 'not_scheduled', targets: 1 }]);
  expect(logged.join('')).toContain('some targets lack hardware events');
});

test('short of descriptors, it skips and counts, says how many it needs, and serves busy tasks first', async () => {
  const skip = skippableClock();
  const { kernel, start, setTask, logged } = scriptedHost();
  kernel.descriptorLimit = 256;
  for (let pid = 1; pid <= 100; pid++) setTask(pid, { startTime: pid });
  const { read } = await start({ scope: 'process' });
  expect((await read()).snapshot.skipped).toEqual([{ scope: 'process', reason: 'descriptors', targets: 83 }]);
  expect(logged.filter((line) => line.includes('too few'))).toEqual([
    expect.stringContaining('needed=1164 allowed=256'),
  ]);
  expect(kernel.on({ pid: 1 })).toEqual([]);

  setTask(1, { startTime: 1, userTicks: 30 });
  skip(2000);
  await read();
  kernel.run({ pid: 1 }, faults(5));
  const { value, snapshot } = await read();
  expect(value('process', 'page_faults', { pid: 1 })).toBe(5);
  expect(snapshot.health.evictions).toBe(1);
  expect(kernel.descriptors).toBe(187);
});

test('after thousands of tasks have come and gone, series and descriptors are back where they were', async () => {
  const { kernel, start, setTask, endTask } = scriptedHost();
  const { read } = await start({ scope: 'process', retention: '0s' });
  for (let wave = 0; wave < 4; wave++) {
    const pids = Array.from({ length: 500 }, (_, index) => 1000 + wave * 500 + index);
    for (const pid of pids) setTask(pid);
    expect((await read()).snapshot.health.targets.process).toBe(500);
    for (const pid of pids) endTask(pid);
  }
  await read();
  const { labels, snapshot } = await read();
  expect(labels('process')).toEqual([{ comm: '[other]' }]);
  expect([kernel.descriptors, snapshot.skipped]).toEqual([0, []]);
});
