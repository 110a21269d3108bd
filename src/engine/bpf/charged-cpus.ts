import type { EngineContext } from '../context.js';
import {
  addCounts,
  addEstimate,
  type Counts,
  estimateOf,
  markIncomplete,
  replaceCounter,
  resetCounts,
} from '../counting/counts.js';
import { knownCount } from '../counting/scaling.js';
import { clockRateOf, countsIdleLoop } from '../idle-loop.js';
import type { CpuTarget } from '../reading.js';
import type { CpuReport } from './cpu-report.js';
import type { HookCounters } from './hook-counters.js';
import { FIXED_WORD, FIXED_WORDS } from './records.js';
import type { SkippedReads } from './skipped-reads.js';

/** A CPU whose cycles are this far above its busy time at its tasks' clock rate has been polling. */
const CLOCK_RATE_MARGIN = 1.1;

const taskNs = ({ tasks }: CpuReport): number => tasks.word(FIXED_WORD.cpuNs);

/**
 * Gives each CPU the program's sums for its tasks, and for its idle loop unless that polls. What an idle loop
 * counts without polling is real work: the interrupts that it takes.
 */
export class ChargedCpus {
  /** What the idle loops added to the CPUs at the latest read. */
  readonly idleCounts: Counts;
  /** A CPU keeps its verdict through a read in which cycles had no turn. */
  private readonly polling = new WeakMap<CpuTarget, boolean>();
  /** The tasks' latest clock rate on any CPU, which also serves a CPU that has run none. */
  private clockRate = Number.NaN;
  private isFirstRead = true;

  constructor(
    private readonly context: EngineContext,
    private readonly hook: HookCounters,
  ) {
    this.idleCounts = hook.blank();
  }

  fill(cpus: readonly CpuTarget[], reports: ReadonlyMap<number, CpuReport>, skipped: SkippedReads): void {
    resetCounts(this.idleCounts);
    // A CPU that went offline and came back is two targets, and the report is the first one's.
    const byId = new Map(cpus.toReversed().map((cpu) => [cpu.cpu.id, cpu]));
    for (const cpu of cpus) {
      const isCovered = this.isFirstRead || (byId.get(cpu.cpu.id) === cpu && reports.has(cpu.cpu.id));
      if (this.hook.histograms !== 'none')
        cpu.waitHistogram =
          byId.get(cpu.cpu.id) === cpu ? reports.get(cpu.cpu.id)?.waitHistogram() : undefined;
      for (const { counter } of this.hook.fields) {
        addEstimate(cpu.delta, counter, 0);
        if (!isCovered) markIncomplete(cpu.delta, counter);
      }
    }
    this.isFirstRead = false;
    // The busiest come first, so that an idle CPU has their clock rate to go by.
    for (const [id, report] of [...reports].sort(([, a], [, b]) => taskNs(b) - taskNs(a))) {
      const cpu = byId.get(id);
      if (!cpu) continue;
      this.addSoftware(cpu, report);
      if (this.context.wanted.isolatedCpus?.includes(id)) this.markIsolated(cpu, report);
      else if (this.hook.sumsCpus) this.replaceHardware(cpu, report, skipped);
    }
  }

  private addSoftware({ delta }: CpuTarget, { tasks, idle, ahead }: CpuReport): void {
    const { hook, idleCounts } = this;
    hook.addFields(delta, tasks);
    hook.addFields(delta, ahead);
    hook.addFields(delta, idle);
    hook.addFields(idleCounts, idle);
    for (const [position, counter] of hook.untimed.entries())
      addEstimate(idleCounts, counter, idle.word(FIXED_WORDS + position));
  }

  /** An isolated CPU has no perf events. While it works, a sum of CPUs lacks its part. */
  private markIsolated({ delta }: CpuTarget, report: CpuReport): void {
    if (taskNs(report) <= this.hook.mostIsolatedNs) return;
    for (const counter of this.hook.counters) markIncomplete(delta, counter);
  }

  private replaceHardware(cpu: CpuTarget, report: CpuReport, skipped: SkippedReads): void {
    const { hook } = this;
    const measuredIdle = hook.countsOf(report.idle).slice();
    const idle = skipped.countsOf(report.idle).slice();
    const tasks = hook.countsOf(report.tasks).slice();
    // The counts of the skipped time are exact, and the tasks have what the idle loop's estimate leaves of them.
    const whileSkipped = hook.countsOf(report.skipped);
    addCounts(tasks, whileSkipped);
    for (const counter of hook.timed) {
      const ofIdle = estimateOf(idle, counter) - estimateOf(measuredIdle, counter);
      const excess = Math.max(0, ofIdle - estimateOf(whileSkipped, counter));
      addEstimate(tasks, counter, excess - ofIdle);
      addEstimate(idle, counter, -excess);
    }
    this.clockRate = clockRateOf(tasks, this.context.plan) || this.clockRate;
    const polls = this.polls(cpu, tasks, idle);
    for (const counter of hook.timed) {
      if (!replaceCounter(cpu.delta, tasks, counter)) continue;
      // The idle loop's times are left out, so that coverage is a share of the time at work.
      const interrupts = polls ? 0 : estimateOf(idle, counter);
      addEstimate(cpu.delta, counter, interrupts);
      addEstimate(this.idleCounts, counter, interrupts);
    }
  }

  private polls(cpu: CpuTarget, tasks: Counts, idle: Counts): boolean {
    const { plan } = this.context;
    const { cycles = -1 } = plan;
    const total = estimateOf(tasks, cycles) + knownCount(idle, cycles);
    const busyNs = Math.max(estimateOf(cpu.delta, plan.cpuTime), estimateOf(tasks, plan.cpuTime));
    const polls = countsIdleLoop(total, busyNs, this.clockRate * CLOCK_RATE_MARGIN);
    if (polls !== undefined) this.polling.set(cpu, polls);
    return this.polling.get(cpu) ?? false;
  }
}
