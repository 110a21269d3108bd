import { closeSync, constants as fileConstants, openSync } from 'node:fs';
import { constants } from 'node:os';
import type { Cgroup, CgroupHierarchy } from '../../host/cgroups.js';
import { CgroupModes } from '../accounted/mode-times.js';
import type { EngineContext } from '../context.js';
import { PERF_FLAG_PID_CGROUP } from '../counting/attr.js';
import type { CounterBank } from '../counting/counter-bank.js';
import type { CounterSet } from '../counting/counter-set.js';
import { blankCounts, type Counts, markIncomplete } from '../counting/counts.js';
import type { DeltaSink, Layer } from '../counting/layer.js';
import type { Errno } from '../kernel/kernel.js';
import { countersOf, type GroupLayout, groupsOnCpu } from '../probe/layout.js';
import type { CgroupTarget } from '../reading.js';

export interface CgroupContext extends EngineContext {
  readonly bank: CounterBank;
  readonly groups: readonly GroupLayout[];
  readonly hierarchy: CgroupHierarchy;
}

/** The counters of one cgroup and its descendants. The kernel wants a set for each CPU. */
export class CountedCgroup implements CgroupTarget, DeltaSink {
  readonly delta: Counts;
  readonly modes: CgroupModes;
  readonly sinceMs = performance.now();
  /** When it was last seen to have run. */
  activeMs = Number.NEGATIVE_INFINITY;
  changed = false;
  ended = false;
  private readonly sets = new Map<number, CounterSet>();

  constructor(
    public cgroup: Cgroup,
    private readonly layer: Layer,
    private readonly context: CgroupContext,
  ) {
    const { plan, groups, hierarchy } = context;
    this.modes = new CgroupModes(plan, hierarchy, cgroup);
    this.delta = blankCounts(plan.counters.length, [...countersOf(groups), ...this.modes.counters]);
  }

  lacksAny(cpus: readonly number[]): boolean {
    return this.sets.size < cpus.length;
  }

  /** Opens what is missing on these CPUs. */
  attach(cpus: readonly number[]): 0 | Errno {
    const { bank, groups } = this.context;
    let directory: number;
    try {
      directory = openSync(this.cgroup.directory, fileConstants.O_RDONLY | fileConstants.O_DIRECTORY);
    } catch (error) {
      return (error as NodeJS.ErrnoException).errno ?? -constants.errno.ENOENT;
    }
    try {
      for (const cpu of cpus.filter((id) => !this.sets.has(id))) {
        const place = { layer: this.layer, pid: directory, cpu, flags: PERF_FLAG_PID_CGROUP };
        const opened = bank.open(groupsOnCpu(groups, cpu), place, this);
        if (typeof opened === 'number') return opened;
        this.sets.set(cpu, opened);
      }
      return 0;
    } finally {
      closeSync(directory);
    }
  }

  detach(cpus: Iterable<number> = this.sets.keys()): void {
    for (const cpu of cpus) {
      const set = this.sets.get(cpu);
      if (set) this.context.bank.close(set);
      this.sets.delete(cpu);
    }
  }

  markIncomplete(): void {
    for (const counter of countersOf(this.context.groups)) markIncomplete(this.delta, counter);
    this.changed = true;
  }
}
