import { rmSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { containerId, podCgroup, podUid } from '../support/api-server.js';
import { registries } from './registries.js';

test('a cgroup, pod or container that was born and ended within one read gets its final totals', async () => {
  const { read, cgroup } = await registries({ scope: 'cgroup,pod,container', retention: '1s' });
  const paths = ['system.slice/a.service', podCgroup('job'), podCgroup('job', 'step')];
  const { ms } = await read({ cgroups: paths.map((path) => cgroup(path, 5)) });
  expect([
    ms('cgroup', { cgroup: '/system.slice/a.service' }),
    ms('pod', { pod_uid: podUid('job') }),
    ms('container', { container_id: containerId('step').slice(0, 12) }),
  ]).toEqual([5, 5, 5]);
  await read();
  expect((await read()).labels('pod')).toEqual([]);
});

test('a flood of short-lived pods is bounded and counted, and keeps no live pod out', async () => {
  const { read, cgroup } = await registries({ scope: 'pod', 'pod.max': '2' });
  const flood = await read({
    cgroups: Array.from({ length: 10 }, (_, at) => cgroup(podCgroup(`${at}`), 500)),
  });
  expect([flood.labels('pod').length, flood.overBudget]).toEqual([4, [6]]);
  expect(
    (await read({ cgroups: [cgroup(podCgroup('web'), 1, false)] })).ms('pod', { pod_uid: podUid('web') }),
  ).toBe(1);
});

test('a short-lived process goes to [other] as a process, but into its group, whose gauges outlive it', async () => {
  const { read, task } = await registries({ scope: 'process,group', retention: '3s' });
  await read();
  const first = await read({ tasks: [task(10, 'cc1', 200), task(11, 'cc1', 300)] });
  expect(first.labels('process')).toEqual([{ comm: '[other]' }]);
  expect(first.value('group', 'cpu_usage_cores', { group: 'cc1' })).toBeCloseTo(0.5);
  expect((await read()).value('group', 'cpu_usage_cores', { group: 'cc1' })).toBe(0);
  expect((await read({ tasks: [task(12, 'cc1', 100)] })).ms('group', { group: 'cc1' })).toBe(600);
  const series = [];
  while (series.length < 9) series.push((await read()).labels('group').length);
  expect(series).toEqual([1, 1, 1, 1, 1, 1, 0, 0, 0]);
});

test('groups over the budget add up in [other]', async () => {
  const { read, task } = await registries({ scope: 'group', 'group.max': '1' });
  const { ms, overBudget } = await read({
    tasks: [task(10, 'a', 1), task(11, 'b', 9), task(12, 'c', 2, false)],
  });
  expect([ms('group', { group: 'b' }), ms('group', { group: '[other]' }), overBudget]).toEqual([9, 3, [2]]);
});

test('a group that a rule names outright never ends, even at a reload, and unmatched processes are in [other]', async () => {
  const { read, task, reload } = await registries(
    { scope: 'group', retention: '0s' },
    '[{ name: nightly, comm: ^tar$ }]',
  );
  await read({ tasks: [task(10, 'tar', 5), task(11, 'ls', 2)] });
  await read();
  await reload();
  await read();
  await read();
  const { ms } = await read({ tasks: [task(12, 'tar', 5)] });
  expect([ms('group', { group: 'nightly' }), ms('group', { group: '[other]' })]).toEqual([10, 2]);
});

test("a server's short-lived workers join its executable's group, and so does its own last slice", async () => {
  const { read, task, root, setTask } = await registries({ scope: 'group' });
  setTask(10, { comm: 'a-server-with-a' });
  symlinkSync('/opt/bin/a-server-with-a-long-name', `${root}/proc/10/exe`);
  const server = task(10, 'a-server-with-a', 1, false);
  await read({ tasks: [server] });
  rmSync(`${root}/proc/10`, { recursive: true });
  Object.assign(server, task(10, 'stopping', 2));
  const { ms, labels } = await read({ tasks: [task(11, 'a-server-with-a', 4), server] });
  expect([labels('group'), ms('group', {})]).toEqual([[{ group: 'a-server-with-a-long-name' }], 7]);
});

test('an exec that keeps the name is matched again, and a task that has not run is not', async () => {
  const { read, task, setTask, pods } = await registries({ scope: 'process', 'process.match': 'worker' });
  setTask(10, { comm: 'python3', commandLine: 'python3\0launch.py' });
  const python = task(10, 'python3', 1, false);
  await read({ tasks: [python] });
  setTask(10, { comm: 'python3', commandLine: 'python3\0worker.py' });
  // News of a pod makes every task look at its labels, even one that is in no reading.
  pods.revision++;
  expect((await read()).labels('process')).toEqual([]);
  Object.assign(python, { stat: { ...python.stat }, metadata: { ...python.metadata, execs: 2 } });
  expect((await read({ tasks: [python] })).labels('process')).toEqual([{ pid: '10', comm: 'python3' }]);
});

test('counts from before an exec are not matched or grouped by the program that came after it', async () => {
  const { read, task, again, setTask, root } = await registries({
    scope: 'group,process',
    'process.match': 'worker',
  });
  setTask(10, { comm: 'worker', commandLine: '/opt/worker' });
  symlinkSync('/opt/worker', `${root}/proc/10/exe`);
  const launched = task(10, 'launcher', 1, false);
  await read({ tasks: [launched] });
  launched.stat = { ...launched.stat, comm: 'worker' };
  const { totals, labels } = await read({ tasks: [again(launched, 2)] });
  expect([totals, labels('process')]).toEqual([
    { launcher: '1', worker: '2' },
    [{ pid: '10', comm: 'worker' }],
  ]);
});

test("the exporter's own command line is not matched, whatever pid it has in that procfs", async () => {
  const own = { 'proc/self/status': 'Pid:\t10\n' };
  const { read, task, setTask } = await registries({ scope: 'process', 'process.match': 'worker' }, '', own);
  for (const pid of [10, 11]) setTask(pid, { comm: 'node', commandLine: '--process.match\0worker' });
  const { labels } = await read({ tasks: [10, 11].map((pid) => task(pid, 'node', 1, false)) });
  expect(labels('process')).toEqual([{ pid: '11', comm: 'node' }]);
});

test('a command line that is rewritten is matched again when its task next runs', async () => {
  const { read, task, again, setTask } = await registries({ scope: 'process', 'process.match': 'worker' });
  setTask(10, { comm: 'postgres', commandLine: 'postgres' });
  const child = task(10, 'postgres', 1, false);
  await read({ tasks: [child] });
  setTask(10, { comm: 'postgres', commandLine: 'postgres: worker' });
  expect((await read({ tasks: [again(child, 2)] })).totals).toEqual({ postgres: '2' });
});
