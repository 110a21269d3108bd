import { type Counts, cellOf, coverageOf, STATE, WITH_IDLE_LOOP } from '../engine/counting/counts.js';
import { knownCount } from '../engine/counting/scaling.js';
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

  /** Writes the gauges to `into` from `at` on. */
  evaluate(row: SeriesRow, window: Counts, seconds: number, into: Float64Array, at: number): void {
    const { frame, plan } = this;
    this.totals.read(row, frame.totals, 0);
    for (let counter = 0; counter < plan.counters.length; counter++) {
      const isUsable =
        !Number.isNaN(frame.totals[counter]) && cellOf(window, counter, STATE) !== WITH_IDLE_LOOP;
      frame.deltas[counter] = isUsable ? knownCount(window, counter) : UNKNOWN;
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
  }

  /** NaN when nothing was multiplexed. */
  coverageOf(window: Counts): number {
    let lowest = 1;
    for (let counter = 0; counter < this.plan.counters.length; counter++) {
      const share = coverageOf(window, counter);
      if (share < lowest && !this.totals.hidden.has(counter)) lowest = share;
    }
    return lowest < 1 ? lowest : Number.NaN;
  }

  private percent(counter: number | undefined): number {
    const { deltas, seconds } = this.frame;
    return ((deltas[counter ?? -1] ?? UNKNOWN) / 1e9 / seconds) * 100;
  }
}
