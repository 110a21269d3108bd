// Without the bpf engine nothing tells whom a task waited for. /proc still tells who was busy on its CPUs.
import { listProcesses, listThreads, readTaskStat, type TaskStat } from '../../host/tasks.js';

export interface BusyProcess {
  readonly pid: number;
  readonly comm: string;
  /** Its CPU time, shared out over the CPUs on which its threads last ran. */
  readonly secondsByCpu: ReadonlyMap<number, number>;
}

const cpuNsOf = ({ userNs, systemNs }: TaskStat): number => userNs + systemNs;

export function readAllProcesses(procfs: string): Map<number, TaskStat> {
  const stats = listProcesses(procfs).flatMap((pid) => readTaskStat(procfs, pid) ?? []);
  return new Map(stats.map((stat) => [stat.pid, stat]));
}

/** The threads that are runnable now stand for the process. If none is, all do, by the CPU time of their lives. */
function shareOut(procfs: string, pid: number, seconds: number): Map<number, number> {
  const threads = listThreads(procfs, pid).flatMap((tid) => readTaskStat(procfs, pid, tid) ?? []);
  const isAnyRunnable = threads.some(({ state }) => state === 'R');
  const weightOf = (thread: TaskStat): number =>
    isAnyRunnable ? Number(thread.state === 'R') : cpuNsOf(thread);
  const all = threads.reduce((sum, thread) => sum + weightOf(thread), 0) || 1;
  const byCpu = new Map<number, number>();
  for (const thread of threads)
    byCpu.set(thread.lastCpu, (byCpu.get(thread.lastCpu) ?? 0) + (seconds * weightOf(thread)) / all);
  return byCpu;
}

/** Those that have run since `before` was read, and still live. */
export function findBusyProcesses(procfs: string, before: ReadonlyMap<number, TaskStat>): BusyProcess[] {
  return [...readAllProcesses(procfs).values()].flatMap((stat) => {
    const { pid, comm, startTime } = stat;
    const old = before.get(pid);
    const seconds = (cpuNsOf(stat) - (old?.startTime === startTime ? cpuNsOf(old) : 0)) / 1e9;
    return seconds > 0 ? { pid, comm, secondsByCpu: shareOut(procfs, pid, seconds) } : [];
  });
}
