import {
  ABSENT,
  addEstimate,
  type Counts,
  cellOf,
  copyCounter,
  ESTIMATE,
  raiseState,
  resetCounts,
  STATE,
} from '../counting/counts.js';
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
  /** The tasks' latest clock rate on any CPU, for a CPU that has run none. */
  private clockRate = Number.NaN;

  constructor(
    private readonly context: EngineContext,
    private readonly slots: Slots,
  ) {
    this.idleCounts = slots.blank();
  }

  fill(cpus: readonly CpuTarget[], charges: ReadonlyMap<number, CpuCharges>): void {
    resetCounts(this.idleCounts);
    const unclaimed = new Map(charges);
    const counted = cpus.flatMap((cpu) => {
      const charged = unclaimed.get(cpu.cpu.id);
      // A CPU that went offline and came back is two targets, and the charges are the first one's.
      if (!charged || !unclaimed.delete(cpu.cpu.id)) return [];
      return {
        cpu,
        tasks: this.slots.timedCountsOf(charged.tasks),
        idle: this.slots.timedCountsOf(charged.idle),
      };
    });
    const rates = counted.map(({ tasks }) => clockRateOf(tasks, this.context.plan));
    this.clockRate = rates.find((rate) => rate > 0) ?? this.clockRate;
    counted.forEach(({ cpu, tasks, idle }, at) => {
      const polls = this.polls(cpu, tasks, idle, rates[at] || this.clockRate);
      for (const counter of this.slots.timed) {
        const state = cellOf(cpu.delta, counter, STATE);
        if (state === ABSENT) continue;
        copyCounter(cpu.delta, tasks, counter);
        raiseState(cpu.delta, counter, state);
        // The idle loop's times are left out, so that coverage is a share of the time at work.
        const interrupts = polls ? 0 : cellOf(idle, counter, ESTIMATE);
        addEstimate(cpu.delta, counter, interrupts);
        addEstimate(this.idleCounts, counter, interrupts);
      }
    });
  }

  private polls(cpu: CpuTarget, tasks: Counts, idle: Counts, clockRate: number): boolean {
    const { plan } = this.context;
    const { cycles = -1 } = plan;
    const total = cellOf(tasks, cycles, ESTIMATE) + knownCount(idle, cycles);
    const busyNs = Math.max(cellOf(cpu.delta, plan.cpuTime, ESTIMATE), cellOf(tasks, plan.cpuTime, ESTIMATE));
    const polls =
      countsIdleLoop(total, busyNs, clockRate * CLOCK_RATE_MARGIN) ?? this.polling.get(cpu) ?? false;
    this.polling.set(cpu, polls);
    return polls;
  }
}
