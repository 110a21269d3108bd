import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SCOPE_DEFINITIONS, SCOPES } from '../../src/series/scopes/index.js';
import { wantedBy } from '../../src/series/scopes/wanted.js';
import { reducePod } from '../../src/workloads/kubernetes/reduce-pod.js';
import { containerId, podCgroup, podObject, podUid } from '../support/api-server.js';
import { expectGeneratedParts, markdownTable } from '../support/docs.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { registries } from './registries.js';

const code = (words) => words.map((word) => `\`${word}\``).join(', ');
const namesInTop = (scope, labels) =>
  labels(scope).map(SCOPE_DEFINITIONS.find(({ name }) => name === scope).nameInTop);

describe('the table of scopes gives', () => {
  test('the manual its table', async () => {
    const rows = SCOPE_DEFINITIONS.map(({ name, summary, labels, isDefault, budget }) => [
      code([name]),
      summary,
      code(labels),
      isDefault ? 'Yes' : '',
      budget ? code([`--${typeof budget === 'string' ? budget : name}.max`]) : '',
    ]);
    await expectGeneratedParts('metrics.md', {
      scopes: markdownTable(['Scope', 'A series is', 'Labels', 'On by default', 'Budget'], rows),
    });
  });

  const ofTasks = SCOPE_DEFINITIONS.filter(({ counts }) => counts === 'processes' || counts === 'threads');
  test.each([
    ['deploy/completions/hwc-exporter.bash', /(?<=words=')host [^']*/, SCOPES.join(' ')],
    ['deploy/completions/_hwc-exporter', /(?<=, scope )host [^']*/, SCOPES.join(' ')],
    [
      'deploy/helm/templates/_helpers.tpl',
      /(?<=\(list )"process"[^)]*/,
      ofTasks.map(({ name }) => `"${name}"`).join(' '),
    ],
  ])('%s its list, which `vitest -u` rewrites', async (file, place, list) => {
    const path = join(PACKAGE_ROOT, file);
    const text = readFileSync(path, 'utf8');
    expect(text).toMatch(place);
    await expect(text.replace(place, list)).toMatchFileSnapshot(path);
  });
});

test('each scope of CPUs has its labels, and leaves out a CPU that has no value for one', async () => {
  const { read, work } = await registries({ scope: 'host,socket,die,cluster,cache,numa,core,cpu' });
  const topology = { id: 7, socket: 1, die: 2, cluster: 3, numaNode: 4, core: 5, coreType: 'atom' };
  const cpuWith = (caches) => ({ cpu: { ...topology, caches }, delta: work(1), sinceMs: 0, ended: false });
  const { snapshot, ms, labels } = await read({
    cpus: [cpuWith([{ id: 0 }, { id: 9 }, { id: 6 }]), cpuWith([])],
  });
  expect(snapshot.tables.map(({ series: [{ labels, coreType }] }) => [labels, coreType])).toEqual([
    [{}, undefined],
    [{ socket: '1' }, undefined],
    [{ socket: '1', die: '2' }, undefined],
    [{ socket: '1', cluster: '3' }, undefined],
    [{ socket: '1', cache: '6' }, undefined],
    [{ numa_node: '4' }, undefined],
    [{ socket: '1', core: '5' }, 'atom'],
    [{ socket: '1', core: '5', cpu: '7' }, 'atom'],
  ]);
  expect([ms('host'), ms('cache'), labels('cache').length]).toEqual([2, 1, 1]);
  expect(['socket', 'core'].flatMap((scope) => namesInTop(scope, labels))).toEqual(['1', '1/5']);
});

test.each([
  ['/system.slice/cron.service', true],
  ['/init.scope', true],
  ['/user.slice/user-0.slice/session-1.scope', true],
  ['/init', true],
  ['/system/apid', true],
  ['/podruntime/kubelet', true],
  ['/lxc.payload.shop', true],
  ['/lxc.payload/shop', true],
  ['/lxc/7100', true],
  ['/machine.slice/lxc.payload.shop', true],
  ['/machine.slice/systemd-nspawn@db.service', true],
  ['/machine/lxc-11111-db.libvirt-lxc', true],
  ['/machine/testing.partition/qemu-1-db.libvirt-qemu', true],
  ['/lxc', false],
  ['/lxc.payload', false],
  ['/lxc.pivot', false],
  ['/lxc.monitor.shop', false],
  ['/lxc.monitor/7100', false],
  ['/lxc/7100/ns', false],
  ['/lxc/7100/ns/system.slice/cron.service', false],
  ['/lxc.payload.shop/lxc.payload.nested', false],
  ['/lxc.payload.shop.slice/init.scope', false],
  ['/user.slice/user-0.slice/user@0.service/app.slice/run.scope/lxc.payload.shop', false],
  ['/machine.slice/systemd-nspawn@db.service/payload/init.scope', false],
  ['/system', false],
  ['/system/extensions/tailscale', false],
  ['/system.slice', false],
  ['/system.slice/cron.service/child', false],
  ['/user.slice/user-0.slice/user@0.service/app.slice/shell.service', false],
  ['/kubepods.slice/kubepods-pod1.slice/cri-containerd-abc.scope', false],
  ['/kubelet.slice/kubelet-kubepods.slice/kubelet-kubepods-pod1.slice/crio-abc.scope', false],
])('by default cgroup %s is selected: %s', async (path, selected) => {
  const { configure } = await registries({});
  expect(wantedBy((await configure({ scope: 'cgroup' })).settings).cgroup(path)).toBe(selected);
});

test.each([
  ['host', { cpus: true, processes: false, threads: false, cgroup: undefined }, false],
  ['process', { cpus: false, processes: true, threads: false }, false],
  ['thread', { processes: false, threads: true }, false],
  ['process,user', { processes: true }, true],
  ['group', { processes: true }, true],
  ['job', { processes: false, cgroup: expect.any(Function) }, false],
])('--scope %s asks the engine for what it needs', async (scope, expected, needsUnmatched) => {
  const { configure } = await registries({});
  const wanted = wantedBy((await configure({ scope, 'process.match': 'redis' })).settings);
  expect(wanted).toMatchObject(expected);
  expect(wanted.process({ pid: 5, tid: 5, comm: 'cron' })).toBe(needsUnmatched);
});

test('a thread has its own series under the budget of processes', async () => {
  const { read, task } = await registries({ scope: 'thread', 'process.max': '1' });
  const threads = [task(10, 'main', 1, false), task(10, 'worker', 5, false)];
  threads[1].stat.tid = 11;
  const { labels } = await read({ threads });
  expect(labels('thread')).toEqual([{ pid: '10', tid: '11', comm: 'worker' }, { comm: '[other]' }]);
  expect(namesInTop('thread', labels)).toEqual(['worker', '[other]']);
});

test("a user's series adds up their processes, by name or else by number, and outlives them", async () => {
  const passwd = { 'proc/1/root/etc/passwd': 'alice:x:1000:1000::/home/alice:/bin/sh\n' };
  const { read, task } = await registries({ scope: 'user', 'process.match': 'nothing' }, '', passwd);
  const unknown = { ...task(13, 'gone', 8), metadata: undefined };
  await read({
    tasks: [
      task(10, 'cc1', 1, true, 1000),
      task(11, 'vi', 2, false, 1000),
      task(12, 'job', 4, true, 4242),
      unknown,
    ],
    idleMs: 16,
  });
  const { totals, labels } = await read();
  expect(totals).toEqual({ alice: '3', 4242: '4', '[other]': '24' });
  expect(namesInTop('user', labels).sort()).toEqual(['4242', '[other]', 'alice']);
});

describe('a Slurm job', () => {
  test.each([
    ['slurm/uid_1000/job_42', '42'],
    ['slurm_node01/uid_0/job_7', '7'],
    ['system.slice/slurmstepd.scope/job_4711', '4711'],
    ['system.slice/gpu-1_slurmstepd.scope/job_42', '42'],
    ['system.slice/slurmstepd.scope/s8FXM671P7DM00', 's8FXM671P7DM00'],
    ['system.slice/slurmstepd.scope/system', undefined],
    ['system.slice/slurmstepd.scope/job_42/step_0', undefined],
    ['system.slice/slurmstepd.scope/s8FXM671P7DM00/step_0', undefined],
    ['slurm/uid_1000/job_42/step_batch', undefined],
    ['slurm/uid_1000', undefined],
    ['other/uid_1000/job_42', undefined],
  ])('in %s is %s, and outlives its cgroup', async (path, id) => {
    const { read, cgroup } = await registries({ scope: 'job' });
    await read({ cgroups: [cgroup(path, 5)] });
    const { totals, labels } = await read();
    expect(totals).toEqual(id ? { [id]: '5' } : {});
    expect(namesInTop('job', labels)).toEqual(id ? [id] : []);
  });

  test('beyond the budget is in [other]', async () => {
    const { read, cgroup } = await registries({ scope: 'job', 'job.max': '1' });
    const { labels } = await read({ cgroups: [1, 2].map((id) => cgroup(`slurm/uid_0/job_${id}`, id)) });
    expect(labels('job')).toEqual([{ job_id: '2' }, { job_id: '[other]' }]);
  });
});

describe('namespaces and workloads', () => {
  const ownedBy = (kind, name) => ({ metadata: { ownerReferences: [{ controller: true, kind, name }] } });
  async function cluster(flags = {}) {
    const node = await registries({ scope: 'namespace,workload,pod,container,process,user', ...flags });
    node.pods.put(reducePod(podObject('db-0', { containers: ['app'], ...ownedBy('StatefulSet', 'db') }), []));
    node.pods.put(reducePod(podObject('db-1', ownedBy('StatefulSet', 'db')), []));
    node.pods.put(reducePod(podObject('keys', { namespace: 'vault' }), []));
    const paths = [
      podCgroup('db-0'),
      podCgroup('db-1'),
      podCgroup('keys'),
      podCgroup('unknown'),
      podCgroup('db-0', 'app'),
    ];
    return { ...node, cgroups: paths.map((path, at) => node.cgroup(path, 2 ** at)) };
  }

  test('add up pods that came and went, stay live after them, and keep unnamed pods in [other]', async () => {
    const { read, cgroups } = await cluster();
    await read({ cgroups });
    const { totals, labels, ms, snapshot } = await read();
    expect(totals).toEqual({ shop: '3', vault: '4', '[other]': '8' });
    expect(labels('workload')).toContainEqual({
      namespace: 'shop',
      workload: 'db',
      workload_kind: 'StatefulSet',
    });
    expect(['db', 'keys', '[other]'].map((workload) => ms('workload', { workload }))).toEqual([3, 4, 8]);
    expect(snapshot.tables[1].ended).toEqual([false, false, false]);
    expect(namesInTop('workload', labels).sort()).toEqual([
      '[other]',
      'shop/StatefulSet/db',
      'vault/Pod/keys',
    ]);
    expect(namesInTop('namespace', labels).sort()).toEqual(['[other]', 'shop', 'vault']);
    expect(namesInTop('container', labels)).toEqual(['shop/db-0/app']);
    expect(namesInTop('pod', labels)).toContain(podUid('unknown'));
  });

  test('show nothing of a namespace that is filtered out, whose processes are in [other]', async () => {
    const { read, cgroups, task, pods, configure } = await cluster({ 'namespace.exclude': 'vault' });
    const secret = task(10, 'secret', 5, false);
    secret.metadata.cgroup = `/${podCgroup('keys', 'app')}`;
    const { totals, labels, snapshot } = await read({ cgroups, tasks: [secret] });
    expect(totals).toEqual({ shop: '3', '[other]': '8' });
    expect([labels('process'), labels('user')]).toEqual([[{ comm: '[other]' }], [{ user: '[other]' }]]);
    expect(JSON.stringify(snapshot.tables)).not.toMatch(/vault|keys|secret/);
    const { cgroup } = wantedBy(
      (await configure({ scope: 'namespace', 'namespace.exclude': 'vault' })).settings,
      pods,
    );
    expect(cgroups.map((target) => cgroup(target.cgroup.path))).toEqual([true, true, false, true, false]);
  });

  test('take in an idle pod when its name arrives, as do its container and its process', async () => {
    const { read, cgroup, task, pods } = await cluster();
    const sleeper = task(10, 'sleep', 1, false);
    sleeper.metadata.cgroup = `/${podCgroup('late', 'app')}`;
    const cgroups = [podCgroup('late'), podCgroup('late', 'app'), podCgroup('db-1', 'sandbox')].map((path) =>
      cgroup(path, 0, false),
    );
    await read({ cgroups, tasks: [sleeper] });
    pods.put(reducePod(podObject('late', { namespace: 'batch', containers: ['app'] }), []));
    const { totals, labels } = await read();
    expect(totals.batch).toBe('0');
    expect(labels('container').map(({ container, container_id }) => container ?? container_id)).toEqual([
      containerId('app').slice(0, 12),
      'app',
    ]);
    expect(labels('process').at(-1)).toEqual({
      pid: '10',
      comm: 'sleep',
      namespace: 'batch',
      pod: 'late',
      container: 'app',
    });
  });
});
