import type { CgroupTarget } from '../../engine/reading.js';
import { perObject } from '../../support/memo.js';
import { residenceOf } from '../../workloads/cgroup-layout.js';
import { containerNamer } from '../../workloads/container-names.js';
import type { Labels } from '../../workloads/labels.js';
import { containerLabels, podLabels } from '../../workloads/pod.js';
import type { PodDirectory } from '../../workloads/pod-directory.js';
import { ofCgroups, visibleResidence } from './cgroup-rules.js';
import { NAME_PATIENCE_MS, type ScopeDefinition, type Selection } from './definition.js';

// A sandbox takes some tens of milliseconds to start, and then only sleeps.
const SANDBOX_CPU_NS = 500e6;

/** A container that its pod's status does not name is the sandbox, or one that the kubelet is yet to report. */
function isUnreported({ cgroup }: CgroupTarget, pods: PodDirectory): boolean {
  const residence = residenceOf(cgroup.path);
  return residence.isContainer && pods.find(residence)?.containers.has(residence.containerId ?? '') === false;
}

const namerFor = perObject(({ paths, containerStateDirs }: Selection) =>
  containerNamer(paths.procfs, containerStateDirs),
);

function nameInTop({ namespace, pod, pod_uid, container, container_id }: Labels): string {
  return [namespace, pod ?? pod_uid, container ?? container_id].filter(Boolean).join('/');
}

export const POD: ScopeDefinition<'pod'> = {
  summary: 'A pod',
  labels: ['namespace', 'pod', 'pod_uid'],
  neighbourLabels: ['by_namespace', 'by_pod'],
  isDefault: true,
  budget: { default: 500, help: 'How many pods get series.' },
  podNames: 'used',
  otlpNames: { namespace: 'k8s.namespace.name', pod: 'k8s.pod.name', pod_uid: 'k8s.pod.uid' },
  nameInTop,
  ...ofCgroups(
    'pod',
    ({ residence, pod }) => (residence.isPod ? podLabels(residence, pod) : undefined),
    (context) => ({
      neighbour(path): Labels | undefined {
        const { residence, pod } = visibleResidence(path, context) ?? {};
        if (pod) return { by_namespace: pod.namespace, by_pod: pod.name };
        return residence?.podUid === undefined ? undefined : { by_pod: residence.podUid };
      },
    }),
  ),
};

export const CONTAINER: ScopeDefinition<'container'> = {
  summary: 'A container, in a pod or not',
  labels: ['namespace', 'pod', 'pod_uid', 'container', 'container_id'],
  isDefault: true,
  budget: { default: 1000, help: 'How many containers get series.' },
  podNames: 'used',
  otlpNames: { container: 'k8s.container.name', container_id: 'container.id' },
  nameInTop,
  ...ofCgroups(
    'container',
    ({ path, residence, pod }, selection) =>
      residence.isContainer
        ? containerLabels(residence, pod, residence.podUid === undefined ? namerFor(selection)(path) : '')
        : undefined,
    ({ pods }) => ({
      listsIdle: (target) => !isUnreported(target, pods),
      awaitsName: (target, waitedMs, cpuNs) =>
        isUnreported(target, pods) && (waitedMs < NAME_PATIENCE_MS || cpuNs < SANDBOX_CPU_NS),
    }),
  ),
  // To choose a cgroup takes no name, and so no file.
  selectsCgroup: (path) => residenceOf(path).isContainer,
};
