import type { SampledWait } from '../../engine/engine.js';
import type { HostPaths } from '../../host/paths.js';
import type { Usage } from '../../host/process-usage.js';
import { readStealTimes, type StealTimes } from '../../host/steal.js';
import { readOwnPid, readTaskStat, type TaskStat } from '../../host/tasks.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import type { Target } from '../targets/target.js';
import { ProcessTally } from './process-tally.js';
import { QuotaWatch } from './quotas.js';
import { readAllProcesses } from './suspects.js';

/** With more members than this, the threads of those that seem to sleep are not read each time. */
const MOST_READ_IN_FULL = 64;

export interface Moment {
  readonly snapshot: Snapshot;
  readonly timeMs: number;
  readonly usage: Usage | undefined;
  readonly steal: ReadonlyMap<number, StealTimes>;
}

/** What takes long to read. It comes before the first snapshot, so that /proc is then read at nearly the same time. */
export interface Baseline {
  readonly paths: HostPaths;
  readonly quotas: QuotaWatch;
  readonly processes: ReadonlyMap<number, TaskStat>;
}

export function readBaseline(paths: HostPaths): Baseline {
  return { paths, quotas: new QuotaWatch(paths), processes: readAllProcesses(paths.procfs) };
}

/** All that was seen of a target, from the first look to the last one at which it lived. */
export class Recording {
  readonly first: Moment;
  last: Moment;
  /** Every member that was seen, and this process. */
  readonly tallies = new Map<number, ProcessTally>();
  readonly members = new Set<number>();
  readonly paths: HostPaths;
  readonly ownPid: number;
  readonly quotas: QuotaWatch;
  readonly processesAtStart: ReadonlyMap<number, TaskStat>;
  private readonly waitsByParties = new Map<string, SampledWait>();

  constructor(
    readonly target: Target,
    { paths, quotas, processes }: Baseline,
    snapshot: Snapshot,
    members: readonly number[],
  ) {
    this.ownPid = readOwnPid(paths.procfs) ?? process.pid;
    this.paths = paths;
    this.quotas = quotas;
    this.processesAtStart = processes;
    this.first = this.look(snapshot, members, true);
    this.last = this.first;
  }

  get seconds(): number {
    return (this.last.timeMs - this.first.timeMs) / 1000;
  }

  /** Undefined if the engine takes no samples. */
  get waits(): SampledWait[] | undefined {
    return this.last.snapshot.waits && [...this.waitsByParties.values()];
  }

  add(snapshot: Snapshot, members: readonly number[]): void {
    this.last = this.look(snapshot, members, false);
    for (const wait of snapshot.waits ?? []) {
      const key = JSON.stringify([wait.waiter, wait.holder]);
      this.waitsByParties.set(key, { ...wait, ns: wait.ns + (this.waitsByParties.get(key)?.ns ?? 0) });
    }
  }

  private look(snapshot: Snapshot, members: readonly number[], isFirst: boolean): Moment {
    const { procfs } = this.paths;
    const timeMs = performance.now();
    const moment = { snapshot, timeMs, usage: this.target.usage(), steal: readStealTimes(procfs) };
    for (const pid of members) this.members.add(pid);
    for (const pid of new Set([...members, this.ownPid])) {
      const stat = readTaskStat(procfs, pid);
      if (!stat) continue;
      const isNew = !isFirst && this.processesAtStart.get(pid)?.startTime !== stat.startTime;
      const known = this.tallies.get(pid);
      const tally = known?.stat.startTime === stat.startTime ? known : new ProcessTally(procfs, stat, isNew);
      this.tallies.set(pid, tally);
      tally.look(stat, timeMs, members.length > MOST_READ_IN_FULL);
    }
    this.quotas.look(members);
    return moment;
  }
}
