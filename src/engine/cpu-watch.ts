import { readOnlineCpus } from '../host/topology.js';
import type { EngineContext } from './context.js';
import { DUMMY_EVENT } from './counting/attr.js';
import type { CounterBank } from './counting/counter-bank.js';
import type { CounterSet } from './counting/counter-set.js';
import { blankCounts } from './counting/counts.js';
import type { GroupLayout } from './probe/layout.js';

// Going offline breaks a CPU's groups apart, even disabled ones, so a pair of dummies shows it.
const SENTINEL: GroupLayout = {
  pmu: 'software',
  kind: 'software',
  cpus: undefined,
  staysOff: true,
  counters: [0, 1],
  events: [DUMMY_EVENT, DUMMY_EVENT],
};

export interface CpuChanges {
  /** Their events are frozen for good. A CPU that went offline and returned is in both lists. */
  readonly lost: readonly number[];
  readonly gained: readonly number[];
}

export function usableCpus(sysfs: string, cpuList: readonly number[] | undefined): number[] {
  return readOnlineCpus(sysfs).filter((cpu) => cpuList?.includes(cpu) ?? true);
}

/** Notices CPUs going offline and coming back, even when both happen between two reads. */
export class CpuWatch {
  private readonly sentinels = new Map<number, CounterSet | undefined>();

  constructor(
    private readonly context: EngineContext,
    private readonly bank: CounterBank,
    /** More CPUs to follow, on which nothing may be opened. */
    private readonly isolated: readonly number[] = [],
  ) {}

  get cpus(): number[] {
    return [...this.sentinels.keys()];
  }

  /** To be called after each read of the bank. */
  changes(): CpuChanges {
    const { cpuList } = this.context.wanted;
    const listed = usableCpus(this.context.paths.sysfs, cpuList && [...cpuList, ...this.isolated]);
    // An empty list is one that could not be read; the sentinels still tell of a loss.
    const online = new Set(listed.length > 0 ? listed : this.cpus);
    const lost: number[] = [];
    for (const [cpu, sentinel] of this.sentinels) {
      const alive = sentinel && !sentinel.groups.some((group) => group.failed || group.dissolved);
      if (alive && online.has(cpu)) continue;
      if (sentinel) this.bank.close(sentinel);
      this.sentinels.delete(cpu);
      lost.push(cpu);
    }
    const gained = [...online].filter((cpu) => !this.sentinels.has(cpu));
    for (const cpu of gained) {
      const opened = this.bank.open(
        this.isolated.includes(cpu) ? [] : [SENTINEL],
        { layer: 'cpu', pid: -1, cpu },
        { delta: blankCounts(2), changed: false },
      );
      // Without a sentinel the CPU is tried afresh at the next read.
      this.sentinels.set(cpu, typeof opened === 'number' ? undefined : opened);
    }
    return { lost, gained };
  }
}
