import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { isAtOrBelow } from '../../engine/accounted/quota-threads.js';
import { findCgroupHierarchy, walkCgroups } from '../../host/cgroups.js';
import { findQuotaTree, readThrottleStat } from '../../host/cpu-quotas.js';
import type { HostPaths } from '../../host/paths.js';
import { cgroupReaderIn } from '../../host/task-cgroups.js';
import type { ProcessTally } from './process-tally.js';

export interface Throttling {
  readonly seconds: number;
  /** The file of the quota that held the longest. */
  readonly file: string | undefined;
}

function ancestry(path: string): string[] {
  return path === '/' ? [path] : [path, ...ancestry(posix.dirname(path))];
}

/** Follows the quotas above some processes' threads. Any user may read these files. */
export class QuotaWatch {
  private readonly root: string | undefined;
  private readonly isV2: boolean;
  private readonly cpuCgroupOf: (tid: number) => string | undefined;
  /** The cgroups of the cpu controller in which each thread was seen. */
  private readonly pathsOfThread = new Map<number, Set<string>>();
  /** The innermost cgroups at and below the target's path, which stand in for threads that cannot be seen. */
  private readonly leaves = new Set<string>();
  private readonly times = new Map<string, { firstNs: number; lastNs: number }>();

  /** `cgroup` is the target's path in the counted tree, if it is a cgroup. */
  constructor(
    paths: HostPaths,
    private readonly cgroup: string | undefined,
  ) {
    const hierarchy = findCgroupHierarchy(paths, 'bpf');
    const root = hierarchy && findQuotaTree(hierarchy);
    this.root = root;
    this.isV2 = existsSync(`${root}/cgroup.controllers`);
    this.cpuCgroupOf = cgroupReaderIn(
      paths.procfs,
      root === undefined
        ? undefined
        : this.isV2
          ? { root, version: 2 }
          : { root, version: 1, controller: 'cpu' },
    );
  }

  look(tallies: readonly ProcessTally[]): void {
    if (!this.root) return;
    for (const tid of tallies.flatMap((tally) => tally.activeThreads)) {
      const path = this.cpuCgroupOf(tid);
      if (path && this.isMounted(path))
        this.pathsOfThread.set(tid, (this.pathsOfThread.get(tid) ?? new Set()).add(path));
    }
    if (tallies.length === 0 && this.cgroup && this.isMounted(this.cgroup)) this.findLeaves(this.cgroup);
    const paths = new Set([...this.leaves, ...[...this.pathsOfThread.values()].flatMap((some) => [...some])]);
    for (const path of new Set([...paths].flatMap(ancestry))) {
      const lastNs = readThrottleStat(this.root + path, 'cpu.stat')?.throttledNs;
      if (lastNs !== undefined)
        this.times.set(path, { firstNs: this.times.get(path)?.firstNs ?? lastNs, lastNs });
    }
  }

  /** Undefined where their quotas cannot be seen. Of nested quotas, which hold the same tasks, the tightest counts. */
  throttlingOf(tallies: readonly ProcessTally[]): Throttling | undefined {
    const { root, cgroup = '' } = this;
    const ofThreads = tallies
      .flatMap((tally) => tally.workingThreads)
      .flatMap((tid) => [...(this.pathsOfThread.get(tid) ?? [])]);
    const paths = new Set(tallies.length > 0 ? ofThreads : this.leaves);
    if (!root || (paths.size === 0 && (tallies.length > 0 || cgroup))) return undefined;
    const byRise = (a: string, b: string): number => this.riseOf(b) - this.riseOf(a);
    const tightest = [...new Set([...paths].flatMap((path) => ancestry(path).sort(byRise).slice(0, 1)))].sort(
      byRise,
    );
    // Without its threads' wait, nothing tells whether a quota above the target held it or only others.
    if (tallies.length === 0 && tightest.some((path) => !isAtOrBelow(path, cgroup))) return undefined;
    const seconds = tightest.reduce((sum, path) => sum + this.riseOf(path), 0) / 1e9;
    const name = this.isV2 ? 'cpu.max' : 'cpu.cfs_quota_us';
    return { seconds, file: seconds > 0 ? posix.join(root, tightest[0] ?? '', name) : undefined };
  }

  private findLeaves(cgroup: string): void {
    const all = [cgroup, ...walkCgroups(this.root + cgroup).map(({ path }) => cgroup + path)];
    const parents = new Set(all.map((path) => posix.dirname(path)));
    for (const path of all) if (!parents.has(path)) this.leaves.add(path);
  }

  private isMounted(path: string): boolean {
    return path.startsWith('/') && !/^\/\.\.(?:\/|$)/.test(path) && existsSync(this.root + path);
  }

  private riseOf(path: string): number {
    const { firstNs = 0, lastNs = 0 } = this.times.get(path) ?? {};
    return Math.max(0, lastNs - firstNs);
  }
}
