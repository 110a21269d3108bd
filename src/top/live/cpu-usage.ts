import type { Machine } from '../../source/source.js';

const SAMPLES_KEPT = 300;
/** The kernel keeps these times in ticks of 10 ms, so a shorter sample would be all or nothing. */
const SHORTEST_SAMPLE_MS = 100;

export interface CpuShare {
  readonly id: number;
  readonly socket: number;
  /** From 0 to 1; NaN until the CPU has been seen twice. */
  readonly busy: number;
}

export interface HostUsage {
  /** The online CPUs, by socket and then by number. */
  readonly cpus: readonly CpuShare[];
  /** Shares of all CPUs' time. */
  readonly user: number;
  readonly system: number;
  /** Of their sum, oldest first. */
  readonly history: readonly number[];
}

/** How busy each CPU is. It comes from /proc/stat, so it outlasts a change of counters. */
export class CpuUsage {
  latest: HostUsage = { cpus: [], user: Number.NaN, system: Number.NaN, history: [] };
  private times = new Map<number, Machine['cpus'][number]>();
  private sampledMs = Number.NEGATIVE_INFINITY;

  sample(machine: Machine): void {
    if (performance.now() - this.sampledMs < SHORTEST_SAMPLE_MS) return;
    this.sampledMs = performance.now();
    const earlier = this.times;
    this.times = new Map(machine.cpus.map((cpu) => [cpu.id, cpu]));
    const sums = { user: 0, system: 0, all: 0 };
    const cpus = Array.from(this.times, ([id, after]): CpuShare => {
      const before = earlier.get(id) ?? after;
      // Idle time can step back, when the kernel moves some of it to or from iowait.
      const rise = (field: 'userNs' | 'systemNs' | 'idleNs'): number =>
        Math.max(0, after[field] - before[field]);
      const [user, system] = [rise('userNs'), rise('systemNs')];
      const all = user + system + rise('idleNs');
      sums.user += user;
      sums.system += system;
      sums.all += all;
      return { id, socket: after.socket, busy: (user + system) / all };
    });
    const [user, system] = [sums.user / sums.all, sums.system / sums.all];
    const history = earlier.size > 0 ? [...this.latest.history, user + system].slice(-SAMPLES_KEPT) : [];
    this.latest = { cpus: cpus.sort((a, b) => a.socket - b.socket || a.id - b.id), user, system, history };
  }
}
