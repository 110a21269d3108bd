import { infoLabelName, type Pod } from '../pod.js';
import { listAt, textAt, valueAt } from './json.js';

const STATUS_LISTS = ['initContainerStatuses', 'containerStatuses', 'ephemeralContainerStatuses'];
const MINUTE_MS = 60_000;
// Since then a CronJob has ended its Jobs' names in the scheduled minute. A date, as in backup-20250131, is less.
const FIRST_CRON_MINUTE = Date.UTC(2021, 0) / MINUTE_MS;
const CLOCK_SKEW_MINUTES = 60;

function withoutSuffix(name: string, suffix: string | undefined): string | undefined {
  return suffix !== undefined && name.endsWith(`-${suffix}`) ? name.slice(0, -suffix.length - 1) : undefined;
}

function cronJobOf(job: string, metadata: unknown): string | undefined {
  const suffix = /-(\d{8})$/.exec(job)?.[1];
  const createdMinute = (Date.parse(textAt(metadata, 'creationTimestamp') ?? '') || Date.now()) / MINUTE_MS;
  const isSchedule =
    Number(suffix) >= FIRST_CRON_MINUTE && Number(suffix) <= createdMinute + CLOCK_SKEW_MINUTES;
  return isSchedule ? withoutSuffix(job, suffix) : undefined;
}

/** From the pod alone, since reading its owners would take more rights and more requests. */
function workloadOf(metadata: unknown, podName: string): [kind: string, name: string] {
  const owner = listAt(metadata, 'ownerReferences').find((each) => valueAt(each, 'controller') === true);
  const [kind, name] = [textAt(owner, 'kind'), textAt(owner, 'name')];
  if (!kind || !name) return ['Pod', podName];
  if (kind === 'Node') return ['StaticPod', withoutSuffix(podName, name) ?? podName];
  const deployment =
    kind === 'ReplicaSet' && withoutSuffix(name, textAt(metadata, 'labels', 'pod-template-hash'));
  if (deployment) return ['Deployment', deployment];
  const cronJob = kind === 'Job' && cronJobOf(name, metadata);
  return cronJob ? ['CronJob', cronJob] : [kind, name];
}

/**
 * The kubelet knows a static pod by the hash of its manifest, and not by the UID of its mirror in the API.
 * Anyone who creates a pod can annotate it as a mirror. The kubelet neither runs such a pod nor gives it a start
 * time, so a mirror is left out until it has one.
 */
function cgroupUid(metadata: unknown, status: unknown): string | undefined {
  const hash = textAt(metadata, 'annotations', 'kubernetes.io/config.mirror');
  if (hash === undefined) return textAt(metadata, 'uid');
  const isOwnedByNode = listAt(metadata, 'ownerReferences').some((owner) => textAt(owner, 'kind') === 'Node');
  return isOwnedByNode && textAt(status, 'startTime') ? hash : undefined;
}

function containersOf(status: unknown): Map<string, string> {
  const containers = new Map<string, string>();
  for (const container of STATUS_LISTS.flatMap((list) => listAt(status, list))) {
    const name = textAt(container, 'name');
    const previous = valueAt(container, 'lastState', 'terminated');
    for (const run of [previous, container]) {
      // As in containerd://<id>.
      const id = textAt(run, 'containerID')?.split('://').at(-1);
      if (id && name) containers.set(id, name);
    }
  }
  return containers;
}

/** Undefined for an object that is no pod. */
export function reducePod(object: unknown, allowedLabels: readonly string[]): Pod | undefined {
  const [metadata, status] = [valueAt(object, 'metadata'), valueAt(object, 'status')];
  const uid = cgroupUid(metadata, status);
  const [namespace, name] = [textAt(metadata, 'namespace'), textAt(metadata, 'name')];
  if (!uid || !namespace || !name) return undefined;
  const optional = [
    ['qos_class', textAt(status, 'qosClass')],
    ...allowedLabels.map((key) => [infoLabelName(key), textAt(metadata, 'labels', key)]),
  ].filter(([, value]) => value !== undefined);
  const [workload_kind, workload] = workloadOf(metadata, name);
  return {
    uid,
    namespace,
    name,
    containers: containersOf(status),
    info: { namespace, pod: name, pod_uid: uid, workload, workload_kind, ...Object.fromEntries(optional) },
    finished: ['Succeeded', 'Failed'].includes(textAt(status, 'phase') ?? ''),
  };
}
