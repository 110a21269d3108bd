import { findCgroupHierarchy } from '../../host/cgroups.js';
import { findQuotaTree } from '../../host/cpu-quotas.js';
import { readCpuWaits } from '../../host/schedstat.js';
import type { EngineContext } from '../context.js';
import type { EngineName, TargetKind } from '../status.js';

/** An event that is available, but not for one kind of target. */
export interface UnknownTime {
  readonly event: string;
  readonly scope: TargetKind;
  readonly reason: 'needs_bpf' | 'no_schedstats' | 'no_cpu_controller';
  readonly cause: string;
  readonly remedy: string;
}

type Advice = Pick<UnknownTime, 'reason' | 'cause' | 'remedy'>;

export const NO_CGROUP_WAIT: Advice = {
  reason: 'needs_bpf',
  cause: 'the kernel keeps no run-queue wait for a cgroup, nor whom it waited for',
  remedy: 'use the bpf engine',
};

export const NO_CPU_WAIT: Advice = {
  reason: 'no_schedstats',
  cause: 'this kernel has no /proc/schedstat',
  remedy: 'use the bpf engine, or a kernel with CONFIG_SCHEDSTATS',
};

export const NO_QUOTA_TREE: Advice = {
  reason: 'no_cpu_controller',
  cause: 'neither the counted cgroup tree nor one beside it has the cpu controller',
  remedy: 'mount its tree, or give --path.cgroupfs the folder that holds all the trees',
};

/** Where `cpu-wait` and `cpu-throttled` are wanted and have no source. */
export function findUnknownTimes(
  { paths, plan, layout, wanted }: EngineContext,
  engine: EngineName,
): UnknownTime[] {
  if (layout.cpuAccess !== 0) return [];
  const tree = wanted.cgroup && findCgroupHierarchy(paths, engine);
  const at = (counter: number | undefined, scope: TargetKind, advice: Advice): UnknownTime[] => {
    const event = plan.counters[counter ?? -1]?.name;
    return event && layout.statuses[counter ?? -1]?.available ? [{ event, scope, ...advice }] : [];
  };
  const lacksCpuWait = engine === 'perf' && wanted.cpus && readCpuWaits(paths.procfs).size === 0;
  return [
    ...(lacksCpuWait ? at(plan.waitTime, 'cpu', NO_CPU_WAIT) : []),
    ...(tree && engine === 'perf' ? at(plan.waitTime, 'cgroup', NO_CGROUP_WAIT) : []),
    ...(tree && !findQuotaTree(tree) ? at(plan.throttledTime, 'cgroup', NO_QUOTA_TREE) : []),
  ];
}
