// What lies below a row: the pods of a namespace, the processes of a pod, the threads of a process.
import { isAtOrBelow } from '../host/cgroups.js';
import type { Snapshot } from '../sampler/snapshot.js';
import type { Scope } from '../series/scopes/index.js';
import { once } from '../support/memo.js';
import { residenceOf } from '../workloads/cgroup-layout.js';
import type { Labels } from '../workloads/labels.js';
import type { TopRow } from './rows.js';
import type { Parent } from './view.js';

/** The labels of `hwc_pod_info`, by the pod's UID. */
export type PodInfo = (uid: string | undefined) => Labels | undefined;

export const ROOT_CGROUP = '/';

export const KIND_BELOW: Readonly<Partial<Record<Scope, Scope>>> = {
  namespace: 'pod',
  workload: 'pod',
  pod: 'process',
  container: 'process',
  cgroup: 'process',
  job: 'process',
  user: 'process',
  process: 'thread',
  socket: 'core',
};

export function parentOf({ task, identity: { name }, origin }: TopRow, by: Scope): Parent {
  if (task) return { by, name: `${name} (${task.pid})`, labels: { pid: `${task.pid}` } };
  return { by, name, labels: by === 'cgroup' ? { cgroup: name } : (origin?.series.labels ?? {}) };
}

export function podInfoOf({ workloadMetrics }: Snapshot): PodInfo {
  const byUid = once(() => {
    const samples = workloadMetrics.find(({ name }) => name === 'hwc_pod_info')?.samples ?? [];
    return new Map(samples.map(({ labels }) => [labels.pod_uid, labels]));
  });
  return (uid) => byUid().get(uid);
}

const agrees = (labels: Labels, other: Labels | undefined): boolean =>
  Object.entries(labels).every(([name, value]) => other?.[name] === value);

/** Whether the cgroup at this path is the row's, or lies below it. */
export function holdsCgroup({ by, labels }: Parent, path: string, podInfo?: PodInfo): boolean {
  if (by === 'cgroup') return isAtOrBelow(path, `${labels.cgroup}`);
  if (by === 'job') return path.split('/').some((name) => name.replace(/^job_/, '') === labels.job_id);
  const { podUid, containerId } = residenceOf(path);
  if (by === 'container') return containerId?.startsWith(labels.container_id ?? '') ?? false;
  if (podUid === undefined) return false;
  return by === 'pod' ? podUid === labels.pod_uid : agrees(labels, podInfo?.(podUid));
}

/** For rows that are not tasks: whether the one with these labels belongs to the parent. */
export function holdsRow(parent: Parent, labels: Labels, podInfo: PodInfo): boolean {
  return agrees(parent.labels, parent.by === 'workload' ? podInfo(labels.pod_uid) : labels);
}
