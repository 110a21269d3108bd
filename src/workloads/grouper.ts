import { readParentPid, readTaskStat, stillRuns, type TaskStat } from '../host/tasks.js';
import { remember } from '../support/memo.js';
import { BY_EXECUTABLE, type GroupRule, groupName } from './group-rules.js';
import { factsReader, type Process } from './process-facts.js';

const MOST_ANCESTORS = 64;

const keyOf = ({ pid, startTime }: TaskStat): string => `${pid} ${startTime}`;

/** Gives each process its group. With `children`, one that no rule takes has the group of its parent. */
export class Grouper {
  private readonly rules: readonly GroupRule[];
  private readonly factsOf: ReturnType<typeof factsReader>;
  /** The latest group of each process, under the name that it then had. */
  private readonly latest = new Map<string, { comm: string; group: string | undefined }>();
  /** The groups that came from parents. A process keeps one when its parent ends. */
  private readonly inherited = new Map<string, string>();
  private ended = new Map<number, Process>();

  constructor(
    private readonly procfs: string,
    rules: readonly GroupRule[],
    private readonly children: boolean,
  ) {
    this.rules = rules.length > 0 ? rules : [BY_EXECUTABLE];
    this.factsOf = factsReader(procfs);
  }

  /** Takes the processes of a reading, since a parent that has left /proc may be among them. */
  beginReading(processes: readonly Process[]): void {
    if (!this.children) return;
    this.ended = new Map(processes.filter(({ ended }) => ended).map((each) => [each.stat.pid, each]));
  }

  /** Undefined when no rule takes it. */
  groupOf(process: Process, cgroup: string | undefined, depth = 0): string | undefined {
    const own = groupName(this.rules, this.factsOf(process, cgroup));
    if (!this.children) return own;
    const key = keyOf(process.stat);
    const group = own ?? this.inherited.get(key) ?? this.groupOfParent(process, depth);
    if (own === undefined && group !== undefined && !process.ended) remember(this.inherited, key, group);
    return remember(this.latest, key, { comm: process.stat.comm, group }).group;
  }

  private groupOfParent(child: Process, depth: number): string | undefined {
    const parent = depth < MOST_ANCESTORS ? this.parentOf(child) : undefined;
    if (!parent) return undefined;
    const known = this.latest.get(keyOf(parent.stat));
    if (known?.comm === parent.stat.comm) return known.group;
    return this.groupOf(parent, parent.metadata?.cgroup, depth + 1);
  }

  private parentOf({ stat, ended }: Process): Process | undefined {
    const pid = ended ? undefined : readParentPid(this.procfs, stat.pid);
    if (!pid || !stillRuns(this.procfs, stat)) return undefined;
    const live = readTaskStat(this.procfs, pid);
    // A process that is younger than the child has only taken the parent's pid.
    return [this.ended.get(pid), live && { stat: live, ended: false }].find(
      (parent) => parent && parent.stat.startTime <= stat.startTime,
    );
  }
}
