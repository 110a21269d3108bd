// Manifests of pods that do known work, and what the kernel says of them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { valuesOf } from '../../../src/host/files.js';
import { host } from '../../support/machine.js';
import { type Cluster, IMAGE } from './cluster.js';

/** Shell scripts for containers. */
export const WORK = {
  rest: 'exec sleep infinity',
  spin: 'while :; do :; done',
  /** It goes by what the scheduler has charged. `ulimit -t` goes by ticks, and ends early on a busy machine. */
  burn: (seconds: number) =>
    `while read -r ns _ < /proc/$$$$/schedstat && [ $ns -lt ${seconds * 1e9} ]; do :; done`,
  touch: (pages: number) => `echo touch ${pages} | /workload`,
};

/** A container that runs these scripts in turn. Kubernetes reads `$$` as `$`. */
export function containerOf(name: string, scripts: string[], more = {}) {
  const volumeMounts = [{ name: 'workload', mountPath: '/workload', readOnly: true }];
  // With a request, the pod is Burstable.
  const resources = { requests: { cpu: '20m' } };
  return { name, image: IMAGE, command: ['sh', '-ec', scripts.join('; ')], volumeMounts, resources, ...more };
}

export function specOf(containers: object[], more = {}) {
  const volumes = [{ name: 'workload', hostPath: { path: host.workloadBinary() } }];
  return {
    containers,
    volumes,
    automountServiceAccountToken: false,
    terminationGracePeriodSeconds: 1,
    ...more,
  };
}

const API_VERSIONS = { Pod: 'v1', Job: 'batch/v1', CronJob: 'batch/v1' };

/** `id` is `namespace/name`. */
export function manifestOf(kind: string, id: string, spec: object = {}) {
  const [namespace, name] = id.split('/');
  return { apiVersion: API_VERSIONS[kind] ?? 'apps/v1', kind, metadata: { name, namespace }, spec };
}

/** A Deployment, StatefulSet or DaemonSet of pods with this spec. */
export function controllerOf(kind: string, id: string, spec: object) {
  const labels = { app: id.split('/')[1] };
  return manifestOf(kind, id, {
    selector: { matchLabels: labels },
    template: { metadata: { labels }, spec },
  });
}

/** A static pod's cgroup has the hash of its file, and not the UID of its mirror pod. */
export const uidOf = ({ metadata }) => metadata.annotations?.['kubernetes.io/config.hash'] ?? metadata.uid;

/** The cgroup of a pod, below the node's. Those of its containers are named by their ids. */
export const cgroupOf = (pod) =>
  join('kubepods', pod.status.qosClass.toLowerCase().replace('guaranteed', ''), `pod${uidOf(pod)}`);

export const idOf = ({ containerID }) => containerID.replace('containerd://', '');

export function cpuStatAt(cluster: Cluster, cgroup: string) {
  const field = (tree: string, key: string) =>
    Number(valuesOf(readFileSync(join(cluster.cgroupsIn(tree), cgroup, 'cpu.stat'), 'utf8'), key)[0]);
  return {
    seconds: field('unified', 'usage_usec') / 1e6,
    throttledSeconds: field('cpu', 'throttled_time') / 1e9,
  };
}
