import { expect, test } from 'vitest';
import { cgroupTarget, listPods, podTarget } from '../../src/source/watch/cgroup-target.js';
import { processTarget } from '../../src/source/watch/target.js';
import { createLog } from '../../src/support/log.js';
import { podCgroup, podUid } from '../support/api-server.js';
import { temporaryTree } from '../support/tree.js';

function hostWith(files) {
  const root = temporaryTree({ 'cgroup/cgroup.controllers': 'cpu', ...files });
  return { root, paths: { procfs: `${root}/proc`, sysfs: `${root}/sys`, cgroupfs: `${root}/cgroup` } };
}

test('a cgroup is found by its path or its folder, with the processes below it', () => {
  const { root, paths } = hostWith({
    'cgroup/system.slice/db.service/cgroup.procs': '7\n0\n',
    'cgroup/system.slice/db.service/workers/cgroup.procs': '8\n9\n',
  });
  const path = '/system.slice/db.service';
  for (const given of [path, `${path.slice(1)}/`, `${root}/cgroup${path}`]) {
    const target = cgroupTarget(paths, given);
    expect([target.cgroup, target.members()]).toEqual([path, [7, 8, 9]]);
  }
  expect(() => cgroupTarget(paths, 'db.service')).toThrow(`did you mean "${path}"?`);
  expect(() => cgroupTarget(paths, '/..')).toThrow('the root cgroup is the whole host');
});

test('a zombie is refused, but not a process whose first thread has left before the others', () => {
  const stat = (threads) =>
    `7 (web) ${Object.assign(Array(50).fill(0), { 0: 'Z', 17: threads }).join(' ')}\n`;
  const targetWith = (threads) => processTarget(temporaryTree({ '7/stat': stat(threads) }), 7);
  expect(() => targetWith(1)).toThrow('process 7 has ended, and is a zombie until its parent waits for it');
  expect(targetWith(2).members()).toEqual([7]);
});

test("without an API server, a pod is found by the kubelet's folder of logs", async () => {
  const { root, paths } = hostWith({
    [`cgroup/${podCgroup('new', 'app')}/cgroup.procs`]: '7\n',
    [`logs/shop_web-0_${podUid('old')}/app/0.log`]: '',
    [`logs/shop_web-0_${podUid('new')}/app/0.log`]: '',
  });
  const settings = { scopes: [], namespaces: { include: [], exclude: [] } };
  const pods = await listPods(settings, createLog('error', 'logfmt'), `${root}/logs`);
  expect(podTarget(paths, 'shop/web-0', pods).cgroup).toBe(`/${podCgroup('new')}`);
  expect(() => podTarget(paths, 'shop/web-1', pods)).toThrow('runs on this node; did you mean "shop/web-0"?');
  expect(() => podTarget(paths, 'shop/web-0', [])).toThrow("no pod's name is known here");
});
