import { CounterBank } from '../counting/counter-bank.js';
import { type CountedCpu, CpuCounters } from '../cpu-counters.js';
import { CpuWatch } from '../cpu-watch.js';
import type { CpuTarget, EngineContext } from '../engine.js';
import { countersOf } from '../layout.js';
import type { SwitchProgram } from './switch-program.js';

/** The one set of counters on each CPU, which the CPU scopes read and the program shares. */
export class SharedCounters {
  readonly bank: CounterBank;
  readonly cpus: CpuCounters;
  private readonly watch: CpuWatch;
  /** The CPUs that the program runs on, with how many groups each had when it was started there. */
  private started = new Map<CountedCpu, number>();
  private targets: readonly CountedCpu[] = [];

  constructor(
    private readonly context: EngineContext,
    private readonly program: SwitchProgram,
  ) {
    this.bank = new CounterBank(context);
    this.watch = new CpuWatch(context, this.bank);
    this.cpus = new CpuCounters(context, this.bank);
  }

  get startedCpus(): number[] {
    return Array.from(this.started.keys(), ({ cpu }) => cpu.id);
  }

  /** The counters that the program could not read on some CPU, up to this read. */
  get missing(): number[] {
    return this.targets.flatMap((cpu) => {
      const lost = cpu.ended || !this.started.has(cpu);
      return countersOf((lost ? cpu.groups : cpu.unopened).filter(({ kind }) => kind !== 'uncore'));
    });
  }

  async read(): Promise<{ timeMs: number; cpus: readonly CpuTarget[] }> {
    this.cpus.reset();
    const timeMs = await this.bank.read();
    this.targets = this.cpus.collect(this.watch.changes());
    return { timeMs, cpus: this.targets };
  }

  /** Starts the program on the CPUs whose counters are new. */
  async share(): Promise<void> {
    const before = this.started;
    this.started = new Map();
    for (const cpu of this.targets.filter(({ ended }) => !ended)) {
      const groups = cpu.set?.groups.length ?? 0;
      const running =
        before.get(cpu) === groups || (await this.program.startCpu(cpu.cpu.id, this.descriptorsOf(cpu)));
      if (running) this.started.set(cpu, groups);
      else this.bank.errors.open++;
    }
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
