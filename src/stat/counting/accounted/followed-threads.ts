import { addTimes, NO_TIMES, ThreadTimes } from '../../../engine/accounted/schedstat-wait.js';
import { readValue } from '../../../host/files.js';
import type { Schedstat } from '../../../host/schedstat.js';
import { listThreads } from '../../../host/tasks.js';
import type { SourceRequest } from '../source.js';

/** The `schedstat` of the counted threads, and of those that inherit their counters, as far as looks find them. */
export class FollowedThreads {
  /** The place that each thread's times go to. */
  private readonly threads = new Map<number, number>();
  private readonly times: ThreadTimes;
  /** The processes whose new threads are followed, and the place that those go to. */
  private readonly processes = new Map<number, number>();
  /** Children that are older than the counters have not inherited them. */
  private readonly olderChildren: ReadonlySet<number>;
  private sums: Schedstat[];
  private readonly procfs: string;

  constructor(
    { paths, places, target }: SourceRequest,
    private readonly inherits: boolean,
  ) {
    this.procfs = paths.procfs;
    this.times = new ThreadTimes(paths.procfs);
    this.sums = places.map(() => NO_TIMES);
    places.forEach(({ tid }, place) => {
      if (this.times.advance(tid, tid)) this.threads.set(tid, place);
      const isLeader = target.kind === 'command' || (target.kind === 'processes' && target.ids.includes(tid));
      if (isLeader && inherits) this.processes.set(tid, place);
    });
    this.olderChildren = new Set(inherits ? places.flatMap(({ tid }) => this.childrenOf(tid)) : []);
  }

  get isEmpty(): boolean {
    return this.threads.size === 0;
  }

  has(tid: number): boolean {
    return this.threads.has(tid);
  }

  look(): void {
    for (const [pid, place] of this.processes) {
      if (!this.followThreadsOf(pid, place)) this.processes.delete(pid);
    }
    // A map's iterator also gives the entries that are added on the way, so this finds grandchildren.
    for (const [tid, place] of this.threads) {
      const times = this.times.advance(tid, tid);
      if (times) this.add(place, times);
      else this.forget(tid);
      for (const child of times && this.inherits ? this.childrenOf(tid) : []) {
        if (this.olderChildren.has(child) || this.processes.has(child)) continue;
        this.processes.set(child, place);
        this.followThreadsOf(child, place);
      }
    }
  }

  /** Takes the last times of a thread that has ended. */
  end(tid: number, times: Schedstat | undefined): void {
    const place = this.threads.get(tid);
    if (place !== undefined && times) this.add(place, this.times.advanceTo(tid, times));
    this.forget(tid);
    this.processes.delete(tid);
  }

  /** By place, what the looks have found since the previous call. */
  take(): Schedstat[] {
    const { sums } = this;
    this.sums = sums.map(() => NO_TIMES);
    return sums;
  }

  private add(place: number, times: Schedstat): void {
    this.sums[place] = addTimes(this.sums[place] ?? NO_TIMES, times);
  }

  private forget(tid: number): void {
    this.threads.delete(tid);
    this.times.forget(tid);
  }

  /** Returns false if the process has ended. */
  private followThreadsOf(pid: number, place: number): boolean {
    const tids = listThreads(this.procfs, pid);
    for (const tid of tids) if (!this.threads.has(tid)) this.threads.set(tid, place);
    return tids.length > 0;
  }

  private childrenOf(tid: number): number[] {
    return (readValue(`${this.procfs}/${tid}/task/${tid}/children`)?.match(/\d+/g) ?? []).map(Number);
  }
}
