// With idle=poll or haltpoll, and on some Arm cores, cycles go on counting while a CPU is idle.
import { NS_PER_TICK } from '../host/cpu-times.js';
import type { Plan } from '../plan/plan.js';
import { type Counts, cellOf, ESTIMATE } from './counting/counts.js';
import { knownCount } from './counting/scaling.js';

/** With less CPU time than this, the tasks' cycles give no clock rate. */
const LEAST_TASK_NS = 1e6;

/** The cycles for each nanosecond of these tasks, or NaN if that is not known. */
export function clockRateOf(tasks: Counts, plan: Plan): number {
  const cpuNs = cellOf(tasks, plan.cpuTime, ESTIMATE);
  return cpuNs < LEAST_TASK_NS ? Number.NaN : knownCount(tasks, plan.cycles ?? -1) / cpuNs;
}

/**
 * Whether a CPU counted more cycles than its busy time holds at this clock rate. Undefined if that cannot be
 * told. Busy time includes interrupts, and is known only to a tick.
 */
export function countsIdleLoop(cycles: number, busyNs: number, clockRate: number): boolean | undefined {
  const mostCycles = (busyNs + NS_PER_TICK) * clockRate;
  return Number.isNaN(cycles + mostCycles) ? undefined : cycles > mostCycles;
}
