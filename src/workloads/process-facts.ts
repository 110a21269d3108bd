import type { TaskTarget } from '../engine/reading.js';
import { NS_PER_TICK } from '../host/cpu-times.js';
import { readLines, valuesOf } from '../host/files.js';
import { hostUserNames } from '../host/host-users.js';
import { readArguments, readExecutable, readFirstArgument, stillRuns } from '../host/tasks.js';
import { once, remember } from '../support/memo.js';
import { uidOf } from './task-identities.js';

type Fact = 'comm' | 'exe' | 'firstArgument' | 'cmdline' | 'uid' | 'user';

/** Each is read only if a rule comes to need it, and is undefined where /proc does not tell. */
export interface ProcessFacts extends Readonly<Record<Fact, () => string | undefined>> {
  readonly pid: number;
  readonly kernelThread: boolean;
  /** Since the epoch. */
  startMs(): number | undefined;
  /** Its path in each tree. */
  cgroups(): string[];
}

export type Process = Pick<TaskTarget, 'stat' | 'ended' | 'metadata'>;
type Reader<Result> = (process: Process, cgroup: string | undefined) => Result;

/** A process that ended unseen, such as a server's worker, is taken to run what its namesake in the cgroup does. */
function programReader(
  procfs: string,
  read: (pid: number) => string | undefined,
): Reader<string | undefined> {
  const programs = new Map<string, string>();
  return ({ stat, ended }, cgroup) => {
    if (stat.kernelThread) return undefined;
    const key = `${cgroup}\0${stat.comm}`;
    const usual = programs.get(key);
    const path = ended ? undefined : read(stat.pid);
    // Only a path that is news needs the second read, which shows that it is this task's.
    const isNews = path !== undefined && path !== usual && stillRuns(procfs, stat);
    return isNews ? remember(programs, key, path) : usual;
  };
}

export function factsReader(procfs: string): Reader<ProcessFacts> {
  const userName = hostUserNames(procfs);
  const executableOf = programReader(procfs, (pid) => readExecutable(procfs, pid));
  const firstArgumentOf = programReader(procfs, (pid) => readFirstArgument(procfs, pid));
  const bootMs = once(() => Number(valuesOf(readLines(`${procfs}/stat`).join('\n'), 'btime')[0]) * 1000);

  function commandLineOf({ stat, ended }: Process): string | undefined {
    const text = ended ? undefined : readArguments(procfs, stat.pid)?.join(' ');
    return text !== undefined && stillRuns(procfs, stat) ? text : undefined;
  }

  function cgroupsOf({ stat, ended }: Process, cgroup: string | undefined): string[] {
    const lines = ended ? [] : readLines(`${procfs}/${stat.pid}/cgroup`).filter(Boolean);
    if (lines.length > 0) return lines.map((line) => line.split(':').slice(2).join(':'));
    return cgroup === undefined ? [] : [cgroup];
  }

  return (task, cgroup) => {
    const { stat } = task;
    const uid = once(() => uidOf(procfs, task)?.toString());
    return {
      pid: stat.pid,
      kernelThread: stat.kernelThread,
      comm: () => stat.comm,
      exe: once(() => executableOf(task, cgroup)),
      firstArgument: once(() => firstArgumentOf(task, cgroup)),
      cmdline: once(() => commandLineOf(task)),
      uid,
      user: () => userName(Number(uid())),
      startMs: () => bootMs() + (stat.startTime * NS_PER_TICK) / 1e6 || undefined,
      cgroups: () => cgroupsOf(task, cgroup),
    };
  };
}
