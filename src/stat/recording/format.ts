// The numbers of perf.data, as far as `perf stat record` uses it. docs/stat.md lists what we add.
import type { AggregationKind } from '../aggregation.js';

export const MAGIC = 'PERFILE2';
export const FILE_HEADER_BYTES = 104;
export const PIPE_HEADER_BYTES = 16;
export const RECORD_HEADER_BYTES = 8;
export const SECTION_BYTES = 16;
export const COMM_BYTES = 16;
/** The size of `perf_event_attr` that perf 6.1 knows. */
export const STORED_ATTR_BYTES = 128;

export const RECORD = {
  attr: 64,
  threadMap: 73,
  cpuMap: 74,
  config: 75,
  stat: 76,
  round: 77,
  update: 78,
} as const;

/** perf skips the kinds that it does not know, which the last two are. */
export const UPDATE = { unit: 0, scale: 1, name: 2, cgroup: 0x68776301, clusters: 0x68776302 } as const;

export const CONFIG = { aggregation: 0, interval: 1, scale: 2, cacheLevel: 3 } as const;
export const CPU_MAP = { list: 0, mask: 1, range: 2 } as const;
export const ROUND = { interval: 0, final: 1 } as const;

export const FEATURE = {
  arch: 6,
  cpuCount: 7,
  commandLine: 11,
  events: 12,
  topology: 13,
  numa: 14,
  /** Version 0.1 did not write this one, so a reader cannot demand it. */
  stat: 19,
  caches: 20,
} as const;

/** By their numbers in perf 6.1. */
export const AGGREGATIONS: readonly (AggregationKind | undefined)[] = [
  'cpu',
  'global',
  'socket',
  'die',
  'core',
  'thread',
  undefined,
  'node',
];
