import { constants } from 'node:os';
import { expect, onTestFinished, test, vi } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { UNKNOWN } from '../../src/screens/frame.js';
import { LocalSource } from '../../src/source/local/local-source.js';
import { Journal } from '../../src/top/journal.js';
import { Meter } from '../../src/top/meter.js';
import { openingView, unavailableReasons } from '../../src/top/screen-survey.js';
import { twoSockets, vmWithoutPmu } from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';
import { SCREENS, viewWith } from './samples.js';

const { EACCES, ENOENT } = constants.errno;
const [CPU, SYS, MCYCLE, IPC] = [0, 1, 3, 5];
const WORK = { counts: { cycles: 2e6, instructions: 3e6 }, ns: 5e8 };

/** A host whose clock moves a second at each read, and only then. */
async function scripted({ files = twoSockets(), uid = 0 } = {}) {
  let nowMs = 1000;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  const host = scriptedHost(files);
  const own = (pid, owner) =>
    host.write({ [`proc/${pid}/status`]: `Uid:\t${owner}\t${owner}\nCapEff:\t0\n` });
  own('self', uid);
  const { settings } = await host.configure();
  const journal = new Journal(() => {});
  const catalog = new EventCatalog(settings.paths);
  const setup = {
    screens: SCREENS,
    catalog,
    journal,
    get source() {
      return new LocalSource(settings, host.kernel);
    },
  };
  async function start(fields = {}, extras = undefined) {
    const meter = await Meter.start(setup, viewWith(fields), extras);
    onTestFinished(() => meter.close());
    return async (sticky = false, ms = 1000) => {
      nowMs += ms;
      return (await meter.read(sticky)).rows;
    };
  }
  return { ...host, own, setup, settings, journal, start };
}

const pids = (rows) => rows.map(({ task }) => task.tid).sort((a, b) => a - b);

test('the first window has true values, in user mode unless the kernel is asked for', async () => {
  const { kernel, setTask, start } = await scripted();
  setTask(10);
  const read = await start();
  kernel.run({ pid: 10 }, WORK);
  const [{ values }] = await read();
  expect([values[CPU], values[MCYCLE], values[IPC]]).toEqual([50, 2, 1.5]);
  await start({ kernel: true });
  const cycles = kernel
    .on({ pid: 10 })
    .flatMap(({ events }) => events.filter(({ name }) => name === 'cycles'));
  expect(cycles.map(({ excludeKernel }) => excludeKernel)).toEqual([true, false]);
});

test('a task that ends keeps the counts of its last window while sticky, and a new name is no death', async () => {
  const { kernel, setTask, endTask, start } = await scripted();
  for (const pid of [10, 11]) setTask(pid);
  const read = await start();
  kernel.run({ pid: 10 }, { counts: { cycles: 9e6 } });
  await read(true);
  for (const pid of [10, 11]) kernel.run({ pid }, WORK);
  endTask(10);
  setTask(11, { comm: 'renamed' });
  await read(true);
  const [alive, dead, ...more] = await read(true);
  expect([alive.identity.name, alive.dead, dead.task.pid, dead.dead, more]).toEqual([
    'renamed',
    false,
    10,
    true,
    [],
  ]);
  expect([CPU, SYS, MCYCLE, IPC].map((at) => dead.values[at])).toEqual([50, UNKNOWN, 2, 1.5]);
  expect(pids(await read(false))).toEqual([11]);
});

test("filters go by pid, name, command line and user, and a thread by its process's", async () => {
  const { setTask, own, start, write } = await scripted();
  setTask(10, { comm: 'db', commandLine: 'db --replica', threads: [10, 12] });
  setTask(11, { comm: 'web' });
  own(10, 0);
  own(11, 33);
  write({ 'proc/10/task/12/stat': `12 (flusher) S ${'1 '.repeat(50)}` });
  const shown = async (view) => pids(await (await start(view))());
  expect(await shown({ only: { pid: 11 } })).toEqual([11]);
  expect(await shown({ only: { name: 'replica' } })).toEqual([]);
  expect(await shown({ only: { name: 'replica' }, showCommandLine: true })).toEqual([10]);
  expect(await shown({ only: { name: 'db' }, by: 'thread' })).toEqual([10, 12]);
  expect(await shown({ user: { uid: 33, name: 'www' } })).toEqual([11]);
});

