import type { TaskTarget } from '../engine/reading.js';
import { readTaskUid, stillRuns } from '../host/tasks.js';
import { NOWHERE, type Residence, residenceOf } from './cgroup-layout.js';

/** What decides a task's series in one scope. It holds a verdict, so that no command line is kept. */
export interface Identity {
  readonly pid: number;
  readonly tid: number;
  readonly comm: string;
  readonly residence: Residence;
  readonly category: ReturnType<Classifier>;
}

/** What a scope makes of a task, such as the name of its group. Undefined for one that it leaves out. */
export type Classifier = (task: TaskTarget, cgroup: string | undefined) => string | undefined;

/** The effective user. The pid of a task that has ended may be another's by now. */
export function uidOf(
  procfs: string,
  { stat, ended, metadata }: Pick<TaskTarget, 'stat' | 'ended' | 'metadata'>,
): number | undefined {
  return metadata?.uid ?? (ended ? undefined : readTaskUid(procfs, stat.pid));
}

interface Known {
  readonly identity: Identity;
  readonly metadata: TaskTarget['metadata'];
  readonly cgroup: string | undefined;
  readonly foundMs: number;
  readonly recheckMs: number;
}

function hasChanged({ identity, metadata: before }: Known, { stat, metadata }: TaskTarget): boolean {
  return (
    stat.comm !== identity.comm ||
    metadata?.execs !== before?.execs ||
    metadata?.uid !== before?.uid ||
    metadata?.cgroup !== before?.cgroup
  );
}

function hasExecuted({ identity, metadata: before }: Known, { stat, metadata }: TaskTarget): boolean {
  return before && metadata ? metadata.execs !== before.execs : stat.comm !== identity.comm;
}

/**
 * Reads /proc for a task when it is new, or is seen to have changed. No engine sees a command line rewritten,
 * and perf sees no move into a container or change of user. Those happen early in a task's life, so one that
 * runs is also read again each time that its age has doubled.
 */
export class TaskIdentities {
  private readonly known = new WeakMap<TaskTarget, Known>();

  constructor(
    private readonly procfs: string,
    private readonly classify: Classifier,
    /** Undefined when nothing depends on a task's cgroup. */
    private readonly cgroupOf: ((pid: number) => string | undefined) | undefined,
  ) {}

  /** The same object until something in it may have changed. */
  of(task: TaskTarget): Identity {
    const known = this.known.get(task);
    return (known && !hasChanged(known, task) ? known : this.read(task, known)).identity;
  }

  /** For a task that has run. Reads it again if that is due, and returns when it next is. */
  recheck(task: TaskTarget): number {
    const known = this.known.get(task);
    const isDue = !known || (!task.ended && performance.now() >= known.recheckMs);
    return (isDue ? this.read(task, known) : known).recheckMs;
  }

  private read(task: TaskTarget, known: Known | undefined): Known {
    const nowMs = performance.now();
    const { stat, metadata } = task;
    // The pid of a task that has ended may be another's by now.
    const cgroup = metadata?.cgroup ?? (task.ended ? undefined : this.cgroupOf?.(stat.pid)) ?? known?.cgroup;
    const category = this.categoryOf(task, cgroup, known);
    const residence = cgroup === undefined ? NOWHERE : residenceOf(cgroup);
    const identity = { pid: stat.pid, tid: stat.tid, comm: stat.comm, residence, category };
    const foundMs = known?.foundMs ?? nowMs;
    const fresh = { identity, metadata, cgroup, foundMs, recheckMs: 2 * nowMs - foundMs };
    this.known.set(task, fresh);
    return fresh;
  }

  /** A task that is leaving /proc shows less there than it did, so it keeps its category unless it has executed. */
  private categoryOf(
    task: TaskTarget,
    cgroup: string | undefined,
    known: Known | undefined,
  ): Identity['category'] {
    const before = known && !hasExecuted(known, task) ? known.identity : undefined;
    if (before && task.ended) return before.category;
    const category = this.classify(task, cgroup);
    return before && before.category !== category && !stillRuns(this.procfs, task.stat)
      ? before.category
      : category;
  }
}
