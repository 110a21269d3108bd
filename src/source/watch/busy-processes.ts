// Without the bpf engine nothing tells whom a task waited for. /proc still tells who was busy, and on which CPUs.
import { listProcesses, listThreads, readTaskStat, type TaskStat } from '../../host/tasks.js';

export interface BusyProcess {
  readonly task: TaskStat;
  readonly seconds: number;
  /** Those of its threads that are runnable now, or else that of its busiest. */
  readonly cpus: readonly number[];
}

const cpuNsOf = ({ userNs, systemNs }: TaskStat): number => userNs + systemNs;

export function readAllProcesses(procfs: string): Map<number, TaskStat> {
  const stats = listProcesses(procfs).flatMap((pid) => readTaskStat(procfs, pid) ?? []);
  return new Map(stats.map((stat) => [stat.pid, stat]));
}

function cpusOf(procfs: string, pid: number): number[] {
  const threads = listThreads(procfs, pid).flatMap((tid) => readTaskStat(procfs, pid, tid) ?? []);
  const runnable = threads.filter(({ state }) => state === 'R');
  const busiest = threads.sort((a, b) => cpuNsOf(b) - cpuNsOf(a)).slice(0, 1);
  return (runnable.length > 0 ? runnable : busiest).map(({ lastCpu }) => lastCpu);
}

/** Those that have run since `before` was read, and still live. */
export function findBusyProcesses(procfs: string, before: ReadonlyMap<number, TaskStat>): BusyProcess[] {
  return [...readAllProcesses(procfs).values()].flatMap((task) => {
    const old = before.get(task.pid);
    const seconds = (cpuNsOf(task) - (old?.startTime === task.startTime ? cpuNsOf(old) : 0)) / 1e9;
    return seconds > 0 ? { task, seconds, cpus: cpusOf(procfs, task.pid) } : [];
  });
}
