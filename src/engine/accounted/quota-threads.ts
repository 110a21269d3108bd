// On cgroup v1 and hybrid hosts a thread's path in the cpu controller's tree need not be its path in the counted one.
import { type CgroupHierarchy, joinPath } from '../../host/cgroups.js';
import { readLines } from '../../host/files.js';
import { cgroupReaderIn } from '../../host/task-cgroups.js';
import type { QuotaNode } from './quota-node.js';

/** For how long a cgroup was held since it was last read. */
export interface Held {
  readonly ns: number;
  readonly isComplete: boolean;
}

/** A cgroup of the cpu controller's tree that was held, or may have been. */
export interface HeldNode extends Held {
  /** The counted cgroups of the threads that were held in it, and not below it. */
  readonly ownHomes: readonly string[];
  /** The same with those below it. */
  readonly homes: readonly string[];
  readonly children: readonly HeldNode[];
}

/** Whether there is anything to report. */
export function wasHeld(held: Held | undefined): boolean {
  return held !== undefined && (held.ns > 0 || !held.isComplete);
}

export function isAtOrBelow(path: string, ancestor: string): boolean {
  return `${path}/`.startsWith(`${ancestor}/`);
}

/** For how long a counted cgroup's threads were held. A quota that they share with others does not tell. */
export function heldIn(path: string, node: HeldNode): Held {
  const isInside = (home: string): boolean => isAtOrBelow(home, path);
  if (!node.homes.some(isInside)) return { ns: 0, isComplete: true };
  if (node.homes.every(isInside)) return node;
  const parts = node.children.map((child) => heldIn(path, child));
  return {
    ns: parts.reduce((sum, { ns }) => sum + ns, 0),
    isComplete: !node.ownHomes.some(isInside) && parts.every(({ isComplete }) => isComplete),
  };
}

/** Finds the counted cgroups of a quota's threads. `procfs` must be that of our own pid namespace. */
export class ThreadLocator {
  private readonly cgroupOf: (tid: number) => string | undefined;
  /** The kernel adds throttled time at its end, which may be after the threads have gone. */
  private readonly latest = new WeakMap<QuotaNode, string[]>();

  constructor(
    private readonly counted: CgroupHierarchy,
    private readonly quotaRoot: string,
    procfs: string,
  ) {
    this.cgroupOf = cgroupReaderIn(procfs, counted);
  }

  /** Undefined while no thread has been seen there. */
  homesOf(node: QuotaNode): string[] | undefined {
    const tids = readLines(joinPath(node.directory, '/tasks')).filter(Boolean);
    if (tids.length === 0) return this.latest.get(node);
    // Two lists cost far less than a file of /proc for each thread.
    const { root, version } = this.counted;
    const samePath = joinPath(root, Buffer.from(node.directory).subarray(Buffer.byteLength(this.quotaRoot)));
    const atSamePath = new Set(readLines(joinPath(samePath, version === 2 ? '/cgroup.threads' : '/tasks')));
    const homes = tids.flatMap((tid) =>
      atSamePath.has(tid) ? node.path : (this.cgroupOf(Number(tid)) ?? []),
    );
    if (homes.length > 0) this.latest.set(node, [...new Set(homes)]);
    return this.latest.get(node);
  }
}
