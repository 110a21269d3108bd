import { type CacheLevel, cacheLevelOf } from '../../events/cache-level.js';
import type { CpuIdentity } from '../../host/cpu-identity.js';
import { listDirectory, readInteger, readValue } from '../../host/files.js';

export const MIB = 2 ** 20;
const LEAST_BYTES = 64 * MIB;
const MOST_BYTES = 1024 * MIB;

/** Generous sizes, for a host whose sysfs gives none. */
const ASSUMED_BYTES: Readonly<Record<CacheLevel, number>> = {
  l1d: MIB / 4,
  l2: 4 * MIB,
  llc: 128 * MIB,
  unknown: 128 * MIB,
};

export interface Cache {
  readonly level: number;
  readonly bytes: number;
}

export interface ChaseSize {
  /** The cache whose misses `cache-misses` counts. */
  readonly cache: CacheLevel;
  readonly cacheBytes: number;
  readonly bytes: number;
}

/** The data and unified caches of a CPU, as far as sysfs gives their sizes. */
export function readCaches(sysfs: string, cpu: number): Cache[] {
  const parent = `${sysfs}/devices/system/cpu/cpu${cpu}/cache`;
  return listDirectory(parent).flatMap((index) => {
    const level = readInteger(`${parent}/${index}/level`);
    const kib = Number(/^(\d+)K$/.exec(readValue(`${parent}/${index}/size`) ?? '')?.[1]);
    const holdsData = readValue(`${parent}/${index}/type`) !== 'Instruction';
    return level !== undefined && kib > 0 && holdsData ? { level, bytes: kib * 1024 } : [];
  });
}

/** Four times the cache, but never more than 1 GiB or a quarter of the memory that is available. */
export function sizeLargeChase(
  cpu: CpuIdentity,
  caches: readonly Cache[],
  availableBytes: number,
): ChaseSize {
  const cache = cacheLevelOf(cpu);
  const isLast = cache === 'llc' || cache === 'unknown';
  const highestLevel = isLast ? Number.POSITIVE_INFINITY : { l1d: 1, l2: 2 }[cache];
  const sizes = caches.filter(({ level }) => level <= highestLevel).map(({ bytes }) => bytes);
  const cacheBytes = Math.max(0, ...sizes) || ASSUMED_BYTES[cache];
  // A hypervisor may describe a much smaller last-level cache than the real one.
  const wanted = isLast && cpu.virtual ? MOST_BYTES : Math.max(LEAST_BYTES, 4 * cacheBytes);
  const mebibytes = Math.floor(Math.min(wanted, MOST_BYTES, availableBytes / 4) / MIB);
  return { cache, cacheBytes, bytes: Math.max(1, mebibytes) * MIB };
}
