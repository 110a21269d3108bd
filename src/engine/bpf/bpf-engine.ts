import { findCgroupHierarchy } from '../../host/cgroups.js';
import { readPermissions } from '../../host/permissions.js';
import { listProcesses, listThreads, readPidNamespaceDistance } from '../../host/tasks.js';
import { forEachPaced, inRanges } from '../../support/pacer.js';
import { type EngineContext, isChosenCpusOnly } from '../context.js';
import type { CounterBank } from '../counting/counter-bank.js';
import type { CounterSet } from '../counting/counter-set.js';
import type { SchedulableEngine } from '../engine.js';
import { permissionRemedy } from '../probe/diagnosis.js';
import type { Reading, TaskReading } from '../reading.js';
import type { EngineHealth } from '../status.js';
import { summarizeTargets, type TargetCount } from '../status.js';
import { CgroupTree } from './cgroup-tree.js';
import type { Charge } from './charge.js';
import { ChargedCpus } from './charged-cpus.js';
import { ChargedTasks } from './charged-tasks.js';
import { HookCounters } from './hook-counters.js';
import { BpfUnavailable, SEE_LIBBPF_LOG } from './loader.js';
import { Overhead } from './overhead.js';
import { SharedCounters } from './shared-counters.js';
import { SkippedReads } from './skipped-reads.js';
import { type Period, SwitchProgram } from './switch-program.js';

// Charges tell of every birth and exit, so this only catches what a fault let slip.
const RESCAN_INTERVAL_MS = 300_000;
/** Less of a period than this on isolated CPUs does not make a target's perf events unknown. */
const NEGLIGIBLE_ISOLATED_SHARE = 0.01;
const MAP_FULL = {
  cause: 'more tasks ran between two reads than the map holds',
  remedy: 'raise --bpf.map-size',
};
const NO_COUNTER_TIMES = [
  "tasks' hardware events are unknown while other programs take their counters",
  { cause: 'this kernel withholds bpf_perf_event_read_value, which tells for how long a counter ran' },
] as const;
const COUNTED_AT_END = 'waits and stalls count only when they end';
const NO_TASKS: TaskReading = { tasks: [], unattributed: undefined };

/** One set of counters per CPU, which a program on the context switch charges to tasks and cgroups. */
export class BpfEngine implements SchedulableEngine {
  readonly name = 'bpf';
  private readonly hook: HookCounters;
  private readonly program: SwitchProgram;
  private readonly shared: SharedCounters;
  private readonly chargedCpus: ChargedCpus;
  private readonly cgroups: CgroupTree | undefined;
  private readonly processes: ChargedTasks | undefined;
  private readonly threads: ChargedTasks | undefined;
  private readonly overflows = { slices: 0, cgroup_events: 0, tasks: 0, waits: 0 };
  private readonly overhead = new Overhead();
  private readonly tellsNeighbours: boolean;
  private missedSwitches = 0;
  private rescanDueMs = 0;
  private previousReadMs: number | undefined;

  /** Throws `BpfUnavailable`, and then leaves nothing behind. */
  constructor(private readonly context: EngineContext) {
    const { paths, layout, wanted } = context;
    if (layout.cpuAccess < 0) {
      throw new BpfUnavailable(
        'this user may not count CPUs',
        permissionRemedy(readPermissions(paths.procfs), 0),
      );
    }
    const procfsDistance = wanted.processes || wanted.threads ? readPidNamespaceDistance(paths.procfs) : 0;
    if (procfsDistance === undefined) {
      throw new BpfUnavailable(`${paths.procfs} does not show this process`, 'check --path.procfs');
    }
    const hierarchy = findCgroupHierarchy(paths, 'bpf');
    this.hook = new HookCounters(context);
    const countsWait = this.hook.fields.some(({ counter }) => counter === context.plan.waitTime);
    const neighbours = countsWait && hierarchy ? wanted.neighbours : undefined;
    this.tellsNeighbours = neighbours !== undefined;
    this.program = new SwitchProgram(this.hook, {
      paths,
      mapSize: context.bpfMapSize,
      detail: wanted.threads ? 'thread' : wanted.processes ? 'process' : 'cgroup',
      cgroupVersion: hierarchy?.version ?? 0,
      inCpuacctTree: hierarchy?.controller === 'cpuacct',
      procfsDistance,
      neighbours: neighbours ?? 'none',
      readShare: context.overheadMax ?? 1,
      isolatedCpus: wanted.isolatedCpus ?? [],
    });
    if (!this.program.readsTimes && this.hook.timed.length > 0) context.log.info(...NO_COUNTER_TIMES);
    const { cause, detail = '' } = this.program.ongoingRefusal ?? {};
    for (const line of detail.split('\n').filter(Boolean)) context.log.debug(line);
    if (cause) context.log.info(COUNTED_AT_END, { cause, remedy: SEE_LIBBPF_LOG });
    this.shared = new SharedCounters(context, this.hook, this.program);
    this.chargedCpus = new ChargedCpus(context, this.hook);
    this.cgroups = hierarchy && new CgroupTree(hierarchy, context, this.hook);
    if (wanted.processes) this.processes = new ChargedTasks(true, context, this.hook);
    if (wanted.threads) this.threads = new ChargedTasks(false, context, this.hook);
  }

  get bank(): CounterBank {
    return this.shared.bank;
  }

