// What the scopes of tasks have in common.
import type { TaskTarget } from '../../engine/reading.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';
import type { Labels } from '../../workloads/labels.js';
import { exposureOf, filtersNamespaces } from '../../workloads/namespace-filter.js';
import type { Pod } from '../../workloads/pod.js';
import { type Classifier, type Identity, TaskIdentities } from '../../workloads/task-identities.js';
import { labelCache, OTHER, type ScopeContext, type ScopeRule } from './definition.js';

export function taskLabels(
  { paths, engine, pods, kubernetes, namespaces }: ScopeContext,
  classify: Classifier,
  readsCommandLine: boolean,
  make: (identity: Identity, pod: Pod | undefined, isExposed: boolean) => Labels | undefined,
): Pick<ScopeRule<TaskTarget>, 'labels' | 'recheck' | 'revision'> {
  const cgroupOf = kubernetes || filtersNamespaces(namespaces) ? taskCgroupReader(paths, engine) : undefined;
  const identities = new TaskIdentities(paths.procfs, classify, cgroupOf);
  const labels = labelCache((identity: Identity, pod: Pod | undefined) =>
    identity.category === undefined
      ? undefined
      : make(identity, pod, exposureOf(namespaces, identity.residence, pod) === 'all'),
  );
  return {
    labels: (task) => {
      const identity = identities.of(task);
      return labels(task, identity, pods.find(identity.residence));
    },
    // The bpf engine sees every other change.
    ...((readsCommandLine || engine !== 'bpf') && { recheck: (task) => identities.recheck(task) }),
    revision: () => pods.revision,
  };
}

/** Adds up processes under one label, whose value `nameOf` gives. Those that it has no name for are in `[other]`. */
export function processSumRule(
  context: ScopeContext,
  label: string,
  nameOf: Classifier,
  readsCommandLine = false,
): ScopeRule<TaskTarget> {
  const { taskFilter } = context;
  const classify: Classifier = (task, cgroup) =>
    (taskFilter?.(task.stat) ?? true) ? (nameOf(task, cgroup) ?? OTHER) : undefined;
  return {
    other: { [label]: OTHER },
    listsShortLived: true,
    outlivesTargets: true,
    targets: ({ processes }) => processes.tasks,
    unattributed: ({ processes }) => (taskFilter ? undefined : processes),
    ...taskLabels(
      context,
      classify,
      readsCommandLine || taskFilter !== undefined,
      ({ category = OTHER }, _, isExposed) => ({
        [label]: isExposed ? category : OTHER,
      }),
    ),
  };
}
