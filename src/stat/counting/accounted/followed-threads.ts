import { readValue } from '../../../host/files.js';
import { readSchedstat, type Schedstat } from '../../../host/schedstat.js';
import { listThreads } from '../../../host/tasks.js';
import type { SourceRequest } from '../source.js';

interface Thread {
  readonly place: number;
  times: Schedstat;
}

const AT_BIRTH: Schedstat = { runNs: 0, waitNs: 0 };

/** The `schedstat` of the counted threads, and of those that inherit their counters, as far as looks find them. */
export class FollowedThreads {
  private readonly threads = new Map<number, Thread>();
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
    this.sums = places.map(() => AT_BIRTH);
    places.forEach(({ tid }, place) => {
      const times = readSchedstat(this.procfs, tid, tid);
      if (times) this.threads.set(tid, { place, times });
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
    for (const [tid, thread] of this.threads) {
      const times = readSchedstat(this.procfs, tid, tid);
      if (times) this.add(thread, times);
      else this.threads.delete(tid);
      for (const child of times && this.inherits ? this.childrenOf(tid) : []) {
        if (this.olderChildren.has(child) || this.processes.has(child)) continue;
        this.processes.set(child, thread.place);
        this.followThreadsOf(child, thread.place);
      }
    }
  }

  /** Takes the last times of a thread that has ended. */
  end(tid: number, times: Schedstat | undefined): void {
    const thread = this.threads.get(tid);
    if (thread && times) this.add(thread, times);
    this.threads.delete(tid);
    this.processes.delete(tid);
  }

  /** By place, what the looks have found since the previous call. */
  take(): Schedstat[] {
    const { sums } = this;
    this.sums = sums.map(() => AT_BIRTH);
    return sums;
  }

  private add(thread: Thread, times: Schedstat): void {
    const sum = this.sums[thread.place] ?? AT_BIRTH;
    this.sums[thread.place] = {
      runNs: sum.runNs + Math.max(0, times.runNs - thread.times.runNs),
      waitNs: sum.waitNs + Math.max(0, times.waitNs - thread.times.waitNs),
    };
    thread.times = times;
  }

  /** Returns false if the process has ended. */
  private followThreadsOf(pid: number, place: number): boolean {
    const tids = listThreads(this.procfs, pid);
    for (const tid of tids) if (!this.threads.has(tid)) this.threads.set(tid, { place, times: AT_BIRTH });
    return tids.length > 0;
  }

  private childrenOf(tid: number): number[] {
    return (readValue(`${this.procfs}/${tid}/task/${tid}/children`)?.match(/\d+/g) ?? []).map(Number);
  }
}
