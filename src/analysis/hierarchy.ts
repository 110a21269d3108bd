// What lies in what: the pods of a namespace, the processes of a user, the threads of a process.
import { isAtOrBelow } from '../host/cgroups.js';
import { OTHER } from '../series/scopes/definition.js';
import { definitionOf, SCOPES } from '../series/scopes/index.js';
import type { Labels, Scope, Target } from './window.js';

export { OTHER, SCOPES };

export const ROOT_CGROUP = '/';

/** Whether a scope's targets are made of CPUs, cgroups, processes or threads. */
export const madeOf = (scope: Scope): 'cpus' | 'processes' | 'threads' | 'cgroups' =>
  definitionOf(scope).counts;

export const isOther = ({ labels }: Pick<Target, 'labels'>): boolean => Object.values(labels).includes(OTHER);

/** The scopes whose targets can lie in others, the outermost first, each with the scope that one opens into. */
export const SCOPE_BELOW = new Map<Scope, Scope | undefined>([
  ['socket', 'core'],
  ['die', undefined],
  ['cluster', undefined],
  ['cache', undefined],
  ['core', undefined],
  ['cpu', undefined],
  ['namespace', 'pod'],
  ['workload', 'pod'],
  ['job', 'process'],
  ['user', 'process'],
  ['cgroup', 'process'],
  ['pod', 'process'],
  ['container', 'process'],
  ['process', 'thread'],
  ['thread', undefined],
]);

/** The other labels of these scopes are names, which may come late or change. */
const IDENTIFYING: Partial<Record<Scope, string>> = {
  pod: 'pod_uid',
  container: 'container_id',
  process: 'pid',
  // Samples of waits do not tell threads apart.
  thread: 'pid',
};

/** Whether a target holds, or is, the task or cgroup with these labels and parents. */
export function holds(
  { scope, labels, pids }: Pick<Target, 'scope' | 'labels' | 'pids'>,
  place: Labels,
): boolean {
  if (pids) return pids.includes(Number(place.pid));
  if (labels.cgroup !== undefined)
    return labels.cgroup === ROOT_CGROUP || isAtOrBelow(place.cgroup ?? '', labels.cgroup);
  const label = IDENTIFYING[scope];
  if (label) return labels[label] !== undefined && labels[label] === place[label];
  return Object.entries(labels).every(([name, value]) => place[name] === value);
}

export const placeOf = ({ labels, parents }: Target): Labels => ({ ...parents, ...labels });

/** Outer targets have the lower numbers. */
export const depthOf = ({ scope, labels }: Target): number =>
  [...SCOPE_BELOW.keys()].indexOf(scope) + 1 - 1 / (labels.cgroup?.length ?? 1) / 2;

export function contains(outer: Target, inner: Target): boolean {
  if (!SCOPE_BELOW.has(outer.scope) || isOther(outer) || isOther(inner)) return false;
  return holds(outer, placeOf(inner)) && depthOf(outer) < depthOf(inner);
}
