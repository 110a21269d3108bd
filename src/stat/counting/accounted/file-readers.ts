import { QuotaTree } from '../../../engine/accounted/quota-tree.js';
import type { Cgroup, CgroupHierarchy } from '../../../host/cgroups.js';
import { readCpuWaits } from '../../../host/schedstat.js';
import type { SourceRequest } from '../source.js';
import { stopwatch, type TimeReader, timedCount } from './time-reader.js';

export function cpuWaitReader({ paths, places }: SourceRequest): TimeReader {
  const lap = stopwatch();
  let waits = readCpuWaits(paths.procfs);
  return {
    async advance() {
      const [before, elapsedNs] = [waits, lap()];
      waits = readCpuWaits(paths.procfs);
      return places.map(({ cpu }) => {
        const ns = (waits.get(cpu) ?? Number.NaN) - (before.get(cpu) ?? Number.NaN);
        return timedCount(ns >= 0 ? ns : undefined, elapsedNs);
      });
    },
  };
}

/** The kernel gives one sum over all CPUs, which stands in the first place. */
export function throttlingReader(directory: string, counted: CgroupHierarchy, cgroup: Cgroup): TimeReader {
  const lap = stopwatch();
  const tree = new QuotaTree(directory, counted, { only: cgroup });
  const node = tree.acquire(cgroup);
  return {
    async advance() {
      const held = tree.readFor(node);
      return [timedCount(held?.isComplete ? held.ns : undefined, lap())];
    },
  };
}
