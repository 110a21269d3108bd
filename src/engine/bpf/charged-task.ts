import { type CpuTimes, NS_PER_TICK } from '../../host/cpu-times.js';
import { readTaskStat, type TaskStat } from '../../host/tasks.js';
import { addModeTimes, modeCounters } from '../accounted/mode-times.js';
import type { EngineContext } from '../context.js';
import type { Counts } from '../counting/counts.js';
import type { TaskMetadata, TaskTarget } from '../reading.js';
import type { Charge } from './charge.js';

const NO_TIMES: CpuTimes = { userNs: 0, systemNs: 0 };

export function startNsOf(charge: Charge, isProcess: boolean): number {
  return isProcess ? charge.processStartNs : charge.threadStartNs;
}

/** For a task that has left /proc. */
export function statFromCharge(charge: Charge, isProcess: boolean): TaskStat {
  return {
    ...NO_TIMES,
    pid: charge.pid,
    tid: isProcess ? charge.pid : charge.tid,
    // A thread that calls exec in its first slice is never seen under a name of its own.
    comm: charge.name(isProcess) || charge.name(true),
    state: 'X',
    startTime: Math.floor(startNsOf(charge, isProcess) / NS_PER_TICK),
    threadCount: charge.threads,
    lastCpu: charge.cpu,
    kernelThread: charge.kernelThread,
  };
}

/** A process, or a thread, as its charges describe it. */
export class ChargedTask implements TaskTarget {
  ended = false;
  metadata: TaskMetadata | undefined;
  /** Its latest charge in this read. */
  latest: Charge | undefined;
  private startNs: number | undefined;
  private leaderTag: number | undefined;
  private nameHash: number | undefined;

  constructor(
    private readonly isProcess: boolean,
    public stat: TaskStat,
    readonly delta: Counts,
    readonly sinceMs: number,
  ) {}

  /** Negative when the charge is that of an earlier task with this id, positive of a later one. */
  compare(charge: Charge): number {
    const startNs = startNsOf(charge, this.isProcess);
    if (this.startNs === undefined) return Math.floor(startNs / NS_PER_TICK) - this.stat.startTime;
    if (startNs !== this.startNs || this.isProcess || charge.leaderTag === this.leaderTag)
      return startNs - this.startNs;
    // Of two leaders with one start time, the one that was replaced has exited.
    return this.ended || !charge.hasExited(false) ? 1 : -1;
  }

  take(charge: Charge): void {
    this.latest = charge;
    this.startNs = startNsOf(charge, this.isProcess);
    this.leaderTag = charge.leaderTag;
    this.ended ||= charge.hasExited(this.isProcess);
  }

  /** Reads /proc only for what the charge cannot tell: user and system time, and a kernel thread's long name. */
  describe({ paths, plan }: EngineContext, cgroupPath: (id: number) => string | undefined): void {
    const { latest: charge, stat: before, isProcess } = this;
    if (!charge) return;
    this.latest = undefined;
    const nameHash = charge.nameHash(isProcess);
    const renamed = nameHash !== this.nameHash;
    this.nameHash = nameHash;
    const needsModes = modeCounters(plan).length > 0;
    const read = !this.ended && (needsModes || (renamed && charge.kernelThread));
    const found = read
      ? readTaskStat(paths.procfs, before.pid, isProcess ? undefined : before.tid)
      : undefined;
    // The id may be another task's by now.
    const fresh = found?.startTime === before.startTime ? found : undefined;
    const comm = renamed ? charge.name(isProcess) || before.comm : before.comm;
    this.stat = fresh ?? { ...before, comm, lastCpu: charge.cpu, threadCount: charge.threads };
    if (needsModes) addModeTimes(this.delta, plan, before, fresh);
    this.metadata = { cgroup: cgroupPath(charge.cgroup), uid: charge.uid, execs: charge.execs };
  }
}
