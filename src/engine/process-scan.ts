import { getSystemErrorName } from 'node:util';
import { isDead, readTaskStat, type TaskStat } from '../host/tasks.js';
import { forEachPaced } from '../support/pacer.js';
import type { EngineContext } from './context.js';

const LONGEST_RECHECK_MS = 30_000;

interface Known {
  inode: number;
  scan: number;
  startTime: number | undefined;
  readonly foundMs: number;
  /** When to look again at a process that was not wanted; undefined once it is. */
  recheckMs: number | undefined;
}

/** A young process is likely to exec or rename itself soon, an old one is not. */
export function nextCheckMs(foundMs: number, nowMs: number): number {
  return nowMs + Math.min((nowMs - foundMs) / 4, LONGEST_RECHECK_MS);
}

/** Finds the wanted processes that began or ended, at the cost of one directory listing. */
export class ProcessScan {
  private readonly known = new Map<number, Known>();
  private scans = 0;

  constructor(private readonly context: EngineContext) {}

  async scan(): Promise<{ began: TaskStat[]; ended: number[] }> {
    const { kernel, paths, wanted, log } = this.context;
    const began: TaskStat[] = [];
    const ended: number[] = [];
    const entries = kernel.listNumberedEntries(paths.procfs);
    if (typeof entries === 'number') {
      log.warn('cannot list processes', { path: paths.procfs, error: getSystemErrorName(entries) });
      return { began, ended };
    }
    const nowMs = performance.now();
    const toCheck = this.markPresent(entries, nowMs);
    await forEachPaced(toCheck, ([pid, known]) => {
      const stat = readTaskStat(paths.procfs, pid);
      if (known.recheckMs === undefined) {
        // The kernel also renumbers an inode that it dropped from its cache.
        if (stat?.startTime === known.startTime) return;
        ended.push(pid);
      }
      const isWanted = stat !== undefined && !isDead(stat, true) && wanted.process(stat);
      known.startTime = stat?.startTime;
      known.recheckMs = isWanted ? undefined : nextCheckMs(known.foundMs, nowMs);
      if (isWanted) began.push(stat);
    });
    for (const [pid, known] of this.known) {
      if (known.scan === this.scans) continue;
      this.known.delete(pid);
      if (known.recheckMs === undefined) ended.push(pid);
    }
    return { began, ended };
  }

  /** The next scan treats the pid as new. */
  forget(pid: number): void {
    this.known.delete(pid);
  }

  /** Returns the entries whose stat must be read. */
  private markPresent(entries: Float64Array, nowMs: number): [number, Known][] {
    const scan = ++this.scans;
    const toCheck: [number, Known][] = [];
    for (let at = 0; at < entries.length; at += 2) {
      const pid = entries[at] ?? 0;
      const inode = entries[at + 1] ?? 0;
      let known = this.known.get(pid);
      if (!known) {
        known = { inode, scan, startTime: undefined, foundMs: nowMs, recheckMs: nowMs };
        this.known.set(pid, known);
      }
      if (known.inode !== inode || (known.recheckMs ?? Infinity) <= nowMs) toCheck.push([pid, known]);
      known.inode = inode;
      known.scan = scan;
    }
    return toCheck;
  }
}
