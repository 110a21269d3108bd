import type { SampledWait } from '../../engine/reading.js';
import { type CpuStateTimes, readCpuTimes } from '../../host/cpu-times.js';
import type { HostPaths } from '../../host/paths.js';
import type { Usage } from '../../host/process-usage.js';
import { readOwnPid, readTaskStat, type TaskStat } from '../../host/tasks.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { readAllProcesses } from './busy-processes.js';
import { Limits } from './limits.js';
import { ProcessTally, type ThreadTally } from './process-tally.js';
import { QuotaWatch } from './quotas.js';
import type { WatchedTarget } from './target.js';
import { ThreadSampler } from './thread-sampler.js';

/** With more members than this, the threads of those that seem to sleep are not read each time. */
const MOST_READ_IN_FULL = 64;
/** A round samples the threads that have worked, and a few that it has not seen yet. */
const MOST_SAMPLED = { working: 256, unseen: 32 };

export interface Moment {
  readonly snapshot: Snapshot;
  readonly usage: Usage | undefined;
  readonly cpuTimes: ReadonlyMap<number, CpuStateTimes>;
}

type Read = () => Promise<Snapshot>;

/** All that was seen of a target, from the first look to the last one at which it lived. */
export class Recording {
  first!: Moment;
  last!: Moment;
  /** Every member that was seen, and this process. */
  readonly tallies = new Map<number, ProcessTally>();
  readonly members = new Set<number>();
  readonly ownPid: number;
  readonly quotas: QuotaWatch;
  readonly limits: Limits;
  readonly sampler: ThreadSampler;
  private live: { readonly pid: number; readonly tid: number; readonly thread: ThreadTally }[] = [];
  readonly processesAtStart: ReadonlyMap<number, TaskStat>;
  private readonly waitsByParties = new Map<string, SampledWait>();

  private constructor(
    readonly target: WatchedTarget,
    readonly paths: HostPaths,
  ) {
    this.ownPid = readOwnPid(paths.procfs) ?? process.pid;
    this.quotas = new QuotaWatch(paths, target.cgroup);
    this.limits = new Limits(paths);
    this.sampler = new ThreadSampler(paths);
    this.processesAtStart = readAllProcesses(paths.procfs);
  }

  static async begin(
    target: WatchedTarget,
    paths: HostPaths,
    members: readonly number[],
    read: Read,
  ): Promise<Recording> {
    const recording = new Recording(target, paths);
    recording.first = await recording.look(members, read, true);
    recording.last = recording.first;
    return recording;
  }

  /** The span goes by the counter reads. On a starved host those can come long after the reads of /proc. */
  get seconds(): number {
    return (this.last.snapshot.monotonicMs - this.first.snapshot.monotonicMs) / 1000;
  }

  /** Undefined if the engine takes no samples. */
  get waits(): SampledWait[] | undefined {
    return this.last.snapshot.waits && [...this.waitsByParties.values()];
  }

  async add(members: readonly number[], read: Read): Promise<void> {
    this.last = await this.look(members, read, false);
    for (const wait of this.last.snapshot.waits ?? []) {
      const key = JSON.stringify([wait.waiter, wait.holder]);
      this.waitsByParties.set(key, { ...wait, ns: wait.ns + (this.waitsByParties.get(key)?.ns ?? 0) });
    }
  }

  sampleThreads(): void {
    const { byThread } = this.sampler;
    const isAtWork = ({ tid, thread }: Recording['live'][number]): boolean =>
      thread.runNs + thread.waitNs > 0 || thread.wasRunnable || byThread.get(tid)?.isStalled === true;
    const working = this.live.filter(isAtWork);
    // With few threads, all are sampled from the start.
    const others = this.live.filter(
      (each) => !isAtWork(each) && (this.live.length <= MOST_SAMPLED.unseen || !byThread.has(each.tid)),
    );
    const share = MOST_SAMPLED.working / working.length;
    this.sampler.round([
      ...working.filter(() => Math.random() < share),
      ...others.slice(0, MOST_SAMPLED.unseen),
    ]);
  }

  /** An engine takes its counts early in a read, which can last long, so /proc is read just before it. */
  private async look(members: readonly number[], read: Read, isFirst: boolean): Promise<Moment> {
    const { procfs } = this.paths;
    const timeMs = performance.now();
    const moment = { usage: this.target.usage(), cpuTimes: readCpuTimes(procfs) };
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
    const tallies = members.flatMap((pid) => (pid !== this.ownPid && this.tallies.get(pid)) || []);
    this.quotas.look(tallies);
    for (const { stat } of tallies) this.limits.follow(stat.pid);
    if (members.length === 0) this.limits.follow(0, this.target.cgroup);
    this.live = tallies.flatMap(({ stat: { pid }, threads }) =>
      [...threads].flatMap(([tid, thread]) => (thread.lastMs === timeMs ? { pid, tid, thread } : [])),
    );
    return { ...moment, snapshot: await read() };
  }
}
