import { memoized } from '../support/memo.js';

/** The pod and container that a cgroup is, or lies in. */
export interface Residence {
  /** For a static pod, the hash of its manifest. */
  readonly podUid: string | undefined;
  /** All 64 digits. */
  readonly containerId: string | undefined;
  /** Whether its counts add to its pod's, being in no other cgroup that does. */
  readonly isPod: boolean;
  readonly isContainer: boolean;
}

export const NOWHERE: Residence = {
  podUid: undefined,
  containerId: undefined,
  isPod: false,
  isContainer: false,
};

// After the slice, containerd's cgroupfs driver under a kubelet that uses systemd's adds `:cri-containerd:<id>`.
const SYSTEMD_POD =
  /(?:^|-)kubepods(?:-burstable|-besteffort)?-pod([0-9a-f_]+)\.slice(?::[\w-]+:([0-9a-f]{64}))?$/;
const CGROUPFS_POD = /^pod([0-9a-f-]+)$/;
// Above a cgroup namespace's root, `..` may stand where `kubepods` is.
const ABOVE_PODS = /^(?:kubepods|burstable|besteffort|\.\.)$/;
// The monitors `crio-conmon-<id>` and `libpod-conmon-<id>` are not containers.
const CONTAINER =
  /^(?:(?:cri-containerd|crio|docker|libpod|libpod-payload|nerdctl)-|.+:[\w-]+:)?([0-9a-f]{64})(?:\.scope)?$/;

// Under cgroupfs, Podman names a pod's cgroup by the bare id, as Docker does a container's.
const PODMAN_POD = /^libpod_parent\/[0-9a-f]{64}$/;

function podAt(
  names: readonly string[],
  at: number,
): { uid: string; containerId?: string | undefined } | undefined {
  const name = names[at] ?? '';
  const [, systemdUid, containerId] = SYSTEMD_POD.exec(name) ?? [];
  if (systemdUid) return { uid: systemdUid.replaceAll('_', '-'), containerId };
  const uid = ABOVE_PODS.test(names[at - 1] ?? '') ? CGROUPFS_POD.exec(name)?.[1] : undefined;
  return uid ? { uid } : undefined;
}

/** The outermost pod wins, and the outermost container in it: what a container makes below itself is its own. */
function parse(path: string): Residence {
  const names = path.split('/');
  const last = names.length - 1;
  const podDepth = names.findIndex((_, at) => podAt(names, at));
  const pod = podAt(names, podDepth);
  const containerDepth = pod?.containerId
    ? podDepth
    : names.findIndex(
        (name, at) => at > podDepth && CONTAINER.test(name) && !PODMAN_POD.test(`${names[at - 1]}/${name}`),
      );
  if (!pod && containerDepth < 0) return NOWHERE;
  return {
    podUid: pod?.uid,
    containerId: CONTAINER.exec(names[containerDepth] ?? '')?.[1],
    isPod: podDepth === last,
    isContainer: containerDepth === last,
  };
}

export const residenceOf: (path: string) => Residence = memoized(parse);
