import { type CpuStateTimes, readCpuTimes } from '../host/cpu-times.js';
import { type Cpu, Topology } from '../host/topology.js';
import { BusyClock } from './accounted/busy-clock.js';
import { addModeTimes, modeCounters } from './accounted/mode-times.js';
import type { EngineContext } from './context.js';
import type { CounterBank } from './counting/counter-bank.js';
import type { CounterSet } from './counting/counter-set.js';
import {
  addEstimate,
  blankCounts,
  type Counts,
  estimateOf,
  markIncomplete,
  resetCounts,
} from './counting/counts.js';
import type { DeltaSink } from './counting/layer.js';
import type { CpuChanges } from './cpu-watch.js';
import { skipReasonOf } from './probe/diagnosis.js';
import { countersOf, type GroupLayout, groupsOnCpu } from './probe/layout.js';
import type { CpuTarget } from './reading.js';
import type { SkipReason, TargetCount } from './status.js';

export class CountedCpu implements CpuTarget, DeltaSink {
  readonly delta: Counts;
  readonly sinceMs = performance.now();
  readonly revision = 0;
  set: CounterSet | undefined;
  changed = false;
  ended = false;
  skipReason: SkipReason | undefined;
  times: CpuStateTimes | undefined;
  clock: BusyClock | undefined;
  /** Whether it has been idle at all since the previous read. */
  hasIdled = false;

  constructor(
    readonly cpu: Cpu,
    readonly groups: readonly GroupLayout[],
    { plan }: EngineContext,
  ) {
    this.delta = blankCounts(plan.counters.length, [...countersOf(groups), ...modeCounters(plan)]);
  }

  /** Its groups that are not open yet. */
  get unopened(): GroupLayout[] {
    return this.groups.filter((group) => !this.set?.groups.some(({ layout }) => layout === group));
  }
}

/** One set of counters on each CPU, whatever runs there. */
export class CpuCounters {
  private readonly counted = new Map<number, CountedCpu>();
  private readonly topology: Topology;

  constructor(
    private readonly context: EngineContext,
    private readonly bank: CounterBank,
    private readonly groupsOf = (cpu: number): GroupLayout[] => groupsOnCpu(context.layout.groups, cpu),
  ) {
    this.topology = new Topology(context.paths.sysfs);
  }

  get targetCount(): TargetCount {
    const skipped = [...this.counted.values()].flatMap(({ skipReason }) => skipReason ?? []);
    return { counted: this.counted.size - skipped.length, skipped };
  }

  /** To be called before each read of the bank. */
  reset(): void {
    for (const cpu of this.counted.values()) resetCounts(cpu.delta);
  }

  /** To be called after each read of the bank. */
  collect({ lost, gained }: CpuChanges): CountedCpu[] {
    const targets = [...this.counted.values()];
    // A CPU that came online later has run uncounted until now.
    const isStart = targets.length === 0;
    for (const id of lost) this.release(id);
    for (const id of gained) {
      const cpu = new CountedCpu(this.topology.cpu(id), this.groupsOf(id), this.context);
      this.counted.set(id, cpu);
      targets.push(cpu);
    }
    for (const cpu of this.counted.values()) this.openMissing(cpu, isStart);
    const beforeMs = performance.now();
    const { paths, wanted } = this.context;
    // With cgroups alone, nothing uses the CPUs' own times.
    const needsTimes = wanted.cpus || wanted.processes || wanted.threads;
    const times = needsTimes ? readCpuTimes(paths.procfs) : new Map<number, CpuStateTimes>();
    for (const cpu of targets) this.addTimes(cpu, times.get(cpu.cpu.id), beforeMs);
    return targets;
  }

  private release(id: number): void {
    const cpu = this.counted.get(id);
    if (!cpu) return;
    if (cpu.set) this.bank.close(cpu.set);
    cpu.ended = true;
    this.counted.delete(id);
  }

  /** Group by group, so that one that fails costs only its own events. */
  private openMissing(cpu: CountedCpu, isStart: boolean): void {
    cpu.skipReason = undefined;
    cpu.set ??= this.bank.add({ layer: 'cpu', pid: -1, cpu: cpu.cpu.id }, cpu);
    for (const group of cpu.unopened) {
      const errno = this.bank.extend(cpu.set, [group]);
      if (errno < 0) cpu.skipReason = skipReasonOf(errno);
      else if (isStart) continue;
      for (const counter of group.counters) markIncomplete(cpu.delta, counter);
    }
  }

  private addTimes(cpu: CountedCpu, times: CpuStateTimes | undefined, beforeMs: number): void {
    const { plan } = this.context;
    const isFirst = times !== undefined && cpu.clock === undefined;
    // The two moments are chosen so that a delay around the file read never passes for busy time.
    if (isFirst) cpu.clock = new BusyClock(times, performance.now());
    const busyNs = times && cpu.clock?.advance(times, beforeMs);
    // Busy time replaces `task-clock`, which counts idle time too on a CPU.
    addEstimate(cpu.delta, plan.cpuTime, (busyNs ?? 0) - estimateOf(cpu.delta, plan.cpuTime));
    if (busyNs === undefined) markIncomplete(cpu.delta, plan.cpuTime);
    addModeTimes(cpu.delta, plan, isFirst ? times : cpu.times, times);
    cpu.hasIdled = (times?.idleNs ?? 0) > (cpu.times?.idleNs ?? Number.POSITIVE_INFINITY);
    cpu.times = times;
  }
}
