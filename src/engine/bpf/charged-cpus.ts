import { addEstimate, type Counts, estimateOf, replaceCounter, resetCounts } from '../counting/counts.js';
import { knownCount } from '../counting/scaling.js';
import type { CpuTarget, EngineContext } from '../engine.js';
import { clockRateOf, countsIdleLoop } from '../idle-loop.js';
import type { Slots } from './slots.js';
import type { CpuCharges } from './switch-program.js';

/** A CPU whose cycles are this far above its busy time at its tasks' clock rate has been polling. */
const CLOCK_RATE_MARGIN = 1.1;

/**
 * Gives each CPU the hardware counts of its tasks, and those of its idle loop unless that polls. What an idle
 * loop counts without polling is real work: the interrupts that it takes.
 */
export class ChargedCpus {
  /** What the idle loops added to the CPUs at the latest read. */
  readonly idleCounts: Counts;
  /** A CPU keeps its verdict through a read in which cycles had no turn. */
  private readonly polling = new WeakMap<CpuTarget, boolean>();
  /** The tasks' latest clock rate on any CPU, which also serves a CPU that has run none. */
  private clockRate = Number.NaN;

  constructor(
    private readonly context: EngineContext,
    private readonly slots: Slots,
  ) {
    this.idleCounts = slots.blank();
  }

  fill(cpus: readonly CpuTarget[], charges: ReadonlyMap<number, CpuCharges>): void {
    resetCounts(this.idleCounts);
    // The busiest come first, so that an idle CPU has their clock rate to go by.
    for (const [id, charged] of [...charges].sort(([, a], [, b]) => b.tasks.cpuNs - a.tasks.cpuNs)) {
      // A CPU that went offline and came back is two targets, and the charges are the first one's.
      const cpu = cpus.find((each) => each.cpu.id === id);
      if (!cpu) continue;
      const tasks = this.slots.countsOf(charged.tasks).slice();
      const idle = this.slots.countsOf(charged.idle);
      this.clockRate = clockRateOf(tasks, this.context.plan) || this.clockRate;
      const polls = this.polls(cpu, tasks, idle);
      for (const counter of this.slots.timed) {
        if (!replaceCounter(cpu.delta, tasks, counter)) continue;
        // The idle loop's times are left out, so that coverage is a share of the time at work.
        const interrupts = polls ? 0 : estimateOf(idle, counter);
        addEstimate(cpu.delta, counter, interrupts);
        addEstimate(this.idleCounts, counter, interrupts);
      }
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
