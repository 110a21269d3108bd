import { NS_PER_TICK } from '../../host/cpu-times.js';
import { readValue } from '../../host/files.js';
import type { EngineContext } from '../context.js';
import {
  type Counts,
  coverageOf,
  estimateOf,
  isWhole,
  raiseState,
  sumOf,
  WITH_IDLE_LOOP,
} from '../counting/counts.js';
import { knownCount } from '../counting/scaling.js';
import type { CountedCpu } from '../cpu-counters.js';
import { clockRateOf, countsIdleLoop } from '../idle-loop.js';
import { countersOf } from '../probe/layout.js';
import type { CpuTarget, Target } from '../reading.js';

/** No CPU runs more cycles than this in a nanosecond. */
const HIGHEST_CLOCK_RATE = 7;
/** The tasks that have counters may run slower than the others do, but not by this factor. */
const CLOCK_RATE_SPREAD = 1.5;
/** Their clock rate stands for the host's only if they have this share of its busy time. */
const LEAST_TASK_SHARE = 0.5;

function isSetToPoll({ paths }: EngineContext): boolean {
  const driver = readValue(`${paths.sysfs}/devices/system/cpu/cpuidle/current_driver`);
  const commandLine = readValue(`${paths.procfs}/cmdline`) ?? '';
  return driver === 'haltpoll' || /(^| )(idle=poll|nohlt)( |$)/.test(commandLine);
}

/** The perf engine cannot take an idle loop out of a CPU's counts, so it marks the counts that hold one. */
export class IdleLoopWatch {
  private readonly counters: readonly number[];
  /** Whether there is proof, which lasts, and not only a sign. */
  private isCertain: boolean;
  private isLikely = false;
  /** Busy time is read after the counters, so this much of it may have gone to the previous read. */
  private lagNs = 0;

  constructor(private readonly context: EngineContext) {
    this.counters = countersOf(context.layout.groups.filter(({ kind }) => kind === 'core'));
    this.isCertain = isSetToPoll(context);
  }

  mark(cpus: readonly CountedCpu[], tasks: readonly Target[], readMs: number): void {
    if (this.counters.length === 0 || cpus.length === 0) return;
    this.isCertain ||= cpus.some((cpu) => cpu.hasIdled && this.outrunsEveryClock(cpu));
    if (!this.isCertain && cpus.some(({ hasIdled }) => hasIdled))
      this.isLikely = this.outrunsTasks(cpus, tasks) ?? this.isLikely;
    this.lagNs = (performance.now() - readMs) * 1e6;
    if (!this.isCertain && !this.isLikely) return;
    this.context.log.warn('no hardware gauges for the host, its CPUs and [other]', {
      cause: 'idle CPUs count cycles here, as with idle=poll, and their totals include those',
      remedy: 'use --engine bpf, which leaves the idle loop out',
    });
    for (const { delta } of cpus) {
      for (const counter of this.counters)
        if (isWhole(delta, counter)) raiseState(delta, counter, WITH_IDLE_LOOP);
    }
  }

  /** The cycles that were really counted. An estimate would not do, since one burst can inflate it. */
  private countedCycles(counts: Counts): number {
    const { cycles = -1 } = this.context.plan;
    return estimateOf(counts, cycles) * coverageOf(counts, cycles);
  }

  private outrunsEveryClock({ delta }: CpuTarget): boolean {
    const busyNs = knownCount(delta, this.context.plan.cpuTime) + NS_PER_TICK + this.lagNs;
    return countsIdleLoop(this.countedCycles(delta), busyNs, HIGHEST_CLOCK_RATE) === true;
  }

  private outrunsTasks(cpus: readonly CpuTarget[], tasks: readonly Target[]): boolean | undefined {
    const { plan } = this.context;
    const [host, counted] = [sumOf(cpus, plan.counters.length), sumOf(tasks, plan.counters.length)];
    const busyNs = estimateOf(host, plan.cpuTime);
    if (estimateOf(counted, plan.cpuTime) < busyNs * LEAST_TASK_SHARE) return undefined;
    const slackNs = cpus.length * (NS_PER_TICK + this.lagNs);
    const clockRate = clockRateOf(counted, plan) * CLOCK_RATE_SPREAD;
    return countsIdleLoop(this.countedCycles(host), busyNs + slackNs, clockRate);
  }
}
