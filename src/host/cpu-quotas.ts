// What the cpu controller tells of quotas.
import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { type CgroupHierarchy, joinPath } from './cgroups.js';
import { listDirectory, readValue, valuesOf } from './files.js';

export interface ThrottleStat {
  /** Whether a quota has ever been in force while the cgroup had work. */
  readonly hasQuota: boolean;
  /** Undefined if the file does not tell, as without the controller. */
  readonly throttledNs: number | undefined;
}

function hasCpuController(root: string): boolean {
  const ofV2 = readValue(`${root}/cgroup.controllers`)?.split(' ').includes('cpu');
  return ofV2 ?? existsSync(`${root}/cpu.cfs_quota_us`);
}

/** The root of the tree that has the quotas: the counted one, or on cgroup v1 and hybrid hosts one beside it. */
export function findQuotaTree({ root }: Pick<CgroupHierarchy, 'root'>): string | undefined {
  const parent = dirname(root);
  return [root, ...listDirectory(parent).map((name) => `${parent}/${name}`)].find(hasCpuController);
}

function isMissing(file: Buffer | string): boolean {
  try {
    return statSync(file, { throwIfNoEntry: false }) === undefined;
  } catch {
    return false;
  }
}

/**
 * `cpu.stat` has the time held by the cgroup's own quota, and `cpu.stat.local` (Linux 6.6) that by its own or an
 * ancestor's. Neither includes descendants. Undefined if the file is there and cannot be read.
 */
export function readThrottleStat(
  directory: Buffer | string,
  name: 'cpu.stat' | 'cpu.stat.local',
): ThrottleStat | undefined {
  const file = joinPath(directory, `/${name}`);
  const text = readValue(file) ?? (isMissing(file) ? '' : undefined);
  if (text === undefined) return undefined;
  const [microseconds] = valuesOf(text, 'throttled_usec ');
  const ns = microseconds ? Number(microseconds) * 1000 : Number(valuesOf(text, 'throttled_time ')[0]);
  return {
    hasQuota: Number(valuesOf(text, 'nr_periods ')[0]) > 0,
    throttledNs: Number.isFinite(ns) ? ns : undefined,
  };
}
