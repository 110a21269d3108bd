import { constants } from 'node:os';
import type { TaskStat } from '../../host/tasks.js';
import { skipReasonOf } from '../probe/diagnosis.js';
import { nextCheckMs } from '../process-scan.js';
import type { SkipReason } from '../status.js';
import { CountedTask, rereadStat, type TaskContext, type TaskKind, ticksBetween } from './counted-task.js';

// Watching a task without counters costs a file read, so it is not done at every scrape.
const SHORTAGE_RECHECK_MS = 1000;

/** A live task, which has counters or waits for them. */
export class TaskSlot {
  counted: CountedTask | undefined;
  skipReason: SkipReason | undefined;
  /** Whether it was seen to run while it waited. */
  busy: boolean;
  private readonly foundMs = performance.now();
  private recheckMs = 0;

  constructor(
    readonly kind: TaskKind,
    public stat: TaskStat,
    private readonly context: TaskContext,
  ) {
    this.busy = stat.state === 'R';
  }

  isDue(nowMs: number): boolean {
    return !this.counted && this.recheckMs <= nowMs;
  }

  /** Looks at a waiting task again. Returns false when it has ended. */
  recheck(): boolean {
    const stat = rereadStat(this.context.paths.procfs, this.kind, this.stat);
    if (!stat) return false;
    this.busy = stat.state === 'R' || ticksBetween(this.stat, stat) > 0;
    this.stat = stat;
    return true;
  }

  attach(nowMs: number): CountedTask | undefined {
    const task = new CountedTask(this.kind, this.stat, this.context);
    const errno = task.attach();
    this.counted = errno === 0 ? task : undefined;
    this.skipReason = errno === 0 || errno === -constants.errno.ESRCH ? undefined : skipReasonOf(errno);
    this.recheckMs =
      this.skipReason === 'descriptors' ? nowMs + SHORTAGE_RECHECK_MS : nextCheckMs(this.foundMs, nowMs);
    return this.counted;
  }

  /** Ends the target, so that its series does not pass the time without counters off as idle. */
  detach(reason?: SkipReason): CountedTask | undefined {
    const task = this.counted;
    if (!task) return undefined;
    task.end();
    this.stat = task.stat;
    this.counted = undefined;
    this.skipReason = reason;
    this.recheckMs = reason ? performance.now() + SHORTAGE_RECHECK_MS : 0;
    return task;
  }
}