test('an ordinary user sees their own tasks, with ? where counting is refused, and is told of the rest', async () => {
  const { kernel, setTask, own, start, journal } = await scripted({ uid: 1000 });
  for (const [pid, owner] of [
    [10, 1000],
    [11, 1000],
    [12, 0],
  ]) {
    setTask(pid);
    own(pid, owner);
  }
  kernel.refuse = (_, pid) => pid > 10 && EACCES;
  const read = await start();
  setTask(11, { userTicks: 20, systemTicks: 5 });
  const rows = await read();
  expect(pids(rows)).toEqual([10, 11]);
  expect([CPU, SYS, MCYCLE].map((at) => rows[1].values[at])).toEqual([25, 5, UNKNOWN]);
  expect(journal.lines[0]).toMatch(/^only this user's tasks are shown: .*run as root/);
});

test.each([
  [false, 2],
  [true, UNKNOWN],
])('short of descriptors and with --no-collect %s, a newly busy task has %d Mcycle', async (keep, mcycle) => {
  const { kernel, setTask, start } = await scripted();
  kernel.descriptorLimit = 100;
  for (let pid = 1; pid <= 20; pid++) setTask(pid, { startTime: pid });
  const read = await start({ keepIdleCounters: keep });
  setTask(1, { startTime: 1, userTicks: 30 });
  await read(true, 6000);
  kernel.run({ pid: 1 }, WORK);
  const rows = await read(true);
  expect([rows.length, rows.some(({ dead }) => dead)]).toEqual([20, false]);
  expect(rows.find(({ task }) => task.pid === 1).values[MCYCLE]).toBe(mcycle);
});

test('rows by socket add up their CPUs', async () => {
  const { kernel, start } = await scripted();
  const read = await start({ by: 'socket' });
  for (const { cpu } of new Map([...kernel.groups.values()].map((group) => [group.cpu, group])).values()) {
    kernel.run({ cpu }, WORK);
  }
  const [first, second] = await read();
  expect([first.identity.name, second.identity.name, first.values[IPC]]).toEqual(['0', '1', 1.5]);
  expect(first.values[MCYCLE]).toBe(8);
});

test('with no PMU and no screen chosen it opens one that counts, and says why', async () => {
  const { kernel, setup } = await scripted({ files: vmWithoutPmu() });
  kernel.refuse = (event) => !event.software && ENOENT;
  const { view, explanation } = openingView(setup, viewWith(), false);
  expect([SCREENS[view.screen].name, view.kernel]).toEqual(['scheduling', true]);
  expect(explanation).toMatch(/^showing 'scheduling' with kernel mode, not 'default': this host has no PMU/);
  expect(openingView(setup, viewWith(), true)).toEqual({ view: viewWith() });
});

test('with a PMU it opens screen 0, and where nothing may be counted it stops with the remedy', async () => {
  const { kernel, setup } = await scripted({ uid: 1000 });
  expect(openingView(setup, viewWith(), false)).toEqual({ view: viewWith() });
  kernel.refuse = () => EACCES;
  expect(() => openingView(setup, viewWith(), false)).toThrow(/cannot count CPU time: .*perf_event_paranoid/);
});

test('events that happen only in the kernel are counted without -K, and the others stay in user mode', async () => {
  const { kernel, setTask, start, journal } = await scripted();
  setTask(10);
  const screen = SCREENS.findIndex(({ name }) => name === 'scheduling');
  const read = await start({ screen });
  kernel.run({ pid: 10 }, { counts: { 'context-switches': 7, 'cpu-migrations': 2 }, ns: 5e8 });
  expect((await read())[0].values.slice(3, 5)).toEqual([7, 2]);
  const events = kernel.on({ pid: 10 }).flatMap((group) => group.events);
  expect(events.find(({ name }) => name === 'page-faults').excludeKernel).toBe(true);
  expect(journal.lines.join()).not.toContain('context-switches');
});

test('where kernel mode is forbidden they are unknown, and the remedy is the right to count it', async () => {
  const { kernel, setTask, own, start, journal } = await scripted({ uid: 1000 });
  kernel.refuse = (event) => !event.excludeKernel && EACCES;
  setTask(10);
  own(10, 1000);
  const read = await start({ screen: SCREENS.findIndex(({ name }) => name === 'scheduling') });
  expect((await read())[0].values.slice(3, 5)).toEqual([UNKNOWN, UNKNOWN]);
  expect(journal.lines.join()).toMatch(
    /no context-switches, cpu-migrations.*run as root or with CAP_PERFMON/,
  );
});

test('the extras of the live view add no column, and need no hardware counter', async () => {
  const { kernel, setTask, start } = await scripted();
  setTask(10);
  const hardware = () =>
    kernel.on({ pid: 10 }).flatMap(({ events }) => events.filter((each) => !each.software));
  const plain = await start();
  const before = hardware().length;
  const live = await start({}, 'findings');
  expect(hardware()).toHaveLength(2 * before);
  kernel.run({ pid: 10 }, WORK);
  const [[row], [{ values, cpuPercent }]] = [await plain(), await live(false, 0)];
  expect([values, cpuPercent]).toEqual([row.values, 50]);
});

test('rows by cgroup start with the root, which holds all that the host counts', async () => {
  const { kernel, start, settings } = await scripted();
  const read = await start({ by: 'cgroup' });
  for (const cpu of [0, 5]) kernel.run({ cpu }, WORK);
  const [root, ...others] = await read();
  expect([root.identity.name, root.values[MCYCLE], others]).toEqual(['/', 4, []]);
  settings.cgroupMatch = /\.service$/;
  expect(await (await start({ by: 'cgroup' }))()).toEqual([]);
});

test('below a row there are only its own threads, processes or cores', async () => {
  const { setTask, own, start, write } = await scripted();
  const pod = (uid) => `/kubepods/burstable/pod${uid}`;
  const [first, second] = ['a', 'b'].map((digit) => digit.repeat(64));
  const places = {
    10: `${pod('11')}/${first}`,
    20: `${pod('11')}/${second}`,
    30: `${pod('112')}`,
    40: '/slurmstepd.scope/job_7/step_0',
  };
  for (const [pid, path] of Object.entries(places)) {
    setTask(Number(pid), { threads: [Number(pid), Number(pid) + 1] });
    own(pid, pid === '30' ? 54_321 : 0);
    write({ [`proc/${pid}/cgroup`]: `0::${path}\n` });
  }
  const below = async (by, parent, labels) =>
    (await start({ by, within: { scope: parent, name: '', labels } }))();
  expect(pids(await below('thread', 'process', { pid: '20' }))).toEqual([20, 21]);
  expect(pids(await below('process', 'cgroup', { cgroup: pod('11') }))).toEqual([10, 20]);
  expect(pids(await below('process', 'cgroup', { cgroup: '/' }))).toEqual([10, 20, 30, 40]);
  expect(pids(await below('thread', 'pod', { pod_uid: '112' }))).toEqual([30, 31]);
  expect(pids(await below('process', 'container', { container_id: second.slice(0, 12) }))).toEqual([20]);
  expect(pids(await below('process', 'job', { job_id: '7' }))).toEqual([40]);
  expect(pids(await below('process', 'user', { user: '54321' }))).toEqual([30]);
  const cores = await below('core', 'socket', { socket: '1' });
  expect(cores.map(({ identity }) => identity.name)).toEqual(['1/0', '1/1']);
});

test('a screen has a tab where a third of its columns of events have values', async () => {
  const tabs = async (refuse, files = undefined) => {
    const { kernel, setup } = await scripted({ files });
    kernel.refuse = refuse;
    const reasons = unavailableReasons(setup, viewWith());
    return SCREENS.filter((_, at) => !reasons[at]).map(({ name }) => name);
  };
  expect(await tabs(() => false)).toHaveLength(SCREENS.length);
  expect(await tabs((event) => !event.software && ENOENT, vmWithoutPmu())).toEqual(['scheduling']);
  const baseOnly = ({ software, name }) => !software && !['cycles', 'instructions'].includes(name) && ENOENT;
  expect(await tabs(baseOnly)).toEqual(['default', 'overview', 'scheduling']);
});
