import { constants } from 'node:os';
import type { EngineContext } from '../context.js';
import { CounterBank } from '../counting/counter-bank.js';
import { encodeRead } from '../counting/group.js';
import type { OpenGroup } from '../counting/open-group.js';
import { type CountedCpu, CpuCounters } from '../cpu-counters.js';
import { CpuWatch } from '../cpu-watch.js';
import { countersOf, type GroupLayout, groupsOnCpu } from '../probe/layout.js';
import type { CpuTarget } from '../reading.js';
import type { CpuReport } from './cpu-report.js';
import type { HookCounters } from './hook-counters.js';
import type { SwitchProgram } from './switch-program.js';

const { ENODATA } = constants.errno;
const NO_COUNT = new Uint32Array(2);

/** The one set of counters on each CPU, which the program reads for tasks and for the CPU scopes alike. */
export class SharedCounters {
  readonly bank: CounterBank;
  readonly cpus: CpuCounters;
  private readonly watch: CpuWatch;
  /** The CPUs that the program runs on, with how many groups each had when it was started there. */
  private started = new Map<CountedCpu, number>();
  private targets: readonly CountedCpu[] = [];
  /** What `readUncore` got for each group: the kernel's words, or an errno. */
  private readonly uncoreReads = new Map<OpenGroup, Uint32Array | number>();

  constructor(
    private readonly context: EngineContext,
    private readonly hook: HookCounters,
    private readonly program: SwitchProgram,
  ) {
    const { isolatedCpus = [] } = context.wanted;
    this.bank = new CounterBank(context);
    this.watch = new CpuWatch(context, this.bank, isolatedCpus);
    this.cpus = new CpuCounters(context, this.bank, (cpu) =>
      isolatedCpus.includes(cpu) ? [] : groupsOnCpu(hook.groups, cpu),
    );
  }

  get startedCpus(): number[] {
    return Array.from(this.started.keys(), ({ cpu }) => cpu.id);
  }

  /** The counters that the program could not read on some CPU, up to this read. */
  get missing(): number[] {
    return this.targets.flatMap((cpu) => {
      if (cpu.ended || !this.started.has(cpu)) return this.hook.all;
      return countersOf(cpu.unopened.filter(({ kind }) => kind !== 'uncore'));
    });
  }

  /** Call this at the end of a period. Rates divide by the period, so an earlier or later read would skew them. */
  readUncore(): void {
    this.uncoreReads.clear();
    for (const { groups } of this.bank.sets) {
      for (const group of groups.filter(({ layout }) => layout.kind === 'uncore')) {
        const { words, errors } = this.context.kernel.readGroupsSync(Int32Array.of(group.handle));
        const halves = new Uint32Array(words.buffer, words.byteOffset, words.length * 2);
        this.uncoreReads.set(group, errors[0] || halves);
      }
    }
  }

  /** Takes the counters' values from the reports of a period that ended at `timeMs`, where those have them. */
  async read(reports: ReadonlyMap<number, CpuReport>, timeMs: number): Promise<readonly CpuTarget[]> {
    const sinceMs = new Map(Array.from(this.started.keys(), ({ set, sinceMs }) => [set, sinceMs]));
    this.cpus.reset();
    await this.bank.read((set, group) => {
      const { layout } = group;
      if (layout.kind === 'uncore') return this.uncoreReads.get(group);
      if (layout.kind === 'core' && !this.program.readsTimes) return undefined;
      const [report, startMs] = [reports.get(set.place.cpu), sinceMs.get(set)];
      if (!report?.hasValues || startMs === undefined) return undefined;
      return this.readOf(layout, report, Math.round((timeMs - startMs) * 1e6));
    });
    if (!this.program.readsTimes) this.hook.runningShares = this.runningShares();
    this.targets = this.cpus.collect(this.watch.changes());
    return this.targets;
  }

  /** Starts the program on the CPUs whose counters are new. */
  async share(): Promise<void> {
    const before = this.started;
    this.started = new Map();
    for (const cpu of this.targets.filter(({ ended }) => !ended)) {
      const groups = cpu.set?.groups.length ?? 0;
      this.announceTurnOf(cpu);
      const running =
        before.get(cpu) === groups || (await this.program.startCpu(cpu.cpu.id, this.descriptorsOf(cpu)));
      if (running) this.started.set(cpu, groups);
      else this.bank.errors.open++;
    }
  }

  /** To be called before the flush that begins a turn. */
  announceTurn(): void {
    for (const cpu of this.started.keys()) this.announceTurnOf(cpu);
  }

  private announceTurnOf({ cpu, groups }: CountedCpu): void {
    if (this.program.readsTimes) return;
    const disabled = groups.filter(
      (group) => group.kind === 'core' && !this.bank.startsEnabled('cpu', group),
    );
    this.program.setDisabled(cpu.id, countersOf(disabled));
  }

  /** For each counter that the kernel took off the PMU since the previous read, the share of the time that it ran. */
  private runningShares(): Map<number, number> {
    const shares = new Map<number, number>();
    for (const [{ counters }, { runningNs, lostNs }] of this.bank.usage.groups) {
      if (lostNs === 0) continue;
      for (const counter of counters)
        shares.set(counter, Math.min(shares.get(counter) ?? 1, runningNs / (runningNs + lostNs)));
    }
    return shares;
  }

  /** A software group is always running, so its times are the age of its CPU. `task-clock` has no position. */
  private readOf({ kind, counters }: GroupLayout, report: CpuReport, ageNs: number): Uint32Array | number {
    const age = Uint32Array.of(ageNs % 2 ** 32, ageNs / 2 ** 32);
    let times = { enabled: age as Uint32Array, running: age as Uint32Array };
    const counts = [];
    for (const counter of counters) {
      const position = this.hook.counters.indexOf(counter);
      const value = position < 0 ? { ...times, count: NO_COUNT } : report.counterValue(position);
      // As with read(), this is how a pinned event fails when it has lost its counter.
      if (!value) return ENODATA;
      if (kind !== 'software') times = value;
      counts.push(value.count);
    }
    return encodeRead(times.enabled, times.running, counts);
  }

  private descriptorsOf({ set }: CountedCpu): Map<number, number> {
    const descriptors = new Map<number, number>();
    for (const { handle, layout } of set?.groups ?? []) {
      const members = this.context.kernel.groupDescriptors(handle);
      for (const [member, counter] of layout.counters.entries())
        descriptors.set(counter, members[member] ?? -1);
    }
    return descriptors;
  }
}
