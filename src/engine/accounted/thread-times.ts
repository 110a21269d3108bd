import { readSchedstat, type Schedstat } from '../../host/schedstat.js';

export const NO_TIMES: Schedstat = { runNs: 0, waitNs: 0 };

export function addTimes(a: Schedstat, b: Schedstat): Schedstat {
  return { runNs: a.runNs + b.runNs, waitNs: a.waitNs + b.waitNs };
}

/** Follows threads' `schedstat` files, and gives what each has gained since it was last read. */
export class ThreadTimes {
  private readonly latest = new Map<number, Schedstat>();

  constructor(private readonly procfs: string) {}

  get tids(): number[] {
    return [...this.latest.keys()];
  }

  /** A thread's first read gives all its time since its birth. Undefined if its file cannot be read. */
  advance(pid: number, tid: number): Schedstat | undefined {
    const now = readSchedstat(this.procfs, pid, tid);
    return now && this.advanceTo(tid, now);
  }

  /** The same for times that were read elsewhere, as at a command's end. */
  advanceTo(tid: number, now: Schedstat): Schedstat {
    const before = this.latest.get(tid) ?? NO_TIMES;
    this.latest.set(tid, now);
    return { runNs: Math.max(0, now.runNs - before.runNs), waitNs: Math.max(0, now.waitNs - before.waitNs) };
  }

  /** A later thread with this id starts from zero. */
  forget(tid: number): void {
    this.latest.delete(tid);
  }
}
