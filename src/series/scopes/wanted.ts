import type { Wanted } from '../../engine/context.js';
import { memoized } from '../../support/memo.js';
import { residenceOf } from '../../workloads/cgroup-layout.js';
import { exposureOf } from '../../workloads/namespace-filter.js';
import { PodDirectory } from '../../workloads/pod-directory.js';
import { processSelector } from '../../workloads/process-selection.js';
import type { ScopeDefinition, Selection } from './definition.js';
import { definitionOf, type Scope } from './index.js';

type Settings = Selection &
  Pick<Wanted, 'cpuList' | 'isolatedCpus' | 'neighbours' | 'keepIdleCounters'> & {
    readonly scopes: readonly Scope[];
    readonly neighboursMax: number;
    readonly waitHistogramScopes?: readonly Scope[];
  };

/** What the engine must count for these scopes. */
export function wantedBy(settings: Settings, pods = new PodDirectory()): Wanted {
  const { paths, cpuList, keepIdleCounters, processMatch, taskFilter, namespaces } = settings;
  const scopes = settings.scopes.map(definitionOf);
  const counts = (what: ScopeDefinition['counts']): boolean => scopes.some((scope) => scope.counts === what);
  const needsAllTasks = scopes.some((scope) => scope.counts === 'processes' && !scope.followsProcessMatch);
  const kindOfNeighbours = settings.scopes.includes('process')
    ? 'processes'
    : scopes.some((scope) => scope.counts === 'cgroups')
      ? 'cgroups'
      : undefined;
  const hasSeries = memoized((path) => scopes.some((scope) => scope.selectsCgroup?.(path, settings)));
  // An engine may ask only once, so a pod that has no name yet is counted in case the filter lets it in.
  const cgroup = (path: string): boolean => {
    const pod = hasSeries(path) ? pods.find(residenceOf(path)) : undefined;
    return pod ? exposureOf(namespaces, residenceOf(path), pod) !== 'nothing' : hasSeries(path);
  };
  return {
    cpus: counts('cpus'),
    cpuList,
    isolatedCpus: settings.isolatedCpus,
    neighbours: settings.neighbours ?? (settings.neighboursMax > 0 ? kindOfNeighbours : undefined),
    waitHistograms: scopes.flatMap(({ name, counts }) =>
      settings.waitHistogramScopes?.includes(name) ? counts : [],
    ),
    keepIdleCounters,
    processes: counts('processes'),
    threads: counts('threads'),
    process: taskFilter ?? processSelector(paths.procfs, needsAllTasks ? undefined : processMatch),
    cgroup: counts('cgroups') ? cgroup : undefined,
  };
}
