import type { TaskTarget } from '../engine/engine.js';
import { taskCgroupReader } from '../host/task-cgroups.js';
import { fixedNames } from '../workloads/group-rules.js';
import { processGrouper } from '../workloads/grouper.js';
import { exposureOf } from '../workloads/namespace-filter.js';
import { type Pod, residentLabels } from '../workloads/pod.js';
import type { PodDirectory } from '../workloads/pod-directory.js';
import { processSelector } from '../workloads/process-selection.js';
import type { Labels } from '../workloads/scopes.js';
import { type Identity, TaskIdentities } from '../workloads/task-identities.js';
import { labelCache, OTHER, type ScopeRule } from './scope-rule.js';
import type { SamplerSettings } from './settings.js';

type TaskScope = 'process' | 'thread';

export function identitiesFor(settings: SamplerSettings): Record<TaskScope, TaskIdentities> {
  const { scopes, paths, process, taskFilter, group, namespaces, kubernetes } = settings;
  const selects = taskFilter ?? processSelector(paths.procfs, process.match);
  const groups = scopes.includes('group');
  const needsCgroup = kubernetes || groups || namespaces.include.length + namespaces.exclude.length > 0;
  const shared = {
    procfs: paths.procfs,
    selects,
    cgroupOf: needsCgroup ? taskCgroupReader(paths, settings.engine === 'bpf' ? 'bpf' : 'perf') : undefined,
  };
  return {
    process: new TaskIdentities({
      ...shared,
      groupOf: groups ? processGrouper(paths.procfs, group.rules) : undefined,
    }),
    thread: new TaskIdentities({ ...shared, groupOf: undefined }),
  };
}

function labelsBy(
  identities: TaskIdentities,
  pods: PodDirectory,
  make: (identity: Identity, pod: Pod | undefined) => Labels | undefined,
): Pick<ScopeRule<TaskTarget>, 'labels' | 'revision'> {
  const labels = labelCache(make);
  return {
    labels: (task) => {
      const identity = identities.of(task);
      return labels(task, identity, pods.find(identity.residence));
    },
    revision: () => pods.revision,
  };
}

export function taskRule(
  scope: TaskScope,
  { process, taskFilter, namespaces }: SamplerSettings,
  pods: PodDirectory,
  identities: TaskIdentities,
): ScopeRule<TaskTarget> {
  const isExplicit = (taskFilter ?? process.match) !== undefined;
  const part = scope === 'process' ? 'processes' : 'threads';
  const other = { comm: OTHER };
  return {
    scope,
    max: process.max,
    other,
    targets: (reading) => reading[part].tasks,
    unattributed: (reading) => (isExplicit ? undefined : reading[part].unattributed),
    ...labelsBy(identities, pods, ({ pid, tid, comm, selected, residence }, pod) => {
      if (!selected) return undefined;
      if (exposureOf(namespaces, residence, pod) !== 'all') return isExplicit ? undefined : other;
      const ids = scope === 'process' ? { pid: `${pid}` } : { pid: `${pid}`, tid: `${tid}` };
      return { ...ids, comm, ...residentLabels(residence, pod) };
    }),
    listsIdle: ({ stat }) => isExplicit || !stat.kernelThread,
    stat: ({ stat }) => stat,
  };
}

export function groupRule(
  { group: { rules, max }, namespaces, taskFilter }: SamplerSettings,
  pods: PodDirectory,
  identities: TaskIdentities,
): ScopeRule<TaskTarget> {
  const other = { group: OTHER };
  return {
    scope: 'group',
    max,
    other,
    standing: fixedNames(rules).map((group) => ({ group })),
    whenEmpty: 'lingers',
    targets: ({ processes }) => processes.tasks,
    unattributed: ({ processes }) => (taskFilter ? undefined : processes.unattributed),
    ...labelsBy(identities, pods, ({ group, residence, selected }, pod) => {
      if (taskFilter && !selected) return undefined;
      return group !== undefined && exposureOf(namespaces, residence, pod) === 'all' ? { group } : other;
    }),
  };
}
