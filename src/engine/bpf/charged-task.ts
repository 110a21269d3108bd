import { type CpuTimes, NS_PER_TICK } from '../../host/cpu-times.js';
import { readTaskStat, type TaskStat } from '../../host/tasks.js';
import { addModeTimes } from '../accounted/mode-times.js';
import type { EngineContext } from '../context.js';
import type { Counts } from '../counting/counts.js';
import type { TaskMetadata, TaskTarget } from '../reading.js';
import type { Charge } from './charge.js';
import { DESCRIPTION_AT } from './records.js';

const NO_TIMES: CpuTimes = { userNs: 0, systemNs: 0 };
/** /proc gives user and system time in ticks, so less CPU time than this seldom changes them. */
const LEAST_SPLIT_NS = NS_PER_TICK / 10;

/** For a task that has left /proc. */
export function statFromCharge(charge: Charge, isProcess: boolean): TaskStat {
  return {
    pid: charge.pid,
    tid: isProcess ? charge.pid : charge.tid,
    // A thread that calls exec in its first slice is never seen under a name of its own.
    comm: charge.name(isProcess) || charge.name(true),
    state: 'X',
    startTime: Math.floor(charge.startNs(isProcess) / NS_PER_TICK),
    threadCount: charge.described(DESCRIPTION_AT.threads),
    lastCpu: charge.described(DESCRIPTION_AT.cpu),
    kernelThread: charge.described(DESCRIPTION_AT.kernelThread) !== 0,
    ...NO_TIMES,
  };
}

/** A process, or a thread, as its charges describe it. */
export class ChargedTask implements TaskTarget {
  ended = false;
  revision = 0;
  metadata: TaskMetadata | undefined;
  waitHistogram: Float64Array | undefined;
  cgroupId = -1;
  isReported = false;
  /** Its latest charge in this read, if that tells something new. */
  news: Charge | undefined;
  /** Its CPU time since its user and system time were read. It stays 0 if the plan has neither. */
  unsplitNs = 0;
  private modeTimes: CpuTimes;
  /** Whether a charge told of its end. */
  private hasExited = false;
  private latestNs = Number.NaN;
  private startNs = Number.NaN;
  private leaderTag = 0;
  private nameHash = 0;

  constructor(
    private readonly isProcess: boolean,
    public stat: TaskStat,
    public delta: Counts,
    readonly sinceMs: number,
  ) {
    this.modeTimes = stat;
  }

  get needsSplit(): boolean {
    return this.unsplitNs >= LEAST_SPLIT_NS || (this.ended && this.unsplitNs > 0);
  }

  /** Negative when the charge is that of an earlier task with this id, positive of a later one. */
  compare(charge: Charge): number {
    const startNs = charge.startNs(this.isProcess);
    if (Number.isNaN(this.startNs)) return Math.floor(startNs / NS_PER_TICK) - this.stat.startTime;
    if (startNs !== this.startNs || this.isProcess || charge.leaderTag === this.leaderTag)
      return startNs - this.startNs;
    // Of two leaders with one start time, the one that was replaced has exited.
    return this.ended || !charge.hasExited(false) ? 1 : -1;
  }

  /** Charges come in any order, and the latest describes the task. Most tell nothing new, and leave no object. */
  take(charge: Charge): void {
    const { isProcess, stat, metadata } = this;
    const { latestNs } = charge;
    this.hasExited ||= charge.hasExited(isProcess);
    this.ended ||= this.hasExited;
    if (latestNs < this.latestNs) return;
    this.latestNs = latestNs;
    this.startNs = charge.startNs(isProcess);
    this.leaderTag = charge.leaderTag;
    const isAsBefore =
      charge.cgroup === this.cgroupId &&
      charge.described(DESCRIPTION_AT.cpu) === stat.lastCpu &&
      charge.described(DESCRIPTION_AT.threads) === stat.threadCount &&
      charge.described(DESCRIPTION_AT.uid) === metadata?.uid &&
      charge.described(DESCRIPTION_AT.execs) === metadata.execs &&
      charge.nameHash(isProcess) === this.nameHash;
    this.news = isAsBefore ? undefined : charge.copy();
  }

  /** Reads /proc only for a kernel thread's long name, which the charge cannot tell. */
  describe(charge: Charge, { paths }: EngineContext, cgroup: string | undefined): void {
    const { stat: before, metadata, isProcess } = this;
    const nameHash = charge.nameHash(isProcess);
    const renamed = nameHash !== this.nameHash;
    this.news = undefined;
    this.nameHash = nameHash;
    this.cgroupId = charge.cgroup;
    const fresh = renamed && before.kernelThread ? this.readStat(paths.procfs) : undefined;
    this.stat = fresh ?? {
      ...before,
      comm: renamed ? charge.name(isProcess) || before.comm : before.comm,
      lastCpu: charge.described(DESCRIPTION_AT.cpu),
      threadCount: charge.described(DESCRIPTION_AT.threads),
    };
    const [uid, execs] = [charge.described(DESCRIPTION_AT.uid), charge.described(DESCRIPTION_AT.execs)];
    const isAsBefore = metadata?.uid === uid && metadata.execs === execs && metadata.cgroup === cgroup;
    if (isAsBefore && this.stat.comm === before.comm) return;
    this.metadata = { cgroup, uid, execs };
    this.revision++;
  }

  /** Adds its user and system time to the delta. */
  splitCpuTime({ paths, plan }: EngineContext): void {
    const fresh = this.readStat(paths.procfs);
    addModeTimes(this.delta, plan, this.modeTimes, fresh);
    this.modeTimes = fresh ?? this.modeTimes;
    this.unsplitNs = 0;
  }

  /** Its last slice ended with it. The hook and `hrtime` read the same clock. */
  noteExit(): void {
    const agoMs = (Number(process.hrtime.bigint()) - this.latestNs) / 1e6;
    if (this.hasExited) this.stat = Object.assign({}, this.stat, { exitMs: performance.now() - agoMs });
  }

  private readStat(procfs: string): TaskStat | undefined {
    const { pid, tid, startTime } = this.stat;
    const found = this.ended ? undefined : readTaskStat(procfs, pid, this.isProcess ? undefined : tid);
    // The id may be another task's by now.
    return found?.startTime === startTime ? found : undefined;
  }
}
