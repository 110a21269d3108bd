// What the memory and I/O controllers tell of a cgroup's limits. Any user may read these files.
import { existsSync } from 'node:fs';
import { readInteger, readLines, readValue, valuesOf } from './files.js';

export interface MemoryLimitStat {
  readonly file: string;
  readonly bytes: number;
  /** How often it has been hit. */
  readonly hits: number;
  /** How many pages have had to be read again. */
  readonly refaults: number;
}

export interface IoLimitStat {
  readonly file: string;
  /** Such as `8:0 wiops`. */
  readonly name: string;
  readonly perSecond: number;
  /** The bytes or operations so far. */
  readonly used: number;
}

const numberAt = (text: string, key: string): number => Number(valuesOf(text, `${key} `)[0] ?? 0);

export const hasController = (root: string, name: 'memory' | 'io'): boolean =>
  readValue(`${root}/cgroup.controllers`)?.split(' ').includes(name) ??
  existsSync(`${root}/${name === 'io' ? 'blkio.reset_stats' : 'memory.failcnt'}`);

export function readMemoryLimits(directory: string): MemoryLimitStat[] {
  const stat = readValue(`${directory}/memory.stat`) ?? '';
  const prefix = stat.includes('\ntotal_') ? 'total_' : '';
  const refaults = ['workingset_refault', 'workingset_refault_file', 'workingset_refault_anon', 'pgmajfault']
    .map((key) => numberAt(stat, prefix + key))
    .reduce((a, b) => a + b);
  const events = readValue(`${directory}/memory.events.local`) ?? '';
  const hitsByFile = {
    'memory.high': numberAt(events, 'high'),
    'memory.max': numberAt(events, 'max'),
    'memory.limit_in_bytes': readInteger(`${directory}/memory.failcnt`) ?? 0,
  };
  return Object.entries(hitsByFile).flatMap(([name, hits]) => {
    const bytes = readInteger(`${directory}/${name}`);
    return bytes === undefined ? [] : { file: `${directory}/${name}`, bytes, hits, refaults };
  });
}

/** By the key of `io.max`: that of `io.stat`, and the v1 files and word for the same. */
const IO_LIMITS = {
  rbps: ['rbytes', 'read_bps_device', 'io_service_bytes_recursive', 'Read'],
  wbps: ['wbytes', 'write_bps_device', 'io_service_bytes_recursive', 'Write'],
  riops: ['rios', 'read_iops_device', 'io_serviced_recursive', 'Read'],
  wiops: ['wios', 'write_iops_device', 'io_serviced_recursive', 'Write'],
} as const;

export function readIoLimits(directory: string): IoLimitStat[] {
  const ofV2 = readLines(`${directory}/io.max`).flatMap((line) =>
    Object.entries(IO_LIMITS).map(([key, [usage]]) => {
      const [device = ''] = line.split(' ');
      const field = (words: readonly string[], name: string): number =>
        Number(words.find((word) => word.startsWith(`${name}=`))?.slice(name.length + 1));
      const used = field(valuesOf(readValue(`${directory}/io.stat`) ?? '', `${device} `), usage) || 0;
      return {
        file: `${directory}/io.max`,
        name: `${device} ${key}`,
        perSecond: field(line.split(' '), key),
        used,
      };
    }),
  );
  const ofV1 = Object.entries(IO_LIMITS).flatMap(([key, [, limit, usage, word]]) =>
    readLines(`${directory}/blkio.throttle.${limit}`).map((line) => {
      const [device, perSecond] = line.split(' ');
      const used = numberAt(readValue(`${directory}/blkio.throttle.${usage}`) ?? '', `${device} ${word}`);
      return {
        file: `${directory}/blkio.throttle.${limit}`,
        name: `${device} ${key}`,
        perSecond: Number(perSecond),
        used,
      };
    }),
  );
  return [...ofV2, ...ofV1].filter(({ perSecond }) => perSecond > 0);
}
