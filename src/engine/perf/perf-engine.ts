import { findCgroupHierarchy } from '../../host/cgroups.js';
import { readCpuWaits } from '../../host/schedstat.js';
import { pidNamespaceMismatch } from '../../host/tasks.js';
import { modeCounters, waitCounter } from '../accounted/mode-times.js';
import { CpuWait } from '../accounted/schedstat-wait.js';
import type { EngineContext } from '../context.js';
import { CounterBank } from '../counting/counter-bank.js';
import type { CounterSet } from '../counting/counter-set.js';
import { sumOf } from '../counting/counts.js';
import { CpuCounters } from '../cpu-counters.js';
import { CpuWatch } from '../cpu-watch.js';
import type { SchedulableEngine } from '../engine.js';
import { SKIP_ADVICE } from '../probe/explain.js';
import { countersOf, taskGroups } from '../probe/layout.js';
import type { CpuTarget, Reading, TaskReading } from '../reading.js';
import type { EngineHealth } from '../status.js';
import { summarizeTargets } from '../status.js';
import { CgroupCounters } from './cgroup-counters.js';
import type { CountedTask, TaskKind } from './counted-task.js';
import { IdleLoopWatch } from './idle-loop-watch.js';
import { Residual } from './residual.js';
import { TaskCounters } from './task-counters.js';

const CGROUP_SHARE_BESIDE_TASKS = 0.75;

/** Counter groups on each CPU, task and cgroup. It needs no more than the kernel's perf events. */
export class PerfEngine implements SchedulableEngine {
  readonly name = 'perf';
  readonly bank: CounterBank;
  private readonly watch: CpuWatch | undefined;
  private readonly cpus: CpuCounters | undefined;
  private readonly cpuWait: CpuWait | undefined;
  private readonly cgroups: CgroupCounters | undefined;
  private readonly tasks: TaskCounters | undefined;
  private readonly idleLoop: IdleLoopWatch;
  private readonly residuals: Readonly<Record<TaskKind, Residual>>;

  constructor(private readonly context: EngineContext) {
    const { layout, plan, wanted } = context;
    const bank = new CounterBank(context);
    const groups = taskGroups(layout);
    const countsCpus = layout.cpuAccess === 0 && layout.groups.length > 0;
    const hierarchy = wanted.cgroup && countsCpus ? findCgroupHierarchy(context.paths) : undefined;
    this.bank = bank;
    this.idleLoop = new IdleLoopWatch(context);
    const wantsTasks = wanted.processes || wanted.threads;
    if (wantsTasks && groups.length > 0 && !pidNamespaceMismatch(context.paths.procfs)) {
      this.tasks = new TaskCounters({ ...context, bank, groups });
    }
    if (hierarchy) {
      const allowance = bank.budget * (this.tasks ? CGROUP_SHARE_BESIDE_TASKS : 1);
      this.cgroups = new CgroupCounters({ ...context, bank, groups, hierarchy }, allowance);
    }
    if (wanted.cpus && countsCpus) this.cpus = new CpuCounters(context, bank);
    if (this.cpus || this.cgroups) this.watch = new CpuWatch(context, bank);
    const counters = [...new Set(countersOf(groups)), ...modeCounters(plan)];
    const waitTime = waitCounter(context);
    if (this.cpus && waitTime !== undefined && readCpuWaits(context.paths.procfs).size > 0) {
      this.cpuWait = new CpuWait(context.paths.procfs, waitTime);
      counters.push(waitTime);
    }
    const residual = (): Residual => new Residual(counters);
    this.residuals = { process: residual(), thread: residual() };
  }

  async read(): Promise<Reading> {
    this.cpus?.reset();
    this.cgroups?.prepare();
    await this.tasks?.prepare();
    const timeMs = await this.bank.read();
    // In the order of their claim on descriptors.
    const changes = this.watch?.changes() ?? { lost: [], gained: [] };
    const online = this.watch?.cpus ?? [];
    const cpus = this.cpus?.collect(changes) ?? [];
    this.cpuWait?.addTo(cpus);
    const cgroups = (await this.cgroups?.collect(online, changes)) ?? [];
    const tasks = (await this.tasks?.collect(timeMs)) ?? [];
    this.idleLoop.mark(cpus, tasks, timeMs);
    this.warnOfShortage();
    return {
      timeMs,
      cpus,
      cgroups,
      processes: this.taskReading('process', tasks, cpus),
      threads: this.taskReading('thread', tasks, cpus),
    };
  }

  endTurn(sets: readonly CounterSet[]): Promise<void> {
    return this.bank.creditInstructions(sets);
  }

  health(): EngineHealth {
    return {
      descriptors: this.bank.used,
      descriptorBudget: this.bank.budget,
      errors: { ...this.bank.errors },
      evictions: (this.tasks?.evictions ?? 0) + (this.cgroups?.evictions ?? 0),
      ...summarizeTargets({
        cpu: this.cpus?.targetCount,
        cgroup: this.cgroups?.targetCount,
        process: this.tasks?.targetCount('process'),
        thread: this.tasks?.targetCount('thread'),
      }),
    };
  }

  async close(): Promise<void> {
    this.bank.closeAll();
  }

  private taskReading(kind: TaskKind, all: readonly CountedTask[], cpus: readonly CpuTarget[]): TaskReading {
    const { processes, threads, cpuList } = this.context.wanted;
    const { length } = this.context.plan.counters;
    const tasks = all.filter((task) => task.kind === kind);
    // A task's counters follow it onto CPUs outside the list, so the two sides would not compare.
    const balances = (kind === 'process' ? processes : threads) && cpus.length > 0 && !cpuList;
    return {
      tasks,
      unattributed: balances ? this.residuals[kind].of(sumOf(cpus, length), sumOf(tasks, length)) : undefined,
    };
  }

  private warnOfShortage(): void {
    const { used, limit, budget } = this.bank;
    const missing = (this.tasks?.missingDescriptors ?? 0) + (this.cgroups?.missingDescriptors ?? 0);
    if (missing === 0) return;
    this.context.log.warn('too few descriptors to count every target', {
      needed: used + missing + limit - budget,
      allowed: limit,
      remedy: SKIP_ADVICE.descriptors.remedy,
    });
  }
}
