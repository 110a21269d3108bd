import { addWaits } from '../../events/wait-histogram.js';
import { isDead, readTaskStat, type TaskStat } from '../../host/tasks.js';
import { forEachPaced } from '../../support/pacer.js';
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
  private reported: ChargedTask[] = [];
  /** The tasks that a charge of this read told something new of, or whose CPU time is due to be split. */
  private readonly changed = new Set<ChargedTask>();
  /** The names of those that ended in this read and in the one before. A wait is sampled after its holder ran. */
  private endedNames = [new Map<number, string>(), new Map<number, string>()] as const;
  /** The charges of tasks that were not known, which wait until all others have been added. */
  private births: { readonly charge: Charge; readonly counts: Counts }[] = [];
  private readonly unattributed: Counts;
  /** The delta of every task that has not run yet, as most of a host's never do. */
  private readonly zeros: Counts;
  private readonly modes: readonly number[];
  private readonly hasHistograms: boolean;
  private unattributedWaits: Float64Array | undefined;
  private periodStartMs = performance.now();

  constructor(
    private readonly isProcess: boolean,
    private readonly context: EngineContext,
    private readonly hook: HookCounters,
  ) {
    this.modes = modeCounters(context.plan);
    this.zeros = hook.blank(this.modes);
    this.unattributed = this.zeros.slice();
    this.hasHistograms = hook.hasHistogramsFor(isProcess ? 'processes' : 'threads');
  }

  get size(): number {
    return this.live.size;
  }

  commOf(id: number): string | undefined {
    return this.live.get(id)?.stat.comm ?? this.endedNames[0].get(id) ?? this.endedNames[1].get(id);
  }

  reset(): void {
    this.endedNames = [new Map(), this.endedNames[0]];
    for (const task of this.reported) {
      task.delta.set(this.zeros);
      task.waitHistogram?.fill(0);
      task.isReported = false;
    }
    this.reported = [];
    resetCounts(this.unattributed);
    this.unattributedWaits?.fill(0);
  }

  charge(charge: Charge, counts: Counts): void {
    const id = this.isProcess ? charge.pid : charge.tid;
    const task = this.live.get(id);
    if (task?.compare(charge) === 0) this.add(task, charge, counts);
    else if (id !== 0) this.births.push({ charge: charge.copy(), counts: counts.slice() });
    else {
      addCounts(this.unattributed, counts);
      if (this.hasHistograms)
        this.unattributedWaits = addWaits(this.unattributedWaits, this.hook.histogramOf(charge));
      if (estimateOf(counts, this.context.plan.cpuTime) > 0)
        for (const mode of this.modes) markIncomplete(this.unattributed, mode);
    }
  }

  addUnattributed(counts: Counts): void {
    addCounts(this.unattributed, counts);
  }

  /** A renamed cgroup keeps its id, so each task's next charge must be looked at. */
  forgetCgroups(): void {
    for (const task of this.live.values()) task.cgroupId = -1;
  }

  /** Matches the live tasks to those in /proc, given as the pid of each id. Charges tell nothing of idle ones. */
  async reconcile(present: ReadonlyMap<number, number>): Promise<void> {
    await this.addBirths();
    for (const [id, task] of this.live) if (!present.has(id)) this.end(task);
    await forEachPaced(present, ([id, pid]) => {
      if (this.live.has(id)) return;
      const stat = readTaskStat(this.context.paths.procfs, pid, this.isProcess ? undefined : id);
      if (stat && !isDead(stat, this.isProcess)) this.live.set(id, this.begin(stat));
    });
  }

  async reading(nowMs: number, cgroupPath: (id: number) => string | undefined): Promise<TaskReading> {
    await this.addBirths();
    await forEachPaced(this.changed, (task) => {
      if (task.news) task.describe(task.news, this.context, cgroupPath(task.news.cgroup));
      if (task.needsSplit) task.splitCpuTime(this.context);
      if (!task.ended) return;
      task.noteExit();
      this.endedNames[0].set(task.stat.tid, task.stat.comm);
      if (this.live.get(task.stat.tid) === task) this.live.delete(task.stat.tid);
    });
    this.changed.clear();
    this.periodStartMs = nowMs;
    return {
      tasks: this.reported,
      unattributed: this.unattributed,
      unattributedWaits: this.unattributedWaits,
    };
  }

  private add(task: ChargedTask, charge: Charge, counts: Counts): void {
    task.take(charge);
    if (this.modes.length > 0) task.unsplitNs += estimateOf(counts, this.context.plan.cpuTime);
    if (task.news || task.ended || task.needsSplit) this.changed.add(task);
    if (task.delta === this.zeros) task.delta = this.zeros.slice();
    if (task.isReported || this.modes.length > 0) addCounts(task.delta, counts);
    else task.delta.set(counts);
    if (this.hasHistograms) task.waitHistogram = addWaits(task.waitHistogram, this.hook.histogramOf(charge));
    this.report(task);
  }

  /** The earliest go first, so that a reused id ends one task before it begins the next. */
  private async addBirths(): Promise<void> {
    const births = this.births.sort((a, b) => a.charge.latestNs - b.charge.latestNs);
    this.births = [];
    await forEachPaced(births, ({ charge, counts }) => this.add(this.taskFor(charge), charge, counts));
  }

  private taskFor(charge: Charge): ChargedTask {
    const id = this.isProcess ? charge.pid : charge.tid;
    const known = this.live.get(id);
    const order = known?.compare(charge) ?? 1;
    if (known && order === 0) return known;
    const task = this.begin(statFromCharge(charge, this.isProcess));
    if (order < 0) {
      task.ended = true;
    } else {
      if (known) this.end(known);
      this.live.set(id, task);
    }
    return task;
  }

  private begin(stat: TaskStat): ChargedTask {
    const task = new ChargedTask(this.isProcess, stat, this.zeros, this.periodStartMs);
    this.report(task);
    return task;
  }

  private end(task: ChargedTask): void {
    task.ended = true;
    this.changed.add(task);
    this.report(task);
  }

  private report(task: ChargedTask): void {
    if (!task.isReported) this.reported.push(task);
    task.isReported = true;
  }
}
