import { constants } from 'node:os';
import { readAffinity } from '../../host/affinity.js';
import { NS_PER_TICK } from '../../host/cpu-times.js';
import { isDead, listThreads, readTaskStat, type TaskStat, taskExists } from '../../host/tasks.js';
import { addModeTimes, modeCounters, waitCounter } from '../accounted/mode-times.js';
import { TaskWait } from '../accounted/schedstat-wait.js';
import type { EngineContext } from '../context.js';
import { type CounterBank, descriptorsFor } from '../counting/counter-bank.js';
import type { CounterSet } from '../counting/counter-set.js';
import { blankCounts, type Counts, markIncomplete } from '../counting/counts.js';
import type { DeltaSink } from '../counting/layer.js';
import type { Errno } from '../kernel/kernel.js';
import { countersOf, type GroupLayout } from '../probe/layout.js';
import type { TaskTarget } from '../reading.js';

const { ESRCH, EMFILE } = constants.errno;
const ATTACH_ATTEMPTS = 4;

export type TaskKind = 'process' | 'thread';

export interface TaskContext extends EngineContext {
  readonly bank: CounterBank;
  readonly groups: readonly GroupLayout[];
}

/** The task's present stat, the old one if that cannot be read, or undefined when the task has ended. */
export function rereadStat(procfs: string, kind: TaskKind, before: TaskStat): TaskStat | undefined {
  const { pid, tid, startTime } = before;
  const stat = readTaskStat(procfs, pid, kind === 'thread' ? tid : undefined);
  if (!stat) return taskExists(procfs, pid, tid) ? before : undefined;
  return stat.startTime === startTime && !isDead(stat, kind === 'process') ? stat : undefined;
}

export function ticksBetween(before: TaskStat, after: TaskStat): number {
  return (after.userNs + after.systemNs - before.userNs - before.systemNs) / NS_PER_TICK;
}

function hasExecuted(before: TaskStat, after: TaskStat): boolean {
  // A task that is exiting has no stack.
  return after.stackStart !== before.stackStart && after.stackStart !== 0;
}

/** The counters on one thread, or on all the threads of one process. */
export class CountedTask implements TaskTarget, DeltaSink {
  readonly delta: Counts;
  sinceMs = 0;
  /** When it was last seen to have run. */
  activeMs = Number.NEGATIVE_INFINITY;
  changed = false;
  ended = false;
  /** Whether to look at it after the next read even if it counted nothing, as an exec may have ended its counters. */
  mayHaveLostCounters = false;
  private readonly sets = new Map<number, CounterSet>();
  private wait: TaskWait | undefined;

  constructor(
    readonly kind: TaskKind,
    public stat: TaskStat,
    private readonly context: TaskContext,
  ) {
    const { plan, groups } = context;
    const times = [...modeCounters(plan), waitCounter(context) ?? []].flat();
    this.delta = blankCounts(plan.counters.length, [...countersOf(groups), ...times]);
  }

  /** Whether to look at it after the next read even if it counted nothing, as it may be getting no CPU. */
  get mayBeWaiting(): boolean {
    return this.wait?.hasRunnable === true;
  }

  /** Counts all of the task or nothing. ESRCH means that there is nothing to count. */
  attach(): 0 | Errno {
    const { bank, groups, paths } = this.context;
    for (let attempt = 1; ; attempt++) {
      const tids = this.threads();
      const errno = tids.length * descriptorsFor(groups) > bank.free ? -EMFILE : this.attachThreads(tids);
      // A thread born meanwhile may have inherited all of the counters, some, or none.
      const raced = errno === 0 && this.inherits && this.threads().some((tid) => !tids.includes(tid));
      if (errno === 0 && (!raced || attempt === ATTACH_ATTEMPTS)) {
        if (raced) bank.errors.open++;
        this.sinceMs = performance.now();
        // Since its stat was read, the task may have called exec, or left its id to another.
        const stat = this.sets.size > 0 ? rereadStat(paths.procfs, this.kind, this.stat) : undefined;
        if (stat) this.begin(stat);
        else this.detach();
        return stat ? 0 : -ESRCH;
      }
      this.detach();
      if (errno < 0) return errno;
    }
  }

