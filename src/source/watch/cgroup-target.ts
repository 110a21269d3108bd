import { posix } from 'node:path';
import type { Subject } from '../../analysis/findings/evidence.js';
import type { Labels } from '../../analysis/window.js';
import {
  type Cgroup,
  type CgroupHierarchy,
  cgroupExists,
  childOf,
  findCgroupHierarchy,
  isAtOrBelow,
  joinPath,
  listChildren,
  readCgroupCpuTimes,
  walkCgroups,
} from '../../host/cgroups.js';
import { listDirectory, readLines } from '../../host/files.js';
import type { HostPaths } from '../../host/paths.js';
import { PodSource } from '../../sampler/pod-source.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import { HostError, UsageError } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import { quoted } from '../../support/printable.js';
import { didYouMean } from '../../support/suggest.js';
import { residenceOf } from '../../workloads/cgroup-layout.js';
import { UNKNOWN_FAULTS, type WatchedTarget } from './target.js';

/** The kubelet keeps a folder here for each pod, named `NAMESPACE_NAME_UID`. */
const POD_LOGS = '/var/log/pods';

function hierarchyOf(paths: HostPaths): CgroupHierarchy {
  const hierarchy = findCgroupHierarchy(paths, 'bpf');
  if (hierarchy) return hierarchy;
  throw new HostError('no cgroup tree is mounted; mount cgroup2, or give --path.cgroupfs');
}

function processesBelow(cgroup: Omit<Cgroup, 'id'>): number[] {
  // A process of another pid namespace is listed as 0.
  const own = readLines(joinPath(cgroup.directory, '/cgroup.procs')).map(Number).filter(Boolean);
  return [...own, ...listChildren(cgroup.directory).flatMap((name) => processesBelow(childOf(cgroup, name)))];
}

function targetOf(hierarchy: CgroupHierarchy, cgroup: Cgroup, subject: Subject): WatchedTarget {
  return {
    subject,
    cgroup: cgroup.path,
    members: () => (cgroupExists(cgroup) ? [...new Set(processesBelow(cgroup))] : undefined),
    usage() {
      const times = readCgroupCpuTimes(hierarchy, cgroup);
      return times && { ...times, ...UNKNOWN_FAULTS };
    },
  };
}

/** `given` is a path from the root of the tree, or a folder in the mounted tree. */
export function cgroupTarget(paths: HostPaths, given: string): WatchedTarget {
  const hierarchy = hierarchyOf(paths);
  const { root } = hierarchy;
  const path = posix.resolve('/', isAtOrBelow(given, root) ? given.slice(root.length) : given);
  if (path === '/') throw new UsageError('--cgroup: the root cgroup is the whole host; leave the flag out');
  const all = walkCgroups(root);
  const cgroup = all.find((each) => each.path === path);
  if (cgroup) return targetOf(hierarchy, cgroup, { scope: 'cgroup', labels: { cgroup: path } });
  const known = all.map((each) => each.path);
  const below = known.find((each) => each.endsWith(path));
  const hint = below ? `; did you mean ${quoted(below)}?` : didYouMean(path, known);
  throw new UsageError(`--cgroup: there is no cgroup ${quoted(path)} in ${root}${hint}`);
}

/** Each pod's UID, namespace and name: from the API server if one is set, and else from the kubelet's logs. */
export async function listPods(settings: SamplerSettings, log: Log, logs = POD_LOGS): Promise<Labels[]> {
  const source = new PodSource(log);
  try {
    await source.configure(settings);
  } finally {
    source.close();
  }
  const logged = listDirectory(logs).map((entry) => entry.split('_'));
  return [
    ...logged.flatMap(([namespace = '', pod = '', pod_uid]) => (pod_uid ? { pod_uid, namespace, pod } : [])),
    ...source.directory.current().map(({ uid, namespace, name }) => ({ pod_uid: uid, namespace, pod: name })),
  ];
}

export function podTarget(paths: HostPaths, wanted: string, known: readonly Labels[]): WatchedTarget {
  const pods = new Map(known.map(({ pod_uid, namespace, pod }) => [pod_uid, `${namespace}/${pod}`]));
  if (pods.size === 0) {
    throw new HostError(
      `--pod: no pod's name is known here; run on its node with the right to read ${POD_LOGS}, or check --kubernetes.node-name and --kubernetes.api-server`,
    );
  }
  const hierarchy = hierarchyOf(paths);
  // A pod that was made anew has two UIDs for a while, and only one has a cgroup.
  const cgroup = walkCgroups(hierarchy.root).find(({ path }) => {
    const { isPod, podUid = '' } = residenceOf(path);
    return isPod && pods.get(podUid) === wanted;
  });
  const [namespace = '', pod = ''] = wanted.split('/');
  if (cgroup) {
    const labels = { namespace, pod, cgroup: cgroup.path };
    return targetOf(hierarchy, cgroup, { scope: 'pod', labels });
  }
  const others = [...pods.values()].filter((name) => name !== wanted);
  throw new UsageError(`--pod: no pod ${quoted(wanted)} runs on this node${didYouMean(wanted, others)}`);
}
