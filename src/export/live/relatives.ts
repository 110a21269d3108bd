import type { HostPaths } from '../../host/paths.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';
import { definitionOf, type Scope } from '../../series/scopes/index.js';
import { residenceOf } from '../../workloads/cgroup-layout.js';
import type { Labels } from '../../workloads/labels.js';
import { containerLabels } from '../../workloads/pod.js';
import type { History } from './history.js';
import { isOther, type Located, liveRows } from './targets.js';

/** For each scope that can hold others, outermost first: the labels that its members share with it, and their scopes. */
const HOLDERS: readonly (readonly [Scope, shared: readonly string[], members: readonly Scope[]])[] = [
  ['socket', ['socket'], ['die', 'cluster', 'cache', 'core', 'cpu']],
  ['core', ['socket', 'core'], ['cpu']],
  ['namespace', ['namespace'], ['workload', 'pod', 'container', 'process']],
  ['workload', ['namespace', 'workload', 'workload_kind'], ['pod', 'container', 'process']],
  ['cgroup', [], ['cgroup', 'process']],
  ['pod', ['pod_uid'], ['container', 'process']],
  ['container', ['container_id'], ['process']],
  ['process', ['pid'], ['thread']],
];

/** Which of the live series lie within a target, and which hold it. A process's cgroup is read from /proc. */
export function relativesOf(
  history: History,
  target: Located,
  paths: HostPaths,
): { parents: Located[]; children: Located[] } {
  const { engine, workloadMetrics } = history.after;
  const cgroupOf = taskCgroupReader(paths, engine);
  const podInfo = workloadMetrics.find(({ name }) => name === 'hwc_pod_info')?.samples ?? [];
  const pods = new Map(podInfo.map(({ labels }) => [labels.pod_uid, labels]));

  /** A series' labels, and those of all that it is known to lie in. */
  function placeOf({ scope, series: { labels } }: Located): Labels {
    const cgroup = definitionOf(scope).labels.includes('pid') ? cgroupOf(Number(labels.pid)) : undefined;
    const own: Labels = {
      ...(cgroup && { cgroup, ...containerLabels(residenceOf(cgroup), undefined) }),
      ...labels,
    };
    return { ...pods.get(own.pod_uid), ...own };
  }

  const targetPlace = placeOf(target);
  function holds(holder: Located, member: Located): boolean {
    const [, shared, members] = HOLDERS.find(([scope]) => scope === holder.scope) ?? [];
    if (!shared || !members?.includes(member.scope)) return false;
    const [outer, inner] = [holder.series.labels, member === target ? targetPlace : placeOf(member)];
    if (outer.cgroup === undefined) return shared.every((label) => outer[label] === inner[label]);
    return inner.cgroup !== undefined && `${inner.cgroup}/`.startsWith(outer.cgroup.replace(/\/?$/, '/'));
  }

  const others = history.windows
    .flatMap(liveRows)
    .filter(({ series }) => series !== target.series && !isOther(series) && !isOther(target.series));
  const depthOf = ({ scope }: Located): number => HOLDERS.findIndex(([each]) => each === scope);
  const lengthOf = ({ series }: Located): number => series.labels.cgroup?.length ?? 0;
  return {
    parents: others
      .filter((other) => holds(other, target))
      .sort((a, b) => depthOf(a) - depthOf(b) || lengthOf(a) - lengthOf(b)),
    children: others.filter((other) => holds(target, other)),
  };
}