  detach(): void {
    for (const set of this.sets.values()) this.context.bank.close(set);
    this.sets.clear();
  }

  /** Closes its counters for good, after their last read. */
  end(): void {
    this.detach();
    this.ended = true;
    this.wait?.addEndTo(this.delta, this.context.plan.cpuTime);
  }

  /** Brings `stat` up to date after a read. Returns false when the counters are of no more use. */
  refresh(nowMs: number): boolean {
    const { paths, plan, wanted } = this.context;
    const before = this.stat;
    const after = rereadStat(paths.procfs, this.kind, before);
    if (!after) return false;
    // A thread that calls exec takes the leader's id and start time, while the leader's counters end with it.
    const mayBeReplaced = !this.inherits && hasExecuted(before, after);
    if (mayBeReplaced && before.threadCount > 1 && this.kind === 'thread') return false;
    if (!this.changed && (mayBeReplaced || ticksBetween(before, after) >= 2)) return false;
    this.changed ||= this.wait !== undefined && (after.state === 'R' || this.mayBeWaiting);
    if (!this.changed) return true;
    addModeTimes(this.delta, plan, before, after === before ? undefined : after);
    this.wait?.addTo(this.delta, after);
    this.stat = after;
    this.activeMs = nowMs;
    const leaderLostThreads = after.tid === after.pid && after.threadCount < before.threadCount;
    // The kernel also takes the counters off a task that gains privileges by an exec.
    this.mayHaveLostCounters = after.comm !== before.comm || (!this.inherits && leaderLostThreads);
    if (mayBeReplaced) {
      this.detach();
      return this.attach() === 0;
    }
    if (this.kind === 'process' && !this.inherits) this.followThreads();
    if (wanted.cpuList?.includes(after.lastCpu) ?? true) return true;
    const allowed = this.threads();
    return !listThreads(paths.procfs, after.pid).some((tid) => this.sets.has(tid) && !allowed.includes(tid));
  }

  private begin(stat: TaskStat): void {
    const counter = waitCounter(this.context);
    this.stat = stat;
    if (counter !== undefined)
      this.wait = new TaskWait(this.context.paths.procfs, counter, this.kind === 'process', stat);
  }

  private get inherits(): boolean {
    return this.kind === 'process' && this.context.layout.inheritsThreads;
  }

  /** Reading a running thread's counters interrupts its CPU, so those pinned outside the CPU list are left out. */
  private threads(): number[] {
    const { paths, wanted } = this.context;
    const { pid, tid } = this.stat;
    const tids = this.kind === 'thread' ? [tid] : listThreads(paths.procfs, pid);
    const { cpuList } = wanted;
    if (!cpuList) return tids;
    return tids.filter((id) => readAffinity(paths.procfs, pid, id)?.some((cpu) => cpuList.includes(cpu)));
  }

  private attachThreads(tids: readonly number[]): 0 | Errno {
    const { bank, groups } = this.context;
    const inherit = this.inherits ? 'threads' : 'none';
    for (const tid of tids) {
      const opened = bank.open(groups, { layer: this.kind, pid: tid, cpu: -1, inherit }, this);
      if (typeof opened !== 'number') this.sets.set(tid, opened);
      else if (opened !== -ESRCH) return opened;
    }
    return 0;
  }

  /** Before Linux 5.13 each new thread needs counters of its own, from when it is first seen. */
  private followThreads(): void {
    const tids = this.threads();
    for (const [tid, set] of this.sets) {
      if (tids.includes(tid)) continue;
      this.context.bank.close(set);
      this.sets.delete(tid);
    }
    if (this.attachThreads(tids.filter((tid) => !this.sets.has(tid))) === 0) return;
    for (const counter of countersOf(this.context.groups)) markIncomplete(this.delta, counter);
  }
}
