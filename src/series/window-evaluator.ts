import {
  CELLS,
  COMPLETE,
  type Counts,
  coverageOf,
  ENABLED,
  ESTIMATE,
  RUNNING,
  STATE,
} from '../engine/counting/counts.js';
import { withUnscheduled } from '../engine/counting/scaling.js';
import type { Plan } from '../plan/plan.js';
import { type Frame, UNKNOWN } from '../screens/frame.js';
import type { SeriesRow } from './scope-table.js';
import type { Totals } from './totals.js';

// A CPU's busy time is known to 10 ms. Below this, cycles over it would be a made-up frequency.
const LEAST_DIVISIBLE_CPU_NS = 200e6;

/** Turns a series' counts in one window into its gauges. */
export class WindowEvaluator {
  private readonly frame: Frame;
  /** By gauge, whether it relates events to a CPU time that is only known to a tick. */
  private readonly needsLongCpuTime: readonly boolean[];

  constructor(
    private readonly plan: Plan,
    private readonly totals: Totals,
    scope: string,
    isMadeOfCpus: boolean,
  ) {
    const cells = (): Float64Array => new Float64Array(plan.counters.length);
    const percents = { cpuPercent: 0, userPercent: 0, systemPercent: 0 };
    this.frame = {
      scope,
      totals: cells(),
      deltas: cells(),
      seconds: 0,
      ...percents,
      lastCpu: 0,
      threadCount: 0,
    };
    const isOtherEvent = (at: number): boolean =>
      at !== plan.cpuTime && plan.counters[at]?.event !== undefined;
    this.needsLongCpuTime = plan.gauges.map(
      ({ counters }) => isMadeOfCpus && counters.includes(plan.cpuTime) && counters.some(isOtherEvent),
    );
  }

  /** Writes the gauges to `into` from `at` on, and returns their coverage: NaN when nothing was multiplexed. */
  evaluate(row: SeriesRow, window: Counts, seconds: number, into: Float64Array, at: number): number {
    const { frame, plan } = this;
    const { totals, deltas } = frame;
    this.totals.read(row, totals, 0);
    deltas.fill(UNKNOWN);
    let coverage = 1;
    for (const counter of this.totals.shown) {
      const cell = counter * CELLS;
      const isMultiplexed = window[cell + RUNNING] !== window[cell + ENABLED];
      if (isMultiplexed) coverage = Math.min(coverage, coverageOf(window, counter));
      if (window[cell + STATE] !== COMPLETE || Number.isNaN(totals[counter])) continue;
      deltas[counter] = isMultiplexed
        ? withUnscheduled(window, counter)
        : (window[cell + ESTIMATE] ?? UNKNOWN);
    }
    frame.seconds = seconds;
    frame.cpuPercent = this.percent(plan.cpuTime);
    frame.userPercent = this.percent(plan.userTime);
    frame.systemPercent = this.percent(plan.systemTime);
    frame.lastCpu = row.task?.lastCpu ?? Number(row.series.labels.cpu);
    frame.threadCount = row.task?.threadCount ?? UNKNOWN;
    const isBrief = (frame.deltas[plan.cpuTime] ?? 0) < LEAST_DIVISIBLE_CPU_NS;
    let gauge = 0;
    for (const { evaluate } of plan.gauges) {
      into[at + gauge] = isBrief && this.needsLongCpuTime[gauge] ? UNKNOWN : evaluate(frame);
      gauge++;
    }
    return coverage < 1 ? coverage : Number.NaN;
  }

  private percent(counter: number | undefined): number {
    const { deltas, seconds } = this.frame;
    return counter === undefined ? UNKNOWN : ((deltas[counter] ?? UNKNOWN) / 1e9 / seconds) * 100;
  }
}
