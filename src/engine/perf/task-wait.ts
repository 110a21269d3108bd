import { NS_PER_TICK } from '../../host/cpu-times.js';
import { readSchedstat, type Schedstat } from '../../host/schedstat.js';
import { listThreads, type TaskStat } from '../../host/tasks.js';
import { addEstimate, type Counts, estimateOf, markIncomplete } from '../counting/counts.js';

// A task's `stat` rounds two times to ticks, and its threads' files are read a moment later.
const UNEXPLAINED_NS = 3 * NS_PER_TICK;
const UNEXPLAINED_SHARE = 0.05;

const cpuTimeOf = ({ userNs, systemNs }: TaskStat): number => userNs + systemNs;

/**
 * A thread's or a process's run-queue wait, from the `schedstat` of each thread. That file ends with its thread,
 * so the wait is unknown for a read in which threads that have ended took a notable part of the CPU time.
 */
export class TaskWait {
  private threads = new Map<number, Schedstat>();
  private cpuNs: number;

  constructor(
    private readonly procfs: string,
    private readonly counter: number,
    private readonly isProcess: boolean,
    stat: TaskStat,
  ) {
    this.cpuNs = cpuTimeOf(stat);
    this.advance(stat);
  }

  /** For a task that has run. `stat` has just been read. */
  addTo(delta: Counts, stat: TaskStat): void {
    const { runNs, waitNs } = this.advance(stat);
    const cpuNs = cpuTimeOf(stat) - this.cpuNs;
    this.cpuNs += cpuNs;
    addEstimate(delta, this.counter, waitNs);
    const isExplained = cpuNs - runNs <= UNEXPLAINED_NS + UNEXPLAINED_SHARE * cpuNs;
    if (!isExplained || this.threads.size === 0) markIncomplete(delta, this.counter);
  }

  /** For a task that has ended, and taken its last wait with it. */
  addEndTo(delta: Counts, cpuTime: number): void {
    if (estimateOf(delta, cpuTime) > UNEXPLAINED_NS) markIncomplete(delta, this.counter);
  }

  private advance({ pid, tid, threadCount }: TaskStat): Schedstat {
    const before = this.threads;
    const isAlone = !this.isProcess || threadCount === 1;
    const listed = isAlone ? [] : listThreads(this.procfs, pid);
    const tids = listed.length > 0 ? listed : new Set(isAlone ? [tid] : before.keys());
    this.threads = new Map();
    let [runNs, waitNs] = [0, 0];
    for (const id of tids) {
      const earlier = before.get(id);
      // A thread that cannot be read just now must not pass for a new one later.
      const now = readSchedstat(this.procfs, pid, id) ?? earlier;
      if (!now) continue;
      this.threads.set(id, now);
      runNs += Math.max(0, now.runNs - (earlier?.runNs ?? 0));
      waitNs += Math.max(0, now.waitNs - (earlier?.waitNs ?? 0));
    }
    return { runNs, waitNs };
  }
}
