import { isDead, listThreads, readTaskStat, type TaskStat } from '../../host/tasks.js';
import { forEachPaced, Pacer } from '../../support/pacer.js';
import { waitCounter } from '../accounted/mode-times.js';
import { descriptorsFor } from '../counting/counter-bank.js';
import { resetCounts } from '../counting/counts.js';
import { ProcessScan } from '../process-scan.js';
import type { SkipReason, TargetCount } from '../status.js';
import type { CountedTask, TaskContext, TaskKind } from './counted-task.js';
import { TaskSlot } from './task-slot.js';

// A target keeps its descriptors for this long after it ran, so that they do not go round and round.
export const IDLE_AFTER_MS = 5000;
/** A task that wakes and gets no CPU counts nothing, so each read looks at this many tasks in turn. */
const IDLE_LOOKS = 64;

/** Counters on every wanted process and thread, as far as the descriptors go. */
export class TaskCounters {
  private readonly scanner: ProcessScan;
  /** By pid, then by tid; the whole process is under 0. */
  private readonly processes = new Map<number, Map<number, TaskSlot>>();
  private readonly slots = new Set<TaskSlot>();
  private readonly sizes = { process: 0, thread: 0 };
  /** The slots that have no counters. */
  private readonly waiting = new Set<TaskSlot>();
  private readonly reported = new Set<CountedTask>();
  private scanned: { began: TaskStat[]; ended: number[] } = { began: [], ended: [] };
  /** The slots to evict, the longest idle last. They are listed once per read, and only in a shortage. */
  private idleSlots: TaskSlot[] | undefined;
  private reads = 0;
  evictions = 0;

  constructor(private readonly context: TaskContext) {
    this.scanner = new ProcessScan(context);
  }

  targetCount(kind: TaskKind): TargetCount {
    const waiting = [...this.waiting].filter((slot) => slot.kind === kind);
    return {
      counted: this.sizes[kind] - waiting.length,
      skipped: waiting.flatMap(({ skipReason }) => skipReason ?? []),
    };
  }

  /** What it would take to count the tasks that wait for descriptors. */
  get missingDescriptors(): number {
    const waiting = [...this.waiting].filter(({ skipReason }) => skipReason === 'descriptors');
    return waiting.reduce((sum, slot) => sum + this.needOf(slot), 0);
  }

  /** To be called before each read of the bank, which then gives the final counts of the tasks found ended. */
  async prepare(): Promise<void> {
    for (const task of this.reported) {
      resetCounts(task.delta);
      task.changed = false;
    }
    this.reported.clear();
    this.scanned = await this.scanner.scan();
  }

  /** To be called after each read of the bank. */
  async collect(nowMs: number): Promise<CountedTask[]> {
    const activePids = new Set<number>();
    for (const pid of this.scanned.ended) this.dropProcess(pid);
    const pacer = new Pacer();
    const turns = Math.ceil(this.slots.size / IDLE_LOOKS);
    const turn = waitCounter(this.context) === undefined ? -1 : this.reads++ % turns;
    let position = 0;
    for (const slot of this.slots) {
      const task = slot.counted;
      const hasTurn = position++ % turns === turn && task !== undefined;
      const isActive = task?.changed || task?.mayHaveLostCounters || slot.isDue(nowMs);
      if (!isActive && !hasTurn && !task?.mayBeWaiting) continue;
      if (isActive) activePids.add(slot.stat.pid);
      this.review(slot, nowMs);
      if (pacer.isDue()) await pacer.rest();
    }
    for (const stat of this.scanned.began) {
      this.processes.set(stat.pid, new Map());
      if (this.context.wanted.processes) this.add('process', stat);
      activePids.add(stat.pid);
    }
    // Only a process that ran can have new threads.
    if (this.context.wanted.threads) await forEachPaced(activePids, (pid) => this.findThreads(pid));
    await this.attachDue(nowMs);
    return [...this.reported];
  }

  private review(slot: TaskSlot, nowMs: number): void {
    const task = slot.counted;
    const isCounted = task?.refresh(nowMs);
    if (task?.changed) this.reported.add(task);
    if (isCounted) return;
    this.detach(slot);
    if (slot.recheck()) return;
    if (slot.kind === 'thread') {
      this.dropSlot(slot);
      return;
    }
    this.dropProcess(slot.stat.pid);
    this.scanner.forget(slot.stat.pid);
  }

  private findThreads(pid: number): void {
    const { procfs } = this.context.paths;
    const known = this.processes.get(pid);
    for (const tid of known ? listThreads(procfs, pid) : []) {
      const stat = known?.has(tid) ? undefined : readTaskStat(procfs, pid, tid);
      if (stat && !isDead(stat, false)) this.add('thread', stat);
    }
  }

  private async attachDue(nowMs: number): Promise<void> {
    // The youngest are the likeliest to be busy soon, and kernel threads the least missed.
    const due = [...this.waiting]
      .filter((slot) => slot.isDue(nowMs))
      .sort((a, b) => Number(b.busy) - Number(a.busy) || b.stat.startTime - a.stat.startTime);
    this.idleSlots = undefined;
    await forEachPaced(due, (slot) => {
      if (slot.busy && slot.skipReason !== 'forbidden') this.evictIdle(this.needOf(slot), nowMs);
      const task = slot.attach(nowMs);
      if (!task) return;
      if (slot.busy) task.activeMs = nowMs;
      this.waiting.delete(slot);
      this.reported.add(task);
    });
  }

  private evictIdle(needed: number, nowMs: number): void {
    const { bank, wanted } = this.context;
    if (bank.free >= needed || wanted.keepIdleCounters) return;
    const activeMs = (slot: TaskSlot): number => slot.counted?.activeMs ?? nowMs;
    this.idleSlots ??= [...this.slots]
      .filter((slot) => nowMs - activeMs(slot) > IDLE_AFTER_MS)
      .sort((a, b) => activeMs(b) - activeMs(a) || b.stat.startTime - a.stat.startTime);
    if (this.idleSlots.reduce((sum, slot) => sum + this.needOf(slot), bank.free) < needed) return;
    for (
      let idle = this.idleSlots.pop();
      idle;
      idle = bank.free < needed ? this.idleSlots.pop() : undefined
    ) {
      this.detach(idle, 'descriptors');
      this.evictions++;
    }
  }

  private needOf({ kind, stat }: TaskSlot): number {
    return descriptorsFor(this.context.groups) * (kind === 'process' ? stat.threadCount : 1);
  }

  private add(kind: TaskKind, stat: TaskStat): void {
    const slot = new TaskSlot(kind, stat, this.context);
    this.slots.add(slot);
    this.waiting.add(slot);
    this.sizes[kind]++;
    this.processes.get(stat.pid)?.set(kind === 'process' ? 0 : stat.tid, slot);
  }

  private dropSlot(slot: TaskSlot): void {
    this.detach(slot);
    this.slots.delete(slot);
    this.waiting.delete(slot);
    this.sizes[slot.kind]--;
    this.processes.get(slot.stat.pid)?.delete(slot.kind === 'process' ? 0 : slot.stat.tid);
  }

  private dropProcess(pid: number): void {
    for (const slot of this.processes.get(pid)?.values() ?? []) this.dropSlot(slot);
    this.processes.delete(pid);
  }

  private detach(slot: TaskSlot, reason?: SkipReason): void {
    const task = slot.detach(reason);
    if (task) this.reported.add(task);
    this.waiting.add(slot);
  }
}
