import type { Residence } from './cgroup-layout.js';
import type { Pod } from './pod.js';

export interface NamespaceFilter {
  /** Empty for every namespace. */
  readonly include: readonly string[];
  readonly exclude: readonly string[];
}

/** `ids` is the series of a pod's cgroups, which say nothing of what runs in it, and not those of its tasks. */
export type Exposure = 'all' | 'ids' | 'nothing';

export function filtersNamespaces({ include, exclude }: NamespaceFilter): boolean {
  return include.length + exclude.length > 0;
}

export function admits({ include, exclude }: NamespaceFilter, namespace: string): boolean {
  return (include.length === 0 || include.includes(namespace)) && !exclude.includes(namespace);
}

/** What may be exported of something that lives here. A pod with no name yet could be in any namespace. */
export function exposureOf(filter: NamespaceFilter, { podUid }: Residence, pod: Pod | undefined): Exposure {
  if (podUid === undefined) return 'all';
  if (pod) return admits(filter, pod.namespace) ? 'all' : 'nothing';
  if (filter.include.length > 0) return 'nothing';
  return filter.exclude.length > 0 ? 'ids' : 'all';
}
