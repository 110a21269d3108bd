import { residenceOf } from '../../workloads/cgroup-layout.js';
import type { Labels } from '../../workloads/labels.js';
import { containerLabels, podLabels } from '../../workloads/pod.js';
import { ofCgroups, visibleResidence } from './cgroup-rules.js';
import type { ScopeDefinition } from './definition.js';

function nameInTop({ namespace, pod, pod_uid, container, container_id }: Labels): string {
  return [namespace, pod ?? pod_uid, container ?? container_id].filter(Boolean).join('/');
}

export const POD: ScopeDefinition<'pod'> = {
  name: 'pod',
  summary: 'A pod',
  labels: ['namespace', 'pod', 'pod_uid'],
  neighbourLabels: ['by_namespace', 'by_pod'],
  isDefault: true,
  budget: { default: 500, help: 'How many pods get series.' },
  podNames: 'used',
  otlpNames: { namespace: 'k8s.namespace.name', pod: 'k8s.pod.name', pod_uid: 'k8s.pod.uid' },
  nameInTop,
  ...ofCgroups(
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
  name: 'container',
  summary: 'A container, in a pod or not',
  labels: ['namespace', 'pod', 'pod_uid', 'container', 'container_id'],
  isDefault: true,
  budget: { default: 1000, help: 'How many containers get series.' },
  podNames: 'used',
  otlpNames: { container: 'k8s.container.name', container_id: 'container.id' },
  nameInTop,
  ...ofCgroups(
    ({ residence, pod }) => (residence.isContainer ? containerLabels(residence, pod) : undefined),
    ({ pods }) => ({
      // A container that its pod does not name is mostly the sandbox, which only sleeps.
      listsIdle({ cgroup }) {
        const residence = residenceOf(cgroup.path);
        return pods.find(residence)?.containers.has(residence.containerId ?? '') ?? true;
      },
    }),
  ),
};
