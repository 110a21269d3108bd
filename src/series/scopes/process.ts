import type { TaskTarget } from '../../engine/reading.js';
import { residentLabels } from '../../workloads/pod.js';
import { processSelector } from '../../workloads/process-selection.js';
import { OTHER, type ScopeContext, type ScopeDefinition, type ScopeRule } from './definition.js';
import { taskLabels } from './task-rules.js';

function taskRule(context: ScopeContext, part: 'processes' | 'threads'): ScopeRule<TaskTarget> {
  const { paths, processMatch, taskFilter } = context;
  const selects: NonNullable<typeof taskFilter> = taskFilter ?? processSelector(paths.procfs, processMatch);
  const isExplicit = (taskFilter ?? processMatch) !== undefined;
  const other = { comm: OTHER };
  return {
    other,
    targets: (reading) => reading[part].tasks,
    unattributed: (reading) => (isExplicit ? undefined : reading[part]),
    ...taskLabels(
      context,
      ({ stat }, cgroup) => (selects(stat, cgroup) ? part : undefined),
      isExplicit,
      ({ pid, tid, comm, residence }, pod, isExposed) => {
        if (!isExposed) return isExplicit ? undefined : other;
        // A literal that begins with a spread would give each task's labels a hidden class of their own in V8.
        const thread = part === 'threads' && { tid: `${tid}` };
        return { pid: `${pid}`, ...thread, comm, ...residentLabels(residence, pod) };
      },
    ),
    listsIdle: ({ stat }) => isExplicit || !stat.kernelThread,
    task: (task) => task,
  };
}

export const PROCESS: ScopeDefinition<'process'> = {
  name: 'process',
  summary: 'A process. The last three labels are for one in a pod',
  labels: ['pid', 'comm', 'namespace', 'pod', 'container'],
  isDefault: true,
  budget: {
    default: 200,
    help: 'How many processes get series of their own, the most active first. Threads get as many.',
  },
  counts: 'processes',
  followsProcessMatch: true,
  otlpNames: { pid: 'process.pid', comm: 'process.executable.name' },
  nameInTop: ({ comm }) => comm,
  rule: (context) => taskRule(context, 'processes'),
};

export const THREAD: ScopeDefinition<'thread'> = {
  name: 'thread',
  summary: 'A thread, likewise',
  labels: ['pid', 'tid', 'comm', 'namespace', 'pod', 'container'],
  budget: 'process',
  counts: 'threads',
  followsProcessMatch: true,
  otlpNames: { tid: 'thread.id' },
  nameInTop: ({ comm }) => comm,
  rule: (context) => taskRule(context, 'threads'),
};
