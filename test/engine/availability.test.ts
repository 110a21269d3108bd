import { rmSync } from 'node:fs';
import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { examine } from '../../src/doctor/examine.js';
import { createLog } from '../../src/support/log.js';
import { twoSockets, vmWithoutPmu } from '../support/machines.js';
import { scriptedHost, warnings } from '../support/scripted-host.js';

const { EACCES, ENOENT } = constants.errno;

test('with no PMU the software events go on, and one line says why there is no IPC', async () => {
  const { kernel, start, logged } = scriptedHost(vmWithoutPmu());
  kernel.refuse = (event) => !event.software && ENOENT;
  const { read, sampler } = await start({ scope: 'host' });
  expect(sampler.refusal).toBeUndefined();
  kernel.run({ cpu: 0 }, { counts: { 'page-faults': 5 } });
  const { value, status } = await read();
  expect(value('host', 'page_faults')).toBe(5);
  expect([value('host', 'cycles'), value('host', 'ipc')]).toEqual([undefined, undefined]);
  expect(status('cycles')).toMatchObject({ reason: 'no_pmu' });
  expect(warnings(logged)).toEqual([expect.stringMatching(/no IPC.*no PMU.*remedy=/)]);
});

test('a paranoid level that forbids counting has a message and remedy of its own', async () => {
  const { kernel, start, write, setTask } = scriptedHost();
  write({ 'proc/sys/kernel/perf_event_paranoid': '3\n' });
  setTask(10);
  kernel.refuse = () => EACCES;
  const { read } = await start();
  const { status, snapshot } = await read();
  expect(status('cycles')).toMatchObject({
    reason: 'forbidden',
    cause: expect.stringContaining('perf_event_paranoid is 3'),
    remedy: expect.stringMatching(/CAP_SYS_ADMIN.*perf_event_paranoid=2/),
  });
  expect(snapshot.statuses.filter(({ available }) => available)).toEqual([]);
  expect(snapshot.tables.flatMap(({ series }) => series)).toEqual([]);
});

test.for([
  ['an ordinary user', '0', 'set sysctl kernel.perf_event_paranoid=2 and run with CAP_PERFMON'],
  ["the chart's pod", 'c000000000', 'privileges.sysAdmin=true), or set sysctl kernel.perf_event_paranoid=2'],
])('%s who is forbidden every event gets one remedy, also with no PMU', async ([, held, words]) => {
  const { kernel, start, write, logged } = scriptedHost(vmWithoutPmu());
  write({ 'proc/sys/kernel/perf_event_paranoid': '3\n', 'proc/self/status': `CapEff:\t${held}\n` });
  kernel.refuse = () => EACCES;
  const { refusal } = (await start()).sampler;
  expect(refusal.remedy).toContain(words);
  const advice = logged.flatMap((line) => /remedy="(.*?(?:CAP_|paranoid).*?)"/.exec(line)?.[1] ?? []);
  expect(new Set(advice)).toEqual(new Set([refusal.remedy]));
});

test('an ordinary user counts their own tasks in user mode, and gets no false 0 for context switches', async () => {
  const { kernel, start, setTask, logged } = scriptedHost();
  kernel.refuse = (event, pid) => (!event.excludeKernel || pid === -1 || pid === 1) && EACCES;
  setTask(1);
  setTask(10);
  const { read } = await start();
  kernel.run({ pid: 10 }, { counts: { cycles: 8 } });
  const { value, status, labels, snapshot } = await read();
  expect(value('process', 'cycles', { pid: 10 })).toBe(8);
  expect(value('process', 'context_switches', { pid: 10 })).toBeUndefined();
  expect(status('cycles')).toEqual({ available: true, userModeOnly: true });
  expect(status('context-switches')).toMatchObject({ reason: 'needs_kernel_mode' });
  expect(labels('host')).toEqual([]);
  expect(snapshot.skipped).toEqual([{ scope: 'process', reason: 'forbidden', targets: 1 }]);
  expect(logged.join('')).toMatch(/kernel mode is not counted.*no host, CPU or cgroup series.*other users/s);
});

