import type { Residence } from './cgroup-layout.js';
import type { Labels } from './labels.js';

const SHORT_ID_LENGTH = 12;

/** The little that is kept of a pod. */
export interface Pod {
  /** As in the name of its cgroup. */
  readonly uid: string;
  readonly namespace: string;
  readonly name: string;
  /** Names by container id. */
  readonly containers: ReadonlyMap<string, string>;
  /** The labels of `hwc_pod_info`. */
  readonly info: Labels;
  /** Whether it has run to its end. Such a pod may stay in the API for days. */
  readonly finished: boolean;
}

/** The label that carries one of a pod's own labels. */
export function infoLabelName(key: string): string {
  return `label_${key.replace(/\W/g, '_')}`;
}

function namesOf(pod: Pod | undefined): Labels {
  return pod ? { namespace: pod.namespace, pod: pod.name } : {};
}

function containerName({ containerId }: Residence, pod: Pod | undefined): Labels {
  const container = pod?.containers.get(containerId ?? '');
  return container === undefined ? {} : { container };
}

export function podLabels({ podUid }: Residence, pod: Pod | undefined): Labels {
  return podUid === undefined ? {} : { ...namesOf(pod), pod_uid: podUid };
}

/** `name` is the runtime's, for a container outside pods. */
export function containerLabels(residence: Residence, pod: Pod | undefined, name = ''): Labels {
  const id = residence.containerId?.slice(0, SHORT_ID_LENGTH) ?? '';
  return {
    ...podLabels(residence, pod),
    ...containerName(residence, pod),
    ...(name && { container: name }),
    container_id: id,
  };
}

/** What a process or thread adds to its own labels. */
export function residentLabels(residence: Residence, pod: Pod | undefined): Labels {
  return { ...namesOf(pod), ...containerName(residence, pod) };
}
