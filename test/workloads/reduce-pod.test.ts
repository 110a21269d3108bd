import fc from 'fast-check';
import { expect, test } from 'vitest';
import { reducePod } from '../../src/workloads/kubernetes/reduce-pod.js';
import { podObject, podUid } from '../support/api-server.js';

const ownedBy = (kind: string, name: string) => ({
  creationTimestamp: '2025-01-31T00:00:05Z',
  labels: { 'pod-template-hash': '5d4f' },
  ownerReferences: [
    { kind: 'ConfigMap', name: 'not-the-controller' },
    { kind, name, controller: true },
  ],
});

test.each([
  [ownedBy('ReplicaSet', 'web-5d4f'), 'web', 'Deployment'],
  [ownedBy('ReplicaSet', 'web-v2'), 'web-v2', 'ReplicaSet'],
  [ownedBy('Job', 'backup-28971360'), 'backup', 'CronJob'],
  [ownedBy('Job', 'backup-20250131'), 'backup-20250131', 'Job'],
  [ownedBy('Job', 'build-73310442'), 'build-73310442', 'Job'],
  [ownedBy('StatefulSet', 'db'), 'db', 'StatefulSet'],
  [ownedBy('Node', 'node-1'), 'etcd', 'StaticPod'],
  [{}, 'etcd-node-1', 'Pod'],
])('the workload of pod %# is found from the pod alone', (metadata, workload, kind) => {
  expect(reducePod(podObject('etcd-node-1', { metadata }), []).info).toMatchObject({
    workload,
    workload_kind: kind,
  });
});

test('init, sidecar, ephemeral and restarted containers have names, and only allowed labels are kept', () => {
  const status = {
    initContainerStatuses: [{ name: 'proxy', containerID: 'cri-o://a' }, { name: 'waiting' }],
    containerStatuses: [
      { name: 'app', containerID: 'docker://c', lastState: { terminated: { containerID: 'docker://b' } } },
    ],
    ephemeralContainerStatuses: [{ name: 'debug', containerID: 'containerd://d' }],
  };
  const metadata = { labels: { 'app.kubernetes.io/name': 'web', secret: 'x' } };
  const pod = reducePod(podObject('web', { status, metadata }), [
    'app.kubernetes.io/name',
    'absent',
    'constructor',
  ]);
  expect(Object.fromEntries(pod.containers)).toEqual({ a: 'proxy', b: 'app', c: 'app', d: 'debug' });
  expect(pod.info).toEqual({
    namespace: 'shop',
    pod: 'web',
    pod_uid: podUid('web'),
    workload: 'web',
    workload_kind: 'Pod',
    qos_class: 'Guaranteed',
    label_app_kubernetes_io_name: 'web',
  });
});

const HASH = 'ab'.repeat(16);
const STARTED = { startTime: '2025-01-31T00:00:06Z' };
const ON_NODE = ownedBy('Node', 'node-1');
const mirrorOf = (hash) => ({
  annotations: { 'kubernetes.io/config.hash': hash, 'kubernetes.io/config.mirror': hash },
});

test.each([
  ["a static pod's mirror", { ...ON_NODE, ...mirrorOf(HASH) }, STARTED, HASH],
  ['the mirror of a manifest with a UID of its own', { ...ON_NODE, ...mirrorOf('a-b') }, STARTED, 'a-b'],
  [
    "a pod with a static pod's hash",
    { annotations: { 'kubernetes.io/config.hash': HASH } },
    STARTED,
    podUid('etcd'),
  ],
  ['a mirror that no node owns', mirrorOf(podUid('web')), STARTED, undefined],
  ['a mirror that the kubelet never started', { ...ON_NODE, ...mirrorOf(podUid('web')) }, {}, undefined],
])('only the kubelet can give a pod the UID of another cgroup: %s', (_, metadata, status, uid) => {
  expect(reducePod(podObject('etcd', { metadata, status }), [])?.uid).toBe(uid);
});

test('fields of any shape give labels that are text', () => {
  const any = fc.jsonValue({ maxDepth: 2 });
  const metadata = fc.record({ labels: any, annotations: any, ownerReferences: any });
  const status = fc.record({ qosClass: any, containerStatuses: any });
  const property = fc.property(fc.record({ metadata, status }), (parts) =>
    Object.values(reducePod(podObject('web', parts), ['0', 'length']).info).every(
      (value) => typeof value === 'string',
    ),
  );
  fc.assert(property, { seed: 1 });
});
