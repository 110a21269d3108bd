import type { Quantity } from '../../events/quantities.js';
import { findCgroupHierarchy } from '../../host/cgroups.js';
import { findQuotaTree } from '../../host/cpu-quotas.js';
import { readCpuWaits } from '../../host/schedstat.js';
import { quantitiesIn } from '../../plan/plan.js';
import { waitCounter } from '../accounted/mode-times.js';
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

const ONLY_IN_HOOK: Advice = {
  reason: 'needs_bpf',
  cause: 'no file of the kernel has it',
  remedy: 'use the bpf engine',
};

const NO_CGROUP_WAIT: Advice = {
  ...ONLY_IN_HOOK,
  cause: 'the kernel keeps no run-queue wait for a cgroup, nor whom it waited for',
};

const NO_HISTOGRAM: Advice = {
  ...ONLY_IN_HOOK,
  cause: 'no file of the kernel has single waits',
  remedy: 'use the bpf engine, or --wait-histogram none',
};

const TARGET_KINDS = { cpus: 'cpu', processes: 'process', threads: 'thread', cgroups: 'cgroup' } as const;

const NO_CPU_WAIT: Advice = {
  reason: 'no_schedstats',
  cause: 'this kernel has no /proc/schedstat',
  remedy: 'use the bpf engine, or a kernel with CONFIG_SCHEDSTATS',
};

export const NO_QUOTA_TREE: Advice = {
  reason: 'no_cpu_controller',
  cause: 'neither the counted cgroup tree nor one beside it has the cpu controller',
  remedy: 'mount its tree, or give --path.cgroupfs the folder that holds all the trees',
};

/** Why a kind of target lacks one of the hook's quantities when the hook is not used, if it does. */
export function lackWithoutHook(
  quantity: Quantity | undefined,
  kind: TargetKind,
  procfs: string,
): Advice | undefined {
  if (!quantity?.schedstat) return ONLY_IN_HOOK;
  if (kind === 'cgroup') return NO_CGROUP_WAIT;
  return kind === 'cpu' && readCpuWaits(procfs).size === 0 ? NO_CPU_WAIT : undefined;
}

/** Where the table's quantities are wanted and have no source. */
export function findUnknownTimes(
  { paths, plan, layout, wanted }: EngineContext,
  engine: EngineName,
): UnknownTime[] {
  const countsCpus = layout.cpuAccess === 0;
  const tree = countsCpus && wanted.cgroup && findCgroupHierarchy(paths, engine);
  const counted = {
    cpu: countsCpus && wanted.cpus,
    process: wanted.processes,
    thread: wanted.threads,
    cgroup: tree,
  };
  const lackOf = (quantity: Quantity, kind: TargetKind): Advice | undefined => {
    if (quantity.quota) return kind === 'cgroup' && tree && !findQuotaTree(tree) ? NO_QUOTA_TREE : undefined;
    return engine === 'perf' ? lackWithoutHook(quantity, kind, paths.procfs) : undefined;
  };
  const ofTable = quantitiesIn(plan).flatMap(({ counter, ...quantity }) =>
    (Object.keys(counted) as TargetKind[]).flatMap((scope) => {
      const advice = counted[scope] && layout.statuses[counter]?.available && lackOf(quantity, scope);
      return advice ? { event: plan.counters[counter]?.name ?? '', scope, ...advice } : [];
    }),
  );
  const lacksHistograms = engine === 'perf' && waitCounter({ plan, layout }) !== undefined;
  const histograms = [...new Set(lacksHistograms ? wanted.waitHistograms : [])].map(
    (kind) => TARGET_KINDS[kind],
  );
  const event = 'cpu-wait-duration';
  return [
    ...ofTable,
    ...histograms.flatMap((scope) => (counted[scope] ? { event, scope, ...NO_HISTOGRAM } : [])),
  ];
}
