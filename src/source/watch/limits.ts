import type { Details } from '../../analysis/window.js';
import {
  hasController,
  type IoLimitStat,
  type MemoryLimitStat,
  readIoLimits,
  readMemoryLimits,
} from '../../host/cgroup-limits.js';
import { findCgroupHierarchy, findTreeWith, isAtOrBelow } from '../../host/cgroups.js';
import { isCgroupV2 } from '../../host/cpu-quotas.js';
import type { HostPaths } from '../../host/paths.js';
import { cgroupReaderIn } from '../../host/task-cgroups.js';

/** An I/O limit holds a cgroup that uses this share of it. */
const HOLDING_SHARE = 0.6;
/** The memory controller's files are costly to read, and a host has thousands of cgroups. */
const MOST_CGROUPS = 200;

/** Follows one controller's limits, on the cgroups of some processes and those above them. */
class LimitWatch<Stat extends { readonly file: string; readonly name?: string }> {
  private readonly root: string | undefined;
  private readonly cgroupOf: (pid: number) => string | undefined;
  private readonly directoriesOf = new Map<number, readonly string[]>();
  private readonly first = new Map<string, { timeMs: number; stats: Stat[] }>();
  private readonly last = new Map<string, { timeMs: number; stats: Stat[] }>();

  constructor(
    paths: HostPaths,
    controller: 'memory' | 'io',
    private readonly read: (directory: string) => Stat[],
  ) {
    const hierarchy = findCgroupHierarchy(paths, 'bpf');
    const root = hierarchy && findTreeWith(hierarchy, (tree) => hasController(tree, controller));
    const v1 = { version: 1, controller: controller === 'io' ? 'blkio' : controller } as const;
    this.root = root;
    this.cgroupOf = cgroupReaderIn(
      paths.procfs,
      root ? { root, ...(isCgroupV2(root) ? { version: 2 } : v1) } : undefined,
    );
  }

  /** `path` stands in for the cgroup of a pid that cannot be seen. */
  follow(pid: number, path?: string): void {
    if (!this.root || this.directoriesOf.has(pid)) return;
    const own = path ?? this.cgroupOf(pid) ?? '/';
    const names = isAtOrBelow(own, '/..') ? [] : own.split('/').filter(Boolean);
    const directories = names.map((_, at) => [this.root, ...names.slice(0, at + 1)].join('/'));
    this.directoriesOf.set(pid, directories);
    for (const directory of directories)
      if (!this.first.has(directory) && this.first.size < MOST_CGROUPS)
        this.first.set(directory, this.readNow(directory));
  }

  /** Each limit above these processes, with what it was at first, and the seconds since. */
  changes(pids: Iterable<number>): { before: Stat; after: Stat; seconds: number }[] {
    return [...new Set([...pids].flatMap((pid) => this.directoriesOf.get(pid) ?? []))].flatMap(
      (directory) => {
        const first = this.first.get(directory);
        const last = first && (this.last.get(directory) ?? this.readNow(directory));
        if (!first || !last) return [];
        this.last.set(directory, last);
        return last.stats.flatMap((after) => {
          const before = first.stats.find(({ file, name }) => file === after.file && name === after.name);
          return before ? { before, after, seconds: (last.timeMs - first.timeMs) / 1000 } : [];
        });
      },
    );
  }

  private readNow(directory: string): { timeMs: number; stats: Stat[] } {
    return { timeMs: performance.now(), stats: this.read(directory) };
  }
}

/** The memory and I/O limits that a target runs into. */
export class Limits {
  private readonly memory: LimitWatch<MemoryLimitStat>;
  private readonly io: LimitWatch<IoLimitStat>;

  constructor(paths: HostPaths) {
    this.memory = new LimitWatch(paths, 'memory', readMemoryLimits);
    this.io = new LimitWatch(paths, 'io', readIoLimits);
  }

  follow(pid: number, path?: string): void {
    this.memory.follow(pid, path);
    this.io.follow(pid, path);
  }

  /** For after the watch. */
  hitBy(pids: readonly number[]): Pick<Details, 'memoryLimit' | 'ioLimit'> {
    const [memoryLimit] = this.memory
      .changes(pids)
      .map(({ before, after: { file, bytes, hits, refaults }, seconds }) => {
        return {
          file,
          bytes,
          hitsPerSecond: (hits - before.hits) / seconds,
          refaultsPerSecond: (refaults - before.refaults) / seconds,
        };
      })
      .filter(({ hitsPerSecond }) => hitsPerSecond > 0)
      .sort((a, b) => b.hitsPerSecond - a.hitsPerSecond);
    const held = this.io
      .changes(pids)
      .find(
        ({ before, after, seconds }) =>
          (after.used - before.used) / seconds >= after.perSecond * HOLDING_SHARE,
      )?.after;
    return { memoryLimit, ioLimit: held && { file: held.file, limit: `${held.name}=${held.perSecond}` } };
  }
}
