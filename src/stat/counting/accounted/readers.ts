import { NO_SCHED_INFO } from '../../../engine/probe/diagnosis.js';
import type { Gap } from '../../../engine/probe/explain.js';
import { NO_CGROUP_WAIT, NO_CPU_WAIT, NO_QUOTA_TREE } from '../../../engine/probe/unknown-times.js';
import { findQuotaTree } from '../../../host/cpu-quotas.js';
import { accountsWait, readCpuWaits } from '../../../host/schedstat.js';
import { pidNamespaceMismatch } from '../../../host/tasks.js';
import { readOnlineCpus } from '../../../host/topology.js';
import type { StatEvent } from '../../event.js';
import type { SourceRequest } from '../source.js';
import { cpuWaitReader, throttlingReader } from './file-readers.js';
import { TaskWaitReader } from './task-wait-reader.js';
import type { TimeReader } from './time-reader.js';

type Refusal = Pick<Gap, 'cause' | 'remedy'>;

function waitReader({ cgroup }: StatEvent, request: SourceRequest): TimeReader | Refusal {
  const { target, paths } = request;
  if (target.kind === 'programs')
    return { cause: 'a BPF program never waits', remedy: 'count tasks or CPUs' };
  if (!accountsWait(paths.procfs)) return NO_SCHED_INFO;
  const remedy = 'add --bpf-counters';
  if (cgroup) return { ...NO_CGROUP_WAIT, remedy };
  if (target.kind === 'cpus')
    return readCpuWaits(paths.procfs).size > 0 ? cpuWaitReader(request) : { ...NO_CPU_WAIT, remedy };
  // The command's last times are read from /proc, whatever --path.procfs says.
  return pidNamespaceMismatch(paths.procfs) ?? pidNamespaceMismatch('/proc') ?? new TaskWaitReader(request);
}

function throttledReader({ cgroup }: StatEvent, request: SourceRequest): TimeReader | Refusal {
  const { cgroups, aggregation, places, paths } = request;
  if (!cgroup || !cgroups) return { cause: 'only a cgroup has a quota', remedy: 'add -a and -G' };
  if (aggregation.kind !== 'global' || places.length < readOnlineCpus(paths.sysfs).length)
    return { cause: 'the kernel sums it over all CPUs', remedy: 'leave out -C, -A and the --per flags' };
  const directory = findQuotaTree(cgroups);
  return directory ? throttlingReader(directory, cgroups.hierarchy, cgroups.find(cgroup)) : NO_QUOTA_TREE;
}

/** The reader of `cpu-wait` or `cpu-throttled` for this target, or why there is none. */
export function readerOf(event: StatEvent, request: SourceRequest): TimeReader | Refusal {
  return event.accounted === 'cpu-wait' ? waitReader(event, request) : throttledReader(event, request);
}