  async read(): Promise<Reading> {
    const { program, hook, shared, cgroups, processes, threads } = this;
    for (const part of [cgroups, processes, threads]) part?.reset();
    await this.walkCgroupsIfStale();
    cgroups?.apply(program.takeCgroupEvents(), 1);
    const period = await program.closePeriod(shared.startedCpus, () => shared.readUncore());
    const { endMs: timeMs, reports } = period;
    const periodMs = timeMs - (this.previousReadMs ?? timeMs);
    const cpus = await shared.read(reports, timeMs);
    hook.missing = this.previousReadMs === undefined ? [] : shared.missing;
    hook.mostIsolatedNs = periodMs * 1e6 * NEGLIGIBLE_ISOLATED_SHARE;
    await shared.share();
    if (this.previousReadMs === undefined) program.rememberTasks();
    this.previousReadMs = timeMs;
    this.overhead.add(reports, periodMs);
    this.recordLosses(period);
    cgroups?.apply(program.takeCgroupEvents(), 0);
    await this.walkCgroupsIfStale();
    const skipped = new SkippedReads(hook, period.charges, [...reports.values()]);
    await inRanges(period.charges.entries, (from, to) => this.addCharges(period.charges, skipped, from, to));
    this.chargedCpus.fill(cpus, reports, skipped);
    for (const tasks of [processes, threads]) tasks?.addUnattributed(this.chargedCpus.idleCounts);
    if (timeMs >= this.rescanDueMs) await this.rescanTasks(timeMs);
    const pathOf = (id: number): string | undefined => cgroups?.pathOf(id);
    const tasks = {
      processes: (await processes?.reading(timeMs, pathOf)) ?? NO_TASKS,
      threads: (await threads?.reading(timeMs, pathOf)) ?? NO_TASKS,
    };
    const commOf = (pid: number): string | undefined => (processes ?? threads)?.commOf(pid);
    const waits =
      cgroups && this.tellsNeighbours ? period.waits.map((wait) => cgroups.addWait(wait, commOf)) : undefined;
    return {
      timeMs,
      cpus,
      ...tasks,
      cgroups: cgroups?.reading(timeMs) ?? [],
      waits,
      hasWaitHistograms: hook.histograms !== 'none',
    };
  }

  async endTurn(_sets: readonly CounterSet[], isRestricted: boolean): Promise<void> {
    this.shared.announceTurn();
    this.bank.errors.read += await this.program.endTurn(this.shared.startedCpus, isRestricted);
  }

  health(): EngineHealth {
    const { bank, cpus } = this.shared;
    const all = (counted = 0): TargetCount => ({ counted, skipped: [] });
    return {
      descriptors: bank.used,
      descriptorBudget: bank.budget,
      errors: { ...bank.errors },
      evictions: 0,
      overflows: { ...this.overflows },
      missedSwitches: this.missedSwitches,
      overhead: this.overhead.ofBusiestCpu,
      ...summarizeTargets({
        cpu: cpus.targetCount,
        process: all(this.processes?.size),
        thread: all(this.threads?.size),
        cgroup: all(this.cgroups?.targets),
      }),
    };
  }

  async close(): Promise<void> {
    this.program.close();
    this.shared.bank.closeAll();
  }

  private async walkCgroupsIfStale(): Promise<void> {
    if (!(await this.cgroups?.walkIfStale())) return;
    for (const tasks of [this.processes, this.threads]) tasks?.forgetCgroups();
  }

  private addCharges(charge: Charge, skipped: SkippedReads, from: number, to: number): void {
    const hasHistograms = this.hook.hasHistogramsFor('cgroups');
    for (let entry = from; entry < to; entry++) {
      if (!charge.moveTo(entry)) continue;
      const counts = skipped.countsOf(charge);
      this.cgroups?.charge(charge.cgroup, counts, hasHistograms ? this.hook.histogramOf(charge) : undefined);
      this.processes?.charge(charge, counts);
      this.threads?.charge(charge, counts);
    }
  }

  private recordLosses({ spilledSlices, lostCgroupEvents, lostWaits, reports, failures }: Period): void {
    this.overflows.slices += spilledSlices;
    this.overflows.cgroup_events += lostCgroupEvents;
    this.overflows.waits += lostWaits;
    for (const { missedSwitches, forgottenTasks } of reports.values()) {
      this.missedSwitches += missedSwitches;
      // A task that comes from a CPU outside the list looks the same as one that was forgotten.
      if (!isChosenCpusOnly(this.context.wanted)) this.overflows.tasks += forgottenTasks;
    }
    this.shared.bank.errors.read += failures;
    if (lostCgroupEvents > 0) this.cgroups?.invalidate();
    // An exit may be among what was not seen.
    if (spilledSlices > 0 || this.hook.missing.length > 0) this.rescanDueMs = 0;
    if (spilledSlices > 0) this.context.log.warn('some counts go to [other]', MAP_FULL);
  }

  private async rescanTasks(nowMs: number): Promise<void> {
    const { paths, wanted } = this.context;
    // A task can exit on a CPU that is not watched.
    this.rescanDueMs = isChosenCpusOnly(wanted) ? 0 : nowMs + RESCAN_INTERVAL_MS;
    const pids = this.processes || this.threads ? listProcesses(paths.procfs) : [];
    // No procfs is empty, so the listing failed.
    if (pids.length === 0) return;
    await this.processes?.reconcile(new Map(pids.map((pid) => [pid, pid])));
    if (!this.threads) return;
    const pidOfThread = new Map<number, number>();
    await forEachPaced(pids, (pid) => {
      for (const tid of listThreads(paths.procfs, pid)) pidOfThread.set(tid, pid);
    });
    await this.threads.reconcile(pidOfThread);
  }
}
