import { expect, test } from 'vitest';
import { taskCgroupReader } from '../../src/host/task-cgroups.js';
import { residenceOf } from '../../src/workloads/cgroup-layout.js';
import { containerId, podUid } from '../support/api-server.js';
import { temporaryTree, writeFiles } from '../support/tree.js';

const [UID, ID, INNER] = [podUid('web'), containerId('app'), containerId('inner')];
const SLICE = `kubepods-burstable-pod${UID.replaceAll('-', '_')}.slice`;
const SYSTEMD = `/kubepods.slice/kubepods-burstable.slice/${SLICE}`;
const USER = '/user.slice/user-1000.slice/user@1000.service';
const HASH = ID.slice(0, 32);

test.each([
  [SYSTEMD, UID, undefined, 'pod'],
  [`${SYSTEMD}/cri-containerd-${ID}.scope`, UID, ID, 'container'],
  [`${SYSTEMD}/docker-${ID}.scope`, UID, ID, 'container'],
  [`${SYSTEMD}/crio-${ID}`, UID, ID, 'container'],
  [`${SYSTEMD}/crio-${ID}.scope/container`, UID, ID, ''],
  [`${SYSTEMD}/crio-conmon-${ID}.scope`, UID, undefined, ''],
  [`${SYSTEMD}/${SLICE}:cri-containerd:${ID}`, UID, ID, 'container'],
  [`/system.slice/containerd.service/${SLICE}:cri-containerd:${ID}`, UID, ID, 'pod container'],
  [`/kubepods.slice/kubepods-pod${HASH}.slice`, HASH, undefined, 'pod'],
  [`/kubepods/pod${UID}`, UID, undefined, 'pod'],
  [`/kubepods/besteffort/pod${UID}/${ID}`, UID, ID, 'container'],
  [`/kubepods/pod${UID}/${ID}/docker/${INNER}`, UID, ID, ''],
  [`/kubepods/pod${UID}/${ID}/kubepods/pod${HASH}`, UID, ID, ''],
  [`/docker/${INNER}/kubelet.slice/kubelet-${SLICE}/cri-containerd-${ID}.scope`, UID, ID, 'container'],
  [`/../../pod${UID}/${ID}`, UID, ID, 'container'],
  [`/docker/${ID}`, undefined, ID, 'container'],
  [`/system.slice/docker-${ID}.scope`, undefined, ID, 'container'],
  [`/machine.slice/libpod-${ID}.scope`, undefined, ID, 'container'],
  [`/libpod_parent/libpod-${ID}`, undefined, ID, 'container'],
  [`/system.slice/web.service/libpod-payload-${ID}`, undefined, ID, 'container'],
  [`/system.slice/web.service/libpod-payload-${ID}/container`, undefined, ID, ''],
  ['/system.slice/web.service/runtime', undefined, undefined, ''],
  [`${USER}/app.slice/web.service/libpod-payload-${ID}`, undefined, ID, 'container'],
  [`${USER}/user.slice/libpod-${ID}.scope`, undefined, ID, 'container'],
  [`${USER}/user.slice/libpod-${ID}.scope/container`, undefined, ID, ''],
  [`${USER}/user.slice/user-libpod_pod_${INNER}.slice/libpod-${ID}.scope`, undefined, ID, 'container'],
  [`${USER}/user.slice/podman-pause-1a2b3c4d.scope`, undefined, undefined, ''],
  [`/machine.slice/machine-libpod_pod_${INNER}.slice`, undefined, undefined, ''],
  [`/machine.slice/machine-libpod_pod_${INNER}.slice/libpod-${ID}.scope`, undefined, ID, 'container'],
  [`/libpod_parent/${INNER}`, undefined, undefined, ''],
  [`/libpod_parent/${INNER}/conmon`, undefined, undefined, ''],
  [`/libpod_parent/${INNER}/libpod-${ID}`, undefined, ID, 'container'],
  [`/docker/${ID}/libpod_parent/libpod-${INNER}`, undefined, ID, ''],
  [`/system.slice/${ID}.service`, undefined, undefined, ''],
  [`/machine.slice/libpod-conmon-${ID}.scope`, undefined, undefined, ''],
  ['/kubepods.slice/kubepods-burstable.slice', undefined, undefined, ''],
  ['/jobs/pod1', undefined, undefined, ''],
])('%s', (path, pod, container, is) => {
  expect(residenceOf(path)).toEqual({
    podUid: pod,
    containerId: container,
    isPod: is.includes('pod'),
    isContainer: is.includes('container'),
  });
});

test("from inside a cgroup namespace, a process's cgroup is found in the host's tree", () => {
  const root = temporaryTree({
    'tree/kubepods/poda/one/cgroup.procs': '0\n',
    'tree/kubepods/podb/us/cgroup.procs': `${process.pid}\n`,
    'proc/self/cgroup': '0::/\n',
    'proc/10/cgroup': '0::/../../poda/one\n',
    'proc/11/cgroup': '0::/../sidecar\n',
    'proc/12/cgroup': '0::/\n',
  });
  writeFiles(root, { 'proc/self/mountinfo': `1 0 0:1 /../../.. ${root}/tree rw - cgroup2 cgroup2 rw\n` });
  expect([10, 11, 12, 13].map(taskCgroupReader({ procfs: `${root}/proc`, sysfs: root }))).toEqual([
    '/kubepods/poda/one',
    '/kubepods/podb/sidecar',
    '/kubepods/podb/us',
    undefined,
  ]);
});
