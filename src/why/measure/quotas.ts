import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { findCgroupHierarchy } from '../../host/cgroups.js';
import { findQuotaTree, readThrottleStat } from '../../host/cpu-quotas.js';
import { readLines } from '../../host/files.js';
import type { HostPaths } from '../../host/paths.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';

const CPU_TREE_LINE = /^\d+:(?:[^:]*,)?cpu(?:,[^:]*)?:(.*)/;

export interface Throttling {
  readonly seconds: number;
  /** The file of the quota that held the longest. */
  readonly file: string | undefined;
}

function ancestry(path: string): string[] {
  return path === '/' ? [path] : [path, ...ancestry(posix.dirname(path))];
}

/** Follows the quotas above some processes. Any user may read these files. */
export class QuotaWatch {
  private readonly root: string | undefined;
  private readonly isV2: boolean;
  private readonly countedCgroupOf: (pid: number) => string | undefined;
  private readonly pathOfPid = new Map<number, string | undefined>();
  private readonly times = new Map<string, { firstNs: number; lastNs: number }>();

  constructor(private readonly paths: HostPaths) {
    const hierarchy = findCgroupHierarchy(paths, 'bpf');
    this.root = hierarchy && findQuotaTree(hierarchy);
    this.isV2 = existsSync(`${this.root}/cgroup.controllers`);
    this.countedCgroupOf = taskCgroupReader(paths, 'bpf');
  }

  look(pids: readonly number[]): void {
    if (!this.root) return;
    for (const pid of pids) if (!this.pathOfPid.has(pid)) this.pathOfPid.set(pid, this.cpuCgroupOf(pid));
    for (const path of new Set(this.pathsOf(pids).flatMap(ancestry))) {
      const lastNs = readThrottleStat(this.root + path, 'cpu.stat')?.throttledNs;
      if (lastNs !== undefined)
        this.times.set(path, { firstNs: this.times.get(path)?.firstNs ?? lastNs, lastNs });
    }
  }

  /** Undefined where their quotas cannot be seen. Of nested quotas, which hold the same tasks, the tightest counts. */
  throttlingOf(pids: readonly number[]): Throttling | undefined {
    const paths = this.pathsOf(pids);
    if (!this.root || (pids.length > 0 && paths.length === 0)) return undefined;
    const byRise = (a: string, b: string): number => this.riseOf(b) - this.riseOf(a);
    const tightest = [...new Set(paths.flatMap((path) => ancestry(path).sort(byRise).slice(0, 1)))].sort(
      byRise,
    );
    const seconds = tightest.reduce((sum, path) => sum + this.riseOf(path), 0) / 1e9;
    const name = this.isV2 ? 'cpu.max' : 'cpu.cfs_quota_us';
    return { seconds, file: seconds > 0 ? posix.join(this.root, tightest[0] ?? '', name) : undefined };
  }

  private pathsOf(pids: readonly number[]): string[] {
    return [...new Set(pids.flatMap((pid) => this.pathOfPid.get(pid) ?? []))];
  }

  private riseOf(path: string): number {
    const { firstNs = 0, lastNs = 0 } = this.times.get(path) ?? {};
    return Math.max(0, lastNs - firstNs);
  }

  /** Undefined for a cgroup outside the mounted tree. */
  private cpuCgroupOf(pid: number): string | undefined {
    const lines = this.isV2 ? [] : readLines(`${this.paths.procfs}/${pid}/cgroup`);
    const path = this.isV2
      ? this.countedCgroupOf(pid)
      : lines.map((line) => CPU_TREE_LINE.exec(line)?.[1]).find(Boolean);
    return path?.startsWith('/') && !/^\/\.\.(?:\/|$)/.test(path) && existsSync(this.root + path)
      ? path
      : undefined;
  }
}
