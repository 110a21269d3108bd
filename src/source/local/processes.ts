import type { Task } from '../../analysis/window.js';
import { listProcesses, readCommandLine, readTaskStat, readTaskUid } from '../../host/tasks.js';
import type { Identity } from '../source.js';
import { userNamer } from './users.js';

const SPARE_ENTRIES = 1024;

/** One process between two execs. Each fact is read when it is first asked for, and then kept. */
class ProcessIdentity implements Identity {
  private knownCommandLine: string | undefined;
  private knownUid: number | undefined;

  constructor(
    private readonly procfs: string,
    readonly leader: Task,
    private readonly nameOf: (uid: number) => string,
  ) {}

  get name(): string {
    return this.leader.comm;
  }

  /** A kernel thread has none, and goes by its name. */
  get commandLine(): string {
    this.knownCommandLine ??= readCommandLine(this.procfs, this.leader.pid) || this.name;
    return this.knownCommandLine;
  }

  /** NaN for a process that was gone before anyone asked. */
  get uid(): number {
    this.knownUid ??= readTaskUid(this.procfs, this.leader.pid) ?? Number.NaN;
    return this.knownUid;
  }

  get user(): string {
    return Number.isNaN(this.uid) ? '?' : this.nameOf(this.uid);
  }
}

/** Shares one identity between a process's threads, its rows and the filters. */
export class Processes {
  private readonly known = new Map<number, ProcessIdentity>();
  private pruneAt = SPARE_ENTRIES;
  private readonly nameOf: (uid: number) => string;

  constructor(private readonly procfs: string) {
    this.nameOf = userNamer(procfs);
  }

  of(stat: Task): ProcessIdentity {
    const known = this.known.get(stat.pid);
    // A thread's name says nothing of its process's, so it is the leader that brings news of an exec.
    if (known && stat.tid !== stat.pid) return known;
    if (known?.leader.comm === stat.comm && known.leader.startTime === stat.startTime) return known;
    const leader = stat.tid === stat.pid ? stat : (readTaskStat(this.procfs, stat.pid) ?? stat);
    const identity = new ProcessIdentity(this.procfs, leader, this.nameOf);
    this.known.set(stat.pid, identity);
    if (this.known.size > this.pruneAt) this.prune();
    return identity;
  }

  private prune(): void {
    const alive = new Set(listProcesses(this.procfs));
    for (const pid of this.known.keys()) if (!alive.has(pid)) this.known.delete(pid);
    this.pruneAt = this.known.size * 2 + SPARE_ENTRIES;
  }
}
