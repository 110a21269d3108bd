import type { CpuIdentity } from '../host/cpu-identity.js';
import type { PerfEvent } from './event.js';
import { genericOf } from './identity.js';

/** The cache that `cache-references` and `cache-misses` count. Linux's driver chooses it for each kind of CPU. */
export type CacheLevel = 'l1d' | 'l2' | 'llc' | 'unknown';

export const CACHE_NAMES: Readonly<Record<CacheLevel, string>> = {
  l1d: 'the level 1 data cache',
  l2: 'the level 2 cache',
  llc: 'the last-level cache',
  unknown: 'a cache of unknown level',
};

const X86_LEVELS: ReadonlyMap<string, CacheLevel> = new Map([
  ['GenuineIntel', 'llc'],
  ['AuthenticAMD', 'l2'],
  ['HygonGenuine', 'l2'],
]);

export function cacheLevelOf({ arch, vendor }: CpuIdentity): CacheLevel {
  return arch === 'arm64' ? 'l1d' : (X86_LEVELS.get(vendor) ?? 'unknown');
}

/** Whether what the event counts depends on the CPU's `CacheLevel`. */
export function dependsOnCacheLevel(event: PerfEvent): boolean {
  const name = genericOf(event)?.name;
  return name === 'cache-references' || name === 'cache-misses';
}
