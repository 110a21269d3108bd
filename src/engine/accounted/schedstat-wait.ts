import { NS_PER_TICK } from '../../host/cpu-times.js';
import { readCpuWaits, readSchedstat, readSleepsIfRunnable, type Schedstat } from '../../host/schedstat.js';
import { listThreads, readTaskStat, type TaskStat } from '../../host/tasks.js';
import { addEstimate, type Counts, estimateOf, markIncomplete } from '../counting/counts.js';
import type { CpuTarget } from '../reading.js';

export const NO_TIMES: Schedstat = { runNs: 0, waitNs: 0 };

export function addTimes(a: Schedstat, b: Schedstat): Schedstat {
  return { runNs: a.runNs + b.runNs, waitNs: a.waitNs + b.waitNs };
}

/** Follows threads' `schedstat` files, and gives what each has gained since it was last read. */
export class ThreadTimes {
  private readonly latest = new Map<number, Schedstat>();

  constructor(private readonly procfs: string) {}

  get tids(): number[] {
    return [...this.latest.keys()];
  }

  /** A thread's first read gives all its time since its birth. Undefined if its file cannot be read. */
  advance(pid: number, tid: number): Schedstat | undefined {
    const now = readSchedstat(this.procfs, pid, tid);
    return now && this.advanceTo(tid, now);
  }

  /** The same for times that were read elsewhere, as at a command's end. */
  advanceTo(tid: number, now: Schedstat): Schedstat {
    const before = this.latest.get(tid) ?? NO_TIMES;
    this.latest.set(tid, now);
    return { runNs: Math.max(0, now.runNs - before.runNs), waitNs: Math.max(0, now.waitNs - before.waitNs) };
  }

  /** A later thread with this id starts from zero. */
  forget(tid: number): void {
    this.latest.delete(tid);
  }
}

/** A thread that ran for longer may have lost the rest of its time to interrupts or to a hypervisor. */
const STARVED_SHARE = 0.05;

/**
 * The kernel adds a wait to `schedstat` only at its end. But a thread that was runnable at two looks, and did not
 * sleep in between, has waited whenever it did not run. That part is given at once, and taken off what comes later.
 */
class OngoingWaits {
  private readonly runnable = new Map<number, { readonly sleeps: number; readonly atMs: number }>();
  private readonly aheadNs = new Map<number, number>();

  constructor(private readonly procfs: string) {}

  get hasRunnable(): boolean {
    return this.runnable.size > 0;
  }

  /** A thread's wait since the previous look, given what its `schedstat` has gained. */
  waitNs(task: TaskStat, tid: number, gained: Schedstat): number {
    const before = this.runnable.get(tid);
    const sleeps = this.mayBeRunnable(task, tid, gained)
      ? readSleepsIfRunnable(this.procfs, task.pid, tid)
      : undefined;
    const atMs = performance.now();
    if (sleeps === undefined) this.runnable.delete(tid);
    else this.runnable.set(tid, { sleeps, atMs });
    const awakeNs = before && before.sleeps === sleeps ? Math.round((atMs - before.atMs) * 1e6) : 0;
    const leastNs = gained.runNs < awakeNs * STARVED_SHARE ? awakeNs - gained.runNs : 0;
    const owedNs = gained.waitNs - (this.aheadNs.get(tid) ?? 0);
    const waitNs = Math.max(owedNs, leastNs);
    if (waitNs > owedNs) this.aheadNs.set(tid, waitNs - owedNs);
    else this.aheadNs.delete(tid);
    return waitNs;
  }

  forget(tid: number): void {
    this.runnable.delete(tid);
    this.aheadNs.delete(tid);
  }

  /** Threads that have slept throughout cost no further file. */
  private mayBeRunnable(task: TaskStat, tid: number, { runNs }: Schedstat): boolean {
    if (tid === task.tid) return task.state === 'R';
    return this.runnable.has(tid) || (runNs > 0 && readTaskStat(this.procfs, task.pid, tid)?.state === 'R');
  }
}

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
  private readonly ongoing: OngoingWaits;
  private cpuNs: number;

  constructor(
    private readonly procfs: string,
    private readonly counter: number,
    private readonly isProcess: boolean,
    stat: TaskStat,
  ) {
    this.threads = new ThreadTimes(procfs);
    this.ongoing = new OngoingWaits(procfs);
    this.cpuNs = cpuTimeOf(stat);
    this.advance(stat);
  }

  /** Whether a thread was runnable at the latest look, and so may be waiting still. */
  get hasRunnable(): boolean {
    return this.ongoing.hasRunnable;
  }

  /** For a task that has run or is runnable. `stat` has just been read. */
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

  private advance(stat: TaskStat): Schedstat {
    const { pid, tid, threadCount } = stat;
    const { threads, ongoing } = this;
    const isAlone = !this.isProcess || threadCount === 1;
    const listed = isAlone ? [tid] : listThreads(this.procfs, pid);
    // Threads that cannot be listed or read just now must not pass for new ones later.
    const live = new Set(listed.length > 0 ? listed : threads.tids);
    for (const id of threads.tids.filter((known) => !live.has(known))) {
      threads.forget(id);
      ongoing.forget(id);
    }
    return [...live].reduce((sum, id) => {
      const gained = threads.advance(pid, id);
      return gained ? addTimes(sum, { ...gained, waitNs: ongoing.waitNs(stat, id, gained) }) : sum;
    }, NO_TIMES);
  }
}

/** The time that tasks have waited for each CPU, from /proc/schedstat. */
export class CpuWait {
  private readonly waitNs = new WeakMap<CpuTarget, number>();

  constructor(
    private readonly procfs: string,
    private readonly counter: number,
  ) {}

  addTo(cpus: readonly CpuTarget[]): void {
    const waits = readCpuWaits(this.procfs);
    for (const target of cpus) {
      const ns = waits.get(target.cpu.id);
      if (ns === undefined) {
        markIncomplete(target.delta, this.counter);
        continue;
      }
      addEstimate(target.delta, this.counter, Math.max(0, ns - (this.waitNs.get(target) ?? ns)));
      this.waitNs.set(target, ns);
    }
  }
}
