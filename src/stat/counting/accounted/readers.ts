import { QuotaTree } from '../../../engine/accounted/quota-tree.js';
import type { RawCount } from '../../../engine/counting/raw-count.js';
import { NO_SCHED_INFO } from '../../../engine/probe/diagnosis.js';
import type { Gap } from '../../../engine/probe/explain.js';
import { lackWithoutHook, NO_QUOTA_TREE } from '../../../engine/probe/unknown-times.js';
import type { QuotaField } from '../../../events/quantities.js';
import { findQuotaTree } from '../../../host/cpu-quotas.js';
import { accountsWait, readCpuWaits } from '../../../host/schedstat.js';
import { pidNamespaceMismatch } from '../../../host/tasks.js';
import { readOnlineCpus } from '../../../host/topology.js';
import type { StatEvent } from '../../event.js';
import type { SourceRequest } from '../source.js';
import { TaskWaitReader } from './task-wait-reader.js';

/** Reads one quantity from the kernel's files. */
export interface Reader {
  /** By place, what has been added since the previous call; undefined where it does not apply. */
  advance(): Promise<readonly (RawCount | undefined)[]>;
  close?(): void;
}

type Refusal = Pick<Gap, 'cause' | 'remedy'>;

/** `read` gives what each place has gained, and NaN where that is not known. */
function timedReader(read: () => number[]): Reader {
  let lastNs = process.hrtime.bigint();
  return {
    async advance() {
      const startNs = lastNs;
      lastNs = process.hrtime.bigint();
      const enabled = Number(lastNs - startNs);
      return read().map((value) => ({
        enabled,
        ...(value >= 0 ? { value, running: enabled } : { value: 0, running: 0 }),
      }));
    },
  };
}

function cpuWaitReader({ paths, places }: SourceRequest): Reader {
  let waits = readCpuWaits(paths.procfs);
  return timedReader(() => {
    const before = waits;
    waits = readCpuWaits(paths.procfs);
    return places.map(({ cpu }) => (waits.get(cpu) ?? Number.NaN) - (before.get(cpu) ?? Number.NaN));
  });
}

/** The kernel gives one sum over all CPUs, which stands in the first place. */
function quotaReader(field: QuotaField, { cgroup }: StatEvent, request: SourceRequest): Reader | Refusal {
  const { cgroups, aggregation, places, paths } = request;
  if (field === 'microcores') return { cause: 'it is a level, not a count', remedy: 'use top or serve' };
  if (!cgroup || !cgroups) return { cause: 'only a cgroup has a quota', remedy: 'add -a and -G' };
  if (aggregation.kind !== 'global' || places.length < readOnlineCpus(paths.sysfs).length)
    return { cause: 'the kernel sums it over all CPUs', remedy: 'leave out -C, -A and the --per flags' };
  const directory = findQuotaTree(cgroups);
  if (!directory) return NO_QUOTA_TREE;
  const tree = new QuotaTree(directory, cgroups.hierarchy, { only: cgroups.find(cgroup) });
  const node = tree.acquire(cgroups.find(cgroup));
  return timedReader(() => {
    const { heldAt, byNode } = tree.readFor(node);
    const held = heldAt(node);
    if (field === 'heldNs') return [held?.isComplete ? held.ns : Number.NaN];
    return [
      node.hasQuota && !node.arePeriodsUnknown ? (byNode.get(node)?.[field] ?? Number.NaN) : Number.NaN,
    ];
  });
}

/** The reader of a row of the table for this target, or why there is none. */
export function readerOf(event: StatEvent, request: SourceRequest): Reader | Refusal {
  const { target, paths } = request;
  const { accounted, cgroup } = event;
  if (accounted?.quota) return quotaReader(accounted.quota, event, request);
  if (target.kind === 'programs')
    return { cause: 'a BPF program never waits', remedy: 'count tasks or CPUs' };
  if (accounted?.schedstat && !accountsWait(paths.procfs)) return NO_SCHED_INFO;
  const kind = cgroup ? 'cgroup' : target.kind === 'cpus' ? 'cpu' : 'thread';
  const lack = lackWithoutHook(accounted, kind, paths.procfs);
  if (lack) return { ...lack, remedy: 'add --bpf-counters' };
  if (kind === 'cpu') return cpuWaitReader(request);
  // The command's last times are read from /proc, whatever --path.procfs says.
  return pidNamespaceMismatch(paths.procfs) ?? pidNamespaceMismatch('/proc') ?? new TaskWaitReader(request);
}
