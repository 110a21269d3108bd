import { SKIP_ADVICE } from '../../engine/probe/explain.js';
import { readPermissions } from '../../host/permissions.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';
import type { TaskStat } from '../../host/tasks.js';
import { definitionOf } from '../../series/scopes/index.js';
import { holdsCgroup } from '../parent.js';
import { matches } from '../rows.js';
import { isByTask, type Parent, type View } from '../view.js';
import type { Processes } from './processes.js';
import type { Setup } from './setup.js';

/** The bpf engine gives the cgroup, even of a task that has ended. */
type TaskFilter = (stat: TaskStat, cgroup?: string) => boolean;

function childrenOf(parent: Parent | undefined, { settings }: Setup, processes: Processes): TaskFilter {
  if (!parent) return () => true;
  if (parent.by === 'process') return ({ pid }) => `${pid}` === parent.labels.pid;
  if (parent.by === 'user') return (task) => processes.of(task).user === parent.labels.user;
  // The two engines use different trees only where that of the perf engine is empty.
  const cgroupOf = taskCgroupReader(settings.paths, 'bpf');
  return ({ pid }, cgroup = cgroupOf(pid)) => cgroup !== undefined && holdsCgroup(parent, cgroup);
}

/** Chooses the tasks that a view counts. */
export function taskFilterFor(setup: Setup, view: View, processes: Processes): TaskFilter {
  const { uid, root, capabilities } = readPermissions(setup.settings.paths.procfs);
  const seesAll = root || capabilities.perfmon || capabilities.sysAdmin;
  if (!seesAll && (isByTask(view) || definitionOf(view.by).counts === 'processes'))
    setup.journal.add("only this user's tasks are shown", SKIP_ADVICE.forbidden);
  const only = isByTask(view) ? view.only : undefined;
  const owners = [...(seesAll ? [] : [uid]), ...(view.user ? [view.user.uid] : [])];
  const isChild = childrenOf(isByTask(view) ? view.within : undefined, setup, processes);
  return (task, cgroup) => {
    const identity = processes.of(task);
    return (
      isChild(task, cgroup) &&
      (only === undefined || matches(only, { task, identity }, view)) &&
      owners.every((owner) => owner === identity.uid)
    );
  };
}
