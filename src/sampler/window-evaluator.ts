import { cellOf, ENABLED, RUNNING, STATE, WITH_IDLE_LOOP } from '../engine/counting/counts.js';
import { knownCount } from '../engine/counting/scaling.js';
import type { Gauge, Plan } from '../plan/plan.js';
import { type Frame, UNKNOWN } from '../screens/frame.js';
import type { Scope } from '../workloads/scopes.js';
import type { Account } from './account.js';

// A CPU's busy time is known to 10 ms. Below this, cycles over it would be a made-up frequency.
const LEAST_DIVISIBLE_CPU_NS = 200e6;

export interface WindowSubject {
  readonly scope: Scope;
  /** For a series made of whole CPUs. */
  readonly coarseTime: boolean;
  /** Counters that mean nothing at this scope, or on this host. */
  readonly hidden: ReadonlySet<number>;
}

function relatesEventsToCpuTime({ counters }: Gauge, plan: Plan): boolean {
  return (
    counters.includes(plan.cpuTime) && counters.some((at) => at !== plan.cpuTime && plan.counters[at]?.event)
  );
}

/** Turns an account's open window into its gauges. */
export class WindowEvaluator {
  private readonly frame: Frame;
  private readonly needFineTime: readonly boolean[];

  constructor(private readonly plan: Plan) {
    const cells = (): Float64Array => new Float64Array(plan.counters.length);
    this.frame = {
      totals: cells(),
      deltas: cells(),
      seconds: 0,
      cpuPercent: 0,
      userPercent: 0,
      systemPercent: 0,
      lastCpu: 0,
      threadCount: 0,
    };
    this.needFineTime = plan.gauges.map((gauge) => relatesEventsToCpuTime(gauge, plan));
  }

  evaluate(account: Account, subject: WindowSubject, nowMs: number): void {
    if (account.resting || nowMs <= account.windowStartMs) return;
    const { frame, plan } = this;
    const { gauges } = account;
    this.fillFrame(account, subject, nowMs);
    const tooCoarse = subject.coarseTime && (frame.deltas[plan.cpuTime] ?? 0) < LEAST_DIVISIBLE_CPU_NS;
    for (let at = 0; at < gauges.length; at++) gauges[at] = this.gaugeValue(at, tooCoarse);
    account.coverage = this.coverageOf(account, subject);
    account.changed = true;
    if (account.active) return;
    // Idle windows differ only in their length, which few expressions show.
    frame.seconds *= 1000;
    for (let at = 0; at < gauges.length; at++) {
      if (!Object.is(this.gaugeValue(at, tooCoarse), gauges[at])) return;
    }
    account.resting = true;
  }

  private gaugeValue(at: number, tooCoarse: boolean): number {
    if (tooCoarse && this.needFineTime[at]) return UNKNOWN;
    return this.plan.gauges[at]?.evaluate(this.frame) ?? UNKNOWN;
  }

  private fillFrame(account: Account, { scope, hidden }: WindowSubject, nowMs: number): void {
    const { frame, plan } = this;
    frame.scope = scope;
    for (let counter = 0; counter < plan.counters.length; counter++) {
      const total = hidden.has(counter) ? UNKNOWN : account.total(counter);
      frame.totals[counter] = total;
      const isUsable = !Number.isNaN(total) && cellOf(account.window, counter, STATE) !== WITH_IDLE_LOOP;
      frame.deltas[counter] = !isUsable ? UNKNOWN : knownCount(account.window, counter);
    }
    frame.seconds = (nowMs - account.windowStartMs) / 1000;
    frame.cpuPercent = this.percent(plan.cpuTime);
    frame.userPercent = this.percent(plan.userTime);
    frame.systemPercent = this.percent(plan.systemTime);
    frame.lastCpu = account.task?.lastCpu ?? Number(account.series.labels.cpu);
    frame.threadCount = account.task?.threadCount ?? UNKNOWN;
  }

  private percent(counter: number | undefined): number {
    const { deltas, seconds } = this.frame;
    return counter === undefined ? UNKNOWN : ((deltas[counter] ?? UNKNOWN) / 1e9 / seconds) * 100;
  }

  private coverageOf({ window }: Account, { hidden }: WindowSubject): number {
    let lowest = 1;
    for (let counter = 0; counter < this.plan.counters.length; counter++) {
      const running = cellOf(window, counter, RUNNING);
      const enabled = cellOf(window, counter, ENABLED);
      if (running < enabled * lowest && !hidden.has(counter)) lowest = running / enabled;
    }
    return lowest < 1 ? lowest : Number.NaN;
  }
}
