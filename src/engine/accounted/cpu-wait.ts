import { readCpuWaits } from '../../host/schedstat.js';
import { addEstimate, markIncomplete } from '../counting/counts.js';
import type { CpuTarget } from '../reading.js';

/** The time that tasks have waited for each CPU, from /proc/schedstat. */
export class CpuWait {
  private readonly waitNs = new WeakMap<CpuTarget, number>();

  constructor(
    private readonly procfs: string,
    private readonly counter: number,
  ) {}

  addTo(cpus: readonly CpuTarget[]): void {
    const waits = readCpuWaits(this.procfs);
    for (const target of cpus) {
      const ns = waits.get(target.cpu.id);
      if (ns === undefined) {
        markIncomplete(target.delta, this.counter);
        continue;
      }
      addEstimate(target.delta, this.counter, Math.max(0, ns - (this.waitNs.get(target) ?? ns)));
      this.waitNs.set(target, ns);
    }
  }
}
