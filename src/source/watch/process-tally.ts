import { NO_TIMES, ThreadTimes } from '../../engine/accounted/schedstat-wait.js';
import { readAffinity } from '../../host/affinity.js';
import { addUsage, NO_USAGE, readProcessUsage, type Usage } from '../../host/process-usage.js';
import { listThreads, readTaskStat, type TaskStat } from '../../host/tasks.js';

export interface ThreadTally {
  comm: string;
  /** The looks between which it is known to have lived. */
  readonly firstMs: number;
  lastMs: number;
  runNs: number;
  waitNs: number;
  /** Whether it was runnable at the previous look. */
  wasRunnable: boolean;
  /** A wait that is still going on. The kernel adds a wait only at its end. */
  pendingNs: number;
}

/** What /proc tells of one process since the first look. It needs no rights. */
export class ProcessTally {
  usage: Usage = NO_USAGE;
  /** The CPUs on which it was seen to run or wait. */
  readonly cpus = new Set<number>();
  readonly threads = new Map<number, ThreadTally>();
  /** Those on which its first thread may run. */
  readonly allowedCpus: readonly number[];
  /** The threads that were new, ran or waited at the latest look. */
  activeThreads: number[] = [];
  private readonly times: ThreadTimes;
  private base: Usage | undefined;
  private lookedMs: number | undefined;
  private seenMs: number | undefined;

  /** A process that `isNew` was born after the watch began, so all its totals count. */
  constructor(
    private readonly procfs: string,
    public stat: TaskStat,
    private readonly isNew: boolean,
  ) {
    this.times = new ThreadTimes(procfs);
    this.allowedCpus = readAffinity(procfs, stat.pid, stat.pid) ?? [];
  }

  /** With `isQuick`, the threads are left unread while the process seems to sleep. Their totals keep. */
  look(stat: TaskStat, nowMs: number, isQuick: boolean): void {
    const { procfs, lookedMs } = this;
    const { pid } = stat;
    const hasRun = stat.userNs + stat.systemNs > this.stat.userNs + this.stat.systemNs;
    this.stat = stat;
    this.activeThreads = [];
    if (isQuick && lookedMs !== undefined && !hasRun && stat.state !== 'R' && stat.state !== 'D') {
      for (const thread of this.threads.values()) {
        thread.wasRunnable = false;
        if (thread.lastMs === this.seenMs) thread.lastMs = nowMs;
      }
      this.seenMs = nowMs;
      return;
    }
    const own = readProcessUsage(procfs, pid)?.own;
    if (!own) return;
    this.base ??= this.isNew ? NO_USAGE : own;
    this.usage = addUsage(own, this.base, -1);
    const elapsedNs = (nowMs - (lookedMs ?? nowMs)) * 1e6;
    for (const tid of stat.threadCount > 1 ? listThreads(procfs, pid) : [pid])
      this.lookAtThread(tid, nowMs, elapsedNs, this.isNew || lookedMs !== undefined);
    this.lookedMs = this.seenMs = nowMs;
  }

  /** The threads that have run or waited since the first look, or else all that were seen. */
  get workingThreads(): number[] {
    const working = [...this.threads].filter(
      ([, { runNs, waitNs, pendingNs }]) => runNs + waitNs + pendingNs > 0,
    );
    return working.length > 0 ? working.map(([tid]) => tid) : [this.stat.pid, ...this.threads.keys()];
  }

  get isWorking(): boolean {
    return this.sum('runNs') + this.sum('waitNs') + this.sum('pendingNs') > 0;
  }

  sum(time: 'runNs' | 'waitNs' | 'pendingNs'): number {
    let sum = 0;
    for (const thread of this.threads.values()) sum += thread[time];
    return sum;
  }

  private lookAtThread(tid: number, nowMs: number, elapsedNs: number, countsFromBirth: boolean): void {
    const { procfs, stat: ofProcess } = this;
    const isNew = !this.threads.has(tid);
    if (isNew) this.activeThreads.push(tid);
    const stat = ofProcess.threadCount > 1 ? readTaskStat(procfs, ofProcess.pid, tid) : ofProcess;
    const gained = stat && this.times.advance(ofProcess.pid, tid);
    if (!stat || !gained) return;
    // One that was born since the previous look is taken to have lived only while it was runnable.
    const firstMs = nowMs - (countsFromBirth ? (gained.runNs + gained.waitNs) / 1e6 : 0);
    const thread: ThreadTally = this.threads.get(tid) ?? {
      ...NO_TIMES,
      comm: '',
      firstMs,
      lastMs: nowMs,
      wasRunnable: false,
      pendingNs: 0,
    };
    thread.comm = stat.comm;
    thread.lastMs = nowMs;
    this.threads.set(tid, thread);
    const { runNs, waitNs } = isNew && !countsFromBirth ? NO_TIMES : gained;
    const isRunnable = stat.state === 'R';
    const isStuck = isRunnable && thread.wasRunnable && runNs + waitNs === 0;
    thread.pendingNs = isStuck ? thread.pendingNs + elapsedNs : 0;
    thread.runNs += runNs;
    thread.waitNs += waitNs;
    thread.wasRunnable = isRunnable;
    if (runNs === 0 && !isRunnable) return;
    this.cpus.add(stat.lastCpu);
    if (!isNew) this.activeThreads.push(tid);
  }
}
