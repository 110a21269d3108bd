import { expect, onTestFinished, test, vi } from 'vitest';
import { findUnknownTimes } from '../../src/engine/probe/unknown-times.js';
import { scriptedHost } from '../support/scripted-host.js';

const STALLS = ['io-wait', 'memory-wait', 'kernel-wait'];
const WAIT = 'cpu_wait_seconds';

/** Process 11, whose threads are given with the milliseconds that they have run and waited. */
function hostWithProcess() {
  const host = scriptedHost();
  function setThreads(threads: Record<number, [number, number]>, endedMs = 0) {
    const ranMs = Object.values(threads).reduce((sum, [run]) => sum + run, endedMs);
    host.setTask(11, { threads: Object.keys(threads).map(Number), userTicks: ranMs / 10 });
    for (const [tid, [run, wait]] of Object.entries(threads))
      host.write({ [`proc/11/task/${tid}/schedstat`]: `${run * 1e6} ${wait * 1e6} 5\n` });
    host.kernel.run({ pid: 11 }, { counts: { 'task-clock': 1e9 } });
  }
  return { ...host, setThreads };
}

test("a process's wait is that of all its threads since it was found, new ones included", async () => {
  const { setThreads, start } = hostWithProcess();
  setThreads({ 11: [100, 7000], 12: [0, 0] });
  const { read } = await start({ scope: 'process' });
  setThreads({ 11: [600, 7100], 12: [400, 20], 13: [100, 3] });
  const { value } = await read();
  expect(value('process', WAIT, { pid: 11 })).toBe(123e6);
});

test("a thread's wait is its own", async () => {
  const { setThreads, start } = hostWithProcess();
  setThreads({ 11: [100, 7000], 12: [0, 0] });
  const { read } = await start({ scope: 'thread' });
  setThreads({ 11: [600, 7100], 12: [0, 20] });
  expect((await read()).value('thread', WAIT, { tid: 11 })).toBe(100e6);
});

test('the wait is unknown for a read in which ended threads did much of the work', async () => {
  const { setThreads, start, endTask } = hostWithProcess();
  setThreads({ 11: [0, 0], 12: [0, 0] });
  const { read } = await start({ scope: 'process' });
  endTask(11, 12);
  setThreads({ 11: [500, 10] }, 500);
  const { value } = await read();
  expect([value('process', WAIT, { pid: 11 }), value('process', 'cpu_wait_ratio', { pid: 11 })]).toEqual([
    undefined,
    undefined,
  ]);
  setThreads({ 11: [1500, 30] }, 500);
  expect((await read()).value('process', WAIT, { pid: 11 })).toBe(30e6);
});

/** Thread 11 has run for 100 ms. Each `read` comes a second after the one before, and gives its wait in ms. */
async function startWithThread(state: string) {
  const host = scriptedHost();
  let nowMs = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  function set({ state = 'R', waitMs = 0, sleeps = 4 }) {
    host.setTask(11, { state });
    host.write({
      'proc/11/task/11/schedstat': `100000000 ${waitMs * 1e6} 5\n`,
      'proc/11/task/11/status': `State:\t${state} (x)\nvoluntary_ctxt_switches:\t${sleeps}\n`,
    });
  }
  set({ state });
  const { read } = await host.start({ scope: 'process' });
  return async (now = {}) => {
    set(now);
    nowMs += 1000;
    return (await read()).value('process', WAIT, { pid: 11 }) / 1e6;
  };
}

test('a thread that gets no CPU waits at each read, and the end of that wait is not counted again', async () => {
  const read = await startWithThread('R');
  expect([await read(), await read()]).toEqual([1000, 2000]);
  expect(await read({ state: 'S', waitMs: 2300, sleeps: 5 })).toBe(2300);
  expect(await read({ state: 'S', waitMs: 2300, sleeps: 5 })).toBe(2300);
});

test('a sleeper that wakes and gets no CPU is found, and one that slept between two looks has not waited', async () => {
  const read = await startWithThread('S');
  expect([await read(), await read(), await read({ sleeps: 5 })]).toEqual([0, 1000, 1000]);
});

test("CPUs have /proc/schedstat's wait", async () => {
  const { write, start } = scriptedHost();
  const setWait = (ns: number) =>
    write({
      'proc/schedstat': `version 15\ntimestamp 9\n${[0, 1, 2, 3, 4, 5, 6, 7].map((cpu) => `cpu${cpu} 0 0 3 4 5 6 777 ${ns * cpu} 9\ndomain0 ff 1 2 3 4 5 6 7 8 9\n`).join('')}`,
    });
  setWait(1000);
  const { read } = await start({ scope: 'host,cpu' });
  setWait(1010);
  const { value, snapshot } = await read();
  expect([value('cpu', WAIT, { cpu: 3 }), value('host', WAIT)]).toEqual([30, 280]);
  expect(snapshot.unknownTimes.map(({ event }) => event)).toEqual([...STALLS, 'cpu-wait-duration']);
});

test('what has no source has no series, and its reason is published and logged', async () => {
  const { write, start, root, logged } = scriptedHost();
  write({ 'proc/schedstat': '', 'cgroup/cgroup.controllers': 'pids', 'cgroup/job/cpu.stat': '' });
  const { read } = await start({
    scope: 'host,cgroup',
    'path.cgroupfs': `${root}/cgroup`,
    'cgroup.match': 'job',
  });
  const { value, snapshot } = await read();
  expect(value('cgroup', 'cpu_seconds', { cgroup: '/job' })).toBe(0);
  expect(value('host', WAIT)).toBeUndefined();
  for (const metric of [WAIT, 'cpu_throttled_seconds'])
    expect(value('cgroup', metric, { cgroup: '/job' })).toBeUndefined();
  expect(snapshot.unknownTimes.map(({ event, scope, reason }) => `${event} ${scope} ${reason}`)).toEqual([
    'cpu-wait cpu no_schedstats',
    'cpu-wait cgroup needs_bpf',
    'cpu-throttled cgroup no_cpu_controller',
    'cpu-quota cgroup no_cpu_controller',
    'cpu-periods cgroup no_cpu_controller',
    'cpu-throttled-periods cgroup no_cpu_controller',
    ...STALLS.flatMap((event) => [`${event} cpu needs_bpf`, `${event} cgroup needs_bpf`]),
    'cpu-wait-duration cpu needs_bpf',
  ]);
  expect(logged.filter((line) => line.includes('io-wait'))).toEqual([
    expect.stringContaining(`no ${STALLS.join(', ')} for the host and its CPUs, cgroups`),
  ]);
  expect(logged.filter((line) => /level=warn msg="no cpu-.* cause=.* remedy=/.test(line))).toHaveLength(4);
});

test('a quantity that only the hook has is unknown for every wanted target of the perf engine', () => {
  const context = {
    paths: { procfs: '/nonexistent' },
    plan: { counters: [{ name: 'stall', event: { accounted: { hook: 'waitNs' } } }] },
    layout: { cpuAccess: 0, statuses: [{ available: true }] },
    wanted: { cpus: true, threads: true },
  };
  expect(findUnknownTimes(context, 'perf')).toMatchObject(
    ['cpu', 'thread'].map((scope) => ({ event: 'stall', scope, reason: 'needs_bpf' })),
  );
  expect(findUnknownTimes(context, 'bpf')).toEqual([]);
});
