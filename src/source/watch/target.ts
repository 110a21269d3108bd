import type { Subject } from '../../analysis/findings/evidence.js';
import type { Details } from '../../analysis/window.js';
import { readCpuTimes } from '../../host/cpu-times.js';
import { readValue, valuesOf } from '../../host/files.js';
import { addUsage, NO_USAGE, readProcessUsage, type Usage } from '../../host/process-usage.js';
import { isDead, listProcesses, readTaskStat } from '../../host/tasks.js';
import { UsageError } from '../../support/errors.js';
import { FamilyTarget } from './family-target.js';

/** What `why` is asked about. */
export interface WatchedTarget {
  readonly subject: Subject;
  /** The path of a cgroup or a pod. */
  readonly cgroup?: string;
  /** Its processes now; undefined once it has ended. */
  members(): readonly number[] | undefined;
  /** Its totals, with those of members that have ended. Undefined where the kernel keeps none. */
  usage(): Usage | undefined;
  /** Its descendants that are no part of it, with their CPU time since it was made. */
  children?(): Details['children'];
}

export const UNKNOWN_FAULTS = { faults: Number.NaN, majorFaults: Number.NaN };

export function processTarget(procfs: string, pid: number, withChildren = false): WatchedTarget {
  const first = readTaskStat(procfs, pid);
  if (!first) throw new UsageError(`--pid: there is no process ${pid}`);
  if (isDead(first, true))
    throw new UsageError(`--pid: process ${pid} has ended, and is a zombie until its parent waits for it`);
  const [leader = `${pid}`] = valuesOf(readValue(`${procfs}/${pid}/status`) ?? '', 'Tgid:');
  if (leader !== `${pid}`) throw new UsageError(`--pid: ${pid} is a thread; give its process, ${leader}`);
  const family = new FamilyTarget(procfs, pid, {
    scope: 'process',
    labels: { pid: `${pid}`, comm: first.comm },
  });
  if (withChildren) return family;
  const ofChildren = (): { processes: number; cpuSeconds: number } => {
    const processes = (family.members()?.length ?? 1) - 1;
    const { userNs, systemNs } = addUsage(family.usage(), readProcessUsage(procfs, pid)?.own ?? NO_USAGE, -1);
    return { processes, cpuSeconds: (userNs + systemNs) / 1e9 };
  };
  const atStart = ofChildren();
  return {
    subject: family.subject,
    children() {
      const { processes, cpuSeconds } = ofChildren();
      return { processes, cpuSeconds: Math.max(0, cpuSeconds - atStart.cpuSeconds) };
    },
    members() {
      const stat = readTaskStat(procfs, pid);
      return stat?.startTime === first.startTime && !isDead(stat, true) ? [pid] : undefined;
    },
    usage: () => readProcessUsage(procfs, pid)?.own,
  };
}

export function hostTarget(procfs: string): WatchedTarget {
  return {
    subject: { scope: 'host', labels: {} },
    members: () => listProcesses(procfs),
    usage: () =>
      [...readCpuTimes(procfs).values()].reduce(
        (sum: Usage, times) => addUsage(sum, { ...times, ...UNKNOWN_FAULTS }),
        NO_USAGE,
      ),
  };
}