test('one unsupported event costs one log line and nothing else', async () => {
  const { kernel, start, setTask, logged } = scriptedHost();
  kernel.refuse = (event) => event.name === 'cache-misses' && ENOENT;
  for (const pid of [10, 11, 12]) setTask(pid);
  const { read } = await start({ scope: 'host,process' });
  kernel.run({ pid: 11 }, { counts: { cycles: 8, instructions: 4 } });
  const { value, status } = await read();
  await read();
  expect(value('process', 'ipc', { pid: 11 })).toBe(0.5);
  expect(status('cache-misses')).toMatchObject({ reason: 'unsupported' });
  expect(warnings(logged)).toEqual([expect.stringContaining('cache-misses')]);
});

test('with no cgroup tree one line says so, and the other scopes go on', async () => {
  const { start, logged } = scriptedHost();
  const { read } = await start({ scope: 'host,cgroup' });
  expect((await read()).value('host', 'cycles')).toBe(0);
  expect(warnings(logged)).toEqual([expect.stringContaining('no cgroup series')]);
});

test('a {group} that is too large is refused whole, and a weak one is split', async () => {
  const statusesOf = async (event) => {
    const { kernel, start } = scriptedHost();
    kernel.counters = 2;
    const { status } = await (await start({ scope: 'host', event })).read();
    return ['r1', 'r2', 'r3', 'cycles'].map((name) => status(name).reason ?? 'ok');
  };
  expect(await statusesOf('{r1,r2,r3}')).toEqual([
    'group_too_large',
    'group_too_large',
    'group_too_large',
    'ok',
  ]);
  expect(await statusesOf('{r1,r2,r3}:W')).toEqual(['ok', 'ok', 'ok', 'ok']);
});

test.each([
  ['an honest PMU', {}, { plausible: true }, true],
  ['a PMU that counts next to nothing', { honesty: 1e-6 }, { plausible: false }, false],
  ['a full PMU', { freeCounters: 0 }, null, true],
])('doctor judges %s by a known loop', async (_name, script, loop, available) => {
  const { kernel, configure } = scriptedHost();
  const { plan, settings } = await configure({ scope: 'host' });
  const report = await examine(Object.assign(kernel, script), plan, settings, createLog('error', 'logfmt'));
  expect(report.pmu.loop).toEqual(loop && expect.objectContaining(loop));
  expect(report.events.find(({ event }) => event === 'cycles').available).toBe(available);
  expect(kernel.descriptors).toBe(0);
});

test('doctor waits until every event has had its turns, and so sees that a full PMU counts none', async () => {
  const { kernel, configure } = scriptedHost();
  const { plan, settings } = await configure({ scope: 'host' });
  kernel.freeCounters = 0;
  const switchGroups = kernel.switchGroups;
  kernel.switchGroups = (handles, enable) => {
    // Each turn passes for 60 ms, however late its timer is.
    if (!enable) kernel.run({ cpu: 0 }, { ns: 60e6, share: () => 0 });
    return switchGroups(handles, enable);
  };
  const { events } = await examine(kernel, plan, settings, createLog('error', 'logfmt'));
  expect(events.filter(({ reason }) => reason === 'not_scheduled')).toHaveLength(6);
});

test('a kernel that keeps no run-queue wait has no cpu-wait, and one line says why', async () => {
  const { start, logged } = scriptedHost({ ...twoSockets(), 'proc/self/schedstat': '0 0 0\n' });
  const { status, value } = await (await start({ scope: 'host' })).read();
  expect(status('cpu-wait')).toMatchObject({ available: false, reason: 'unsupported' });
  expect(value('host', 'cpu_wait_seconds')).toBeUndefined();
  expect(warnings(logged)).toEqual([expect.stringMatching(/no cpu-wait.*remedy=.*CONFIG_SCHED_INFO/)]);
});

test('a kernel that keeps no pressure stall information has no memory-wait, and one line says why', async () => {
  const { start, logged, configure } = scriptedHost(twoSockets());
  rmSync(`${(await configure()).settings.paths.procfs}/pressure`, { recursive: true });
  const { status } = await (await start({ scope: 'host' })).read();
  expect(status('memory-wait')).toMatchObject({ available: false, reason: 'unsupported' });
  expect(warnings(logged)).toEqual([expect.stringMatching(/no memory-wait.*remedy=.*psi=1/)]);
});
