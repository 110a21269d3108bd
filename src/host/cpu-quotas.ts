// What the cpu controller tells of quotas.
import { existsSync, statSync } from 'node:fs';
import { type CgroupHierarchy, findTreeWith, joinPath } from './cgroups.js';
import { readValue, valuesOf } from './files.js';

export interface ThrottleStat {
  /** Above 0 once the cgroup has had a quota of its own for a period. */
  readonly periods: number;
  readonly throttledPeriods: number;
  /** Undefined if the file does not tell, as without the controller. */
  readonly throttledNs: number | undefined;
}

function hasCpuController(root: string): boolean {
  const ofV2 = readValue(`${root}/cgroup.controllers`)?.split(' ').includes('cpu');
  return ofV2 ?? existsSync(`${root}/cpu.cfs_quota_us`);
}

export const findQuotaTree = (counted: Pick<CgroupHierarchy, 'root'>): string | undefined =>
  findTreeWith(counted, hasCpuController);

/** Empty if the file is missing, and undefined if it is there and cannot be read. */
function readIfThere(directory: Buffer | string, name: string): string | undefined {
  const file = joinPath(directory, `/${name}`);
  try {
    return readValue(file) ?? (statSync(file, { throwIfNoEntry: false }) ? undefined : '');
  } catch {
    return undefined;
  }
}

/** The CPUs that a cgroup's own quota allows: 0 if it has none, and NaN if that cannot be read. */
export function readQuotaCores(directory: Buffer | string, isV2: boolean): number {
  const text = readIfThere(directory, isV2 ? 'cpu.max' : 'cpu.cfs_quota_us');
  if (/^($|max|-1)/.test(`${text}`)) return 0;
  const [quota, period = readIfThere(directory, 'cpu.cfs_period_us')] = text?.split(' ') ?? [];
  return period ? Number(quota) / Number(period) : Number.NaN;
}

/**
 * `cpu.stat` has the time held by the cgroup's own quota, and `cpu.stat.local` (Linux 6.6) that by its own or an
 * ancestor's. Neither includes descendants. Undefined if the file is there and cannot be read.
 */
export function readThrottleStat(
  directory: Buffer | string,
  name: 'cpu.stat' | 'cpu.stat.local',
): ThrottleStat | undefined {
  const text = readIfThere(directory, name);
  if (text === undefined) return undefined;
  const [microseconds] = valuesOf(text, 'throttled_usec ');
  const ns = microseconds ? Number(microseconds) * 1000 : Number(valuesOf(text, 'throttled_time ')[0]);
  return {
    periods: Number(valuesOf(text, 'nr_periods ')[0] ?? 0),
    throttledPeriods: Number(valuesOf(text, 'nr_throttled ')[0] ?? 0),
    throttledNs: Number.isFinite(ns) ? ns : undefined,
  };
}

export const isCgroupV2 = (root: string): boolean => existsSync(`${root}/cgroup.controllers`);
