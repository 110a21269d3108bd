import { isDead, readTaskStat, type TaskStat } from '../../host/tasks.js';
import { forEachPaced, Pacer } from '../../support/pacer.js';
import { modeCounters } from '../accounted/mode-times.js';
import type { EngineContext } from '../context.js';
import { addCounts, type Counts, estimateOf, markIncomplete, resetCounts } from '../counting/counts.js';
import type { TaskReading } from '../reading.js';
import type { Charge } from './charge.js';
import { ChargedTask, statFromCharge } from './charged-task.js';
import type { HookCounters } from './hook-counters.js';

/** The live processes, or the live threads, and what each was charged since the previous read. */
export class ChargedTasks {
  private readonly live = new Map<number, ChargedTask>();
  private readonly reported = new Set<ChargedTask>();
  private readonly unattributed: Counts;
  private readonly blank: Counts;
  private periodStartMs = performance.now();

  constructor(
    /** Whether these are processes. */
    private readonly isProcess: boolean,
    private readonly context: EngineContext,
    hook: HookCounters,
  ) {
    this.blank = hook.blank(modeCounters(context.plan));
    this.unattributed = this.blank.slice();
  }

  get size(): number {
    return this.live.size;
  }

  reset(): void {
    for (const task of this.reported) resetCounts(task.delta);
    this.reported.clear();
    resetCounts(this.unattributed);
  }

  /** Charges come in the order of their latest slices. */
  charge(charge: Charge, counts: Counts): void {
    const id = this.isProcess ? charge.pid : charge.tid;
    if (charge.pid === 0 || id === 0) {
      addCounts(this.unattributed, counts);
      if (estimateOf(counts, this.context.plan.cpuTime) > 0)
        for (const mode of modeCounters(this.context.plan)) markIncomplete(this.unattributed, mode);
      return;
    }
    const task = this.taskFor(id, charge);
    task.take(charge);
    addCounts(task.delta, counts);
    this.reported.add(task);
  }

  addUnattributed(counts: Counts): void {
    addCounts(this.unattributed, counts);
  }

  /** Matches the live tasks to those in /proc, given as the pid of each id. Charges tell nothing of idle ones. */
  async reconcile(present: ReadonlyMap<number, number>): Promise<void> {
    for (const [id, task] of this.live) if (!present.has(id)) this.end(task);
    await forEachPaced(present, ([id, pid]) => {
      if (this.live.has(id)) return;
      const stat = readTaskStat(this.context.paths.procfs, pid, this.isProcess ? undefined : id);
      if (stat && !isDead(stat, this.isProcess)) this.live.set(id, this.report(stat));
    });
  }

  async reading(nowMs: number, cgroupPath: (id: number) => string | undefined): Promise<TaskReading> {
    const pacer = new Pacer();
    for (const task of this.reported) {
      task.describe(this.context, cgroupPath);
      if (task.ended && this.live.get(task.stat.tid) === task) this.live.delete(task.stat.tid);
      if (pacer.isDue()) await pacer.rest();
    }
    this.periodStartMs = nowMs;
    return { tasks: [...this.reported], unattributed: this.unattributed };
  }

  private taskFor(id: number, charge: Charge): ChargedTask {
    const known = this.live.get(id);
    const order = known?.compare(charge) ?? 1;
    if (known && order === 0) return known;
    const task = this.report(statFromCharge(charge, this.isProcess));
    if (order < 0) {
      task.ended = true;
    } else {
      if (known) this.end(known);
      this.live.set(id, task);
    }
    return task;
  }

  private report(stat: TaskStat): ChargedTask {
    const task = new ChargedTask(this.isProcess, stat, this.blank.slice(), this.periodStartMs);
    this.reported.add(task);
    return task;
  }

  private end(task: ChargedTask): void {
    task.ended = true;
    this.reported.add(task);
  }
}
