import { NS_PER_TICK } from '../../host/cpu-times.js';
import type { Schedstat } from '../../host/schedstat.js';
import { listThreads, type TaskStat } from '../../host/tasks.js';
import { addEstimate, type Counts, estimateOf, markIncomplete } from '../counting/counts.js';
import { addTimes, NO_TIMES, ThreadTimes } from './thread-times.js';

// A task's `stat` rounds two times to ticks, and its threads' files are read a moment later.
const UNEXPLAINED_NS = 3 * NS_PER_TICK;
const UNEXPLAINED_SHARE = 0.05;

const cpuTimeOf = ({ userNs, systemNs }: TaskStat): number => userNs + systemNs;

/**
 * A thread's or a process's run-queue wait, from the `schedstat` of each thread. That file ends with its thread,
 * so the wait is unknown for a read in which threads that have ended took a notable part of the CPU time.
 */
export class TaskWait {
  private readonly threads: ThreadTimes;
  private cpuNs: number;

  constructor(
    private readonly procfs: string,
    private readonly counter: number,
    private readonly isProcess: boolean,
    stat: TaskStat,
  ) {
    this.threads = new ThreadTimes(procfs);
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
    if (!isExplained || this.threads.tids.length === 0) markIncomplete(delta, this.counter);
  }

  /** For a task that has ended, and taken its last wait with it. */
  addEndTo(delta: Counts, cpuTime: number): void {
    if (estimateOf(delta, cpuTime) > UNEXPLAINED_NS) markIncomplete(delta, this.counter);
  }

  private advance({ pid, tid, threadCount }: TaskStat): Schedstat {
    const { threads } = this;
    const isAlone = !this.isProcess || threadCount === 1;
    const listed = isAlone ? [tid] : listThreads(this.procfs, pid);
    // Threads that cannot be listed or read just now must not pass for new ones later.
    const live = new Set(listed.length > 0 ? listed : threads.tids);
    for (const id of threads.tids) if (!live.has(id)) threads.forget(id);
    return [...live].reduce((sum, id) => addTimes(sum, threads.advance(pid, id) ?? NO_TIMES), NO_TIMES);
  }
}
