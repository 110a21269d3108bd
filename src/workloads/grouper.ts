import type { TaskTarget } from '../engine/engine.js';
import { hostUserNames } from '../host/host-users.js';
import { readCommandLine, readExecutable, stillRuns } from '../host/tasks.js';
import { once, remember } from '../support/memo.js';
import { BY_EXECUTABLE, type GroupRule, groupName } from './group-rules.js';
import { type Classifier, uidOf } from './task-identities.js';

/** Gives the group of a process, or undefined when no rule matches. */
export function processGrouper(procfs: string, given: readonly GroupRule[]): Classifier {
  const rules = given.length > 0 ? given : [BY_EXECUTABLE];
  const userName = hostUserNames(procfs);
  const executables = new Map<string, string>();

  function fromProcfs({ stat, ended }: TaskTarget, read: typeof readExecutable): string | undefined {
    const text = ended ? undefined : read(procfs, stat.pid);
    return text !== undefined && stillRuns(procfs, stat) ? text : undefined;
  }

  /** A process that ended unseen, such as a server's worker, is taken to run what its namesake in the cgroup does. */
  function executableOf(task: TaskTarget, cgroup: string | undefined): string | undefined {
    const key = `${cgroup}\0${task.stat.comm}`;
    const path = fromProcfs(task, readExecutable);
    return path === undefined ? executables.get(key) : remember(executables, key, path);
  }

  return (task, cgroup) => {
    const { stat } = task;
    const uid = once(() => uidOf(procfs, task)?.toString());
    return groupName(rules, {
      kernelThread: stat.kernelThread,
      comm: () => stat.comm,
      exe: once(() => (stat.kernelThread ? undefined : executableOf(task, cgroup))),
      cmdline: once(() => fromProcfs(task, readCommandLine)),
      uid,
      user: () => userName(Number(uid())),
    });
  };
}
