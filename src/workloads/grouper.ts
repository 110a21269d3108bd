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

  function commandLineOf({ stat, ended }: TaskTarget): string | undefined {
    const text = ended ? undefined : readCommandLine(procfs, stat.pid);
    return text !== undefined && stillRuns(procfs, stat) ? text : undefined;
  }

  /** A process that ended unseen, such as a server's worker, is taken to run what its namesake in the cgroup does. */
  function executableOf(task: TaskTarget, cgroup: string | undefined): string | undefined {
    const key = `${cgroup}\0${task.stat.comm}`;
    const usual = executables.get(key);
    const path = task.ended ? undefined : readExecutable(procfs, task.stat.pid);
    // Only a path that is news needs the second read, which shows that it is this task's.
    const isNews = path !== undefined && path !== usual && stillRuns(procfs, task.stat);
    return isNews ? remember(executables, key, path) : usual;
  }

  return (task, cgroup) => {
    const { stat } = task;
    const uid = once(() => uidOf(procfs, task)?.toString());
    return groupName(rules, {
      kernelThread: stat.kernelThread,
      comm: () => stat.comm,
      exe: once(() => (stat.kernelThread ? undefined : executableOf(task, cgroup))),
      cmdline: once(() => commandLineOf(task)),
      uid,
      user: () => userName(Number(uid())),
    });
  };
}
