import type { EngineHealth } from '../status.js';
import type { CpuReport } from './cpu-report.js';

/** A period's weight falls to 1/e over this time, so that a short one does not decide the figure. */
const MEMORY_MS = 10_000;

/** The share of each CPU that the switch hook has lately taken, by its own timing. */
export class Overhead {
  private cpus = new Map<number, { hookNs: number; readsNs: number }>();
  private elapsedMs = 0;

  add(reports: ReadonlyMap<number, CpuReport>, periodMs: number): void {
    if (reports.size === 0) return;
    const kept = Math.exp(-periodMs / MEMORY_MS);
    const before = this.cpus;
    this.cpus = new Map();
    for (const [cpu, report] of reports) {
      const { hookNs = 0, readsNs = 0 } = before.get(cpu) ?? {};
      this.cpus.set(cpu, {
        hookNs: hookNs * kept + report.hookNs + report.readsNs,
        readsNs: readsNs * kept + report.readsNs,
      });
    }
    this.elapsedMs = this.elapsedMs * kept + periodMs;
  }

  /** Undefined until a period has ended. */
  get ofBusiestCpu(): EngineHealth['overhead'] {
    const cpus = [...this.cpus.values()];
    const share = (part: 'hookNs' | 'readsNs'): number =>
      Math.round(Math.max(...cpus.map((cpu) => cpu[part])) / this.elapsedMs) / 1e6;
    return cpus.length > 0 ? { hook: share('hookNs'), reads: share('readsNs') } : undefined;
  }
}
