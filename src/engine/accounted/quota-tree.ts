import { type Cgroup, type CgroupHierarchy, isAtOrBelow, joinPath } from '../../host/cgroups.js';
import { readLines } from '../../host/files.js';
import { cgroupReaderIn } from '../../host/task-cgroups.js';
import { QuotaNode } from './quota-node.js';

/** For how long a cgroup was held since it was last read. */
export interface Held {
  readonly ns: number;
  readonly isComplete: boolean;
}

/** The same with the periods of its own quota. */
interface QuotaUse extends Held {
  readonly periods: number;
  readonly throttledPeriods: number;
}

/** A cgroup of the cpu controller's tree that was held, or may have been. */
interface HeldNode extends QuotaUse {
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

/** For how long a counted cgroup's threads were held. A quota that they share with others does not tell. */
function heldIn(path: string, node: HeldNode): Held {
  const isInside = (home: string): boolean => isAtOrBelow(home, path);
  if (!node.homes.some(isInside)) return { ns: 0, isComplete: true };
  if (node.homes.every(isInside)) return node;
  const parts = node.children.map((child) => heldIn(path, child));
  return {
    ns: parts.reduce((sum, { ns }) => sum + ns, 0),
    isComplete: !node.ownHomes.some(isInside) && parts.every(({ isComplete }) => isComplete),
  };
}

/**
 * Finds the counted cgroups of a quota's threads, which on cgroup v1 and hybrid hosts can have another path.
 * `procfs` must be that of our own pid namespace.
 */
class ThreadLocator {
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

/** `known` reads only the cgroups that are known to be under a quota. `all` also looks for new quotas and cgroups. */
export type Search = 'known' | 'all';

interface QuotaReading {
  /** Every node that was visited, with its descendants. */
  readonly byNode: ReadonlyMap<QuotaNode, QuotaUse>;
  /** Whether a quota held threads that have another path in the counted tree. */
  readonly hasStrayThreads: boolean;
  /** For the counted cgroup at a node's path. */
  heldAt(node: QuotaNode): Held | undefined;
}

/** The time that quotas hold cgroups, each with its descendants, as for every other counter. */
export class QuotaTree {
  readonly root: QuotaNode;
  /** Undefined where the quotas are in the counted tree itself. */
  private readonly locator: ThreadLocator | undefined;
  private reads = 0;

  /** Reads the whole tree, or what bears on `only`, so that what was throttled before now is never counted. */
  constructor(
    directory: string,
    private readonly counted: CgroupHierarchy,
    { only, procfs = '/proc' }: { only?: Cgroup; procfs?: string | undefined } = {},
  ) {
    this.root = new QuotaNode(directory);
    this.locator = directory === counted.root ? undefined : new ThreadLocator(counted, directory, procfs);
    this.readFor(only ? this.acquire(only) : this.root);
  }

  /** Whether it is another tree than the counted one, so that any of its quotas may hold any counted cgroup. */
  get isApart(): boolean {
    return this.locator !== undefined;
  }

  /** The cgroup of the same path. Call its `release` when it is no longer a target. */
  acquire({ directory }: Cgroup): QuotaNode {
    const path = Buffer.from(directory).toString('latin1', Buffer.byteLength(this.counted.root));
    return this.root.acquire(path.split('/').filter(Boolean));
  }

  /** Reads all that bears on one counted cgroup. */
  readFor(node: QuotaNode): QuotaReading {
    return this.read(new Map([[this.isApart ? this.root : node, 'all']]), () => false);
  }

  /**
   * Reads each of `searches` and their ancestors. A search stops at a descendant that `isSeparate`, which is
   * read only if it has a search of its own.
   */
  read(searches: ReadonlyMap<QuotaNode, Search>, isSeparate: (node: QuotaNode) => boolean): QuotaReading {
    const readNumber = ++this.reads;
    // The way to each search, and whether quotas are to be looked for along it.
    const ways = new Map<QuotaNode, boolean>();
    for (const [start, search] of searches) {
      for (let node: QuotaNode | undefined = start; node; node = node.parent)
        ways.set(node, ways.get(node) || search === 'all');
    }
    const byNode = new Map<QuotaNode, QuotaUse>();
    // Both paths of the threads that have two.
    const strayPaths: string[] = [];

    const visit = (node: QuotaNode, inherited: Search | undefined): HeldNode => {
      const search = searches.get(node) ?? (isSeparate(node) ? undefined : inherited);
      if (search === 'all') node.findChildren();
      const looksForQuota = search === 'all' || ways.get(node) === true;
      if (looksForQuota || node.isWatched) node.read(readNumber, looksForQuota);
      // A new child that was found only later would report this same time again.
      if (search === 'known' && node.risenNs > 0) node.findChildren();
      const children: HeldNode[] = [];
      for (const child of node.children.values()) {
        const isSearched = (search === 'all' || (search && child.isLimited)) && !isSeparate(child);
        const held = isSearched || ways.has(child) ? visit(child, search) : undefined;
        if (held && wasHeld(held)) children.push(held);
      }
      const isHeldItself = node.risenNs > 0 || node.isUnknown;
      // Threads that cannot be seen, as from another pid namespace, are taken to have the same path in both trees.
      const ownHomes = isHeldItself
        ? (this.locator?.homesOf(node) ?? (children.length > 0 ? [] : [node.path]))
        : [];
      if (ownHomes.some((home) => home !== node.path)) strayPaths.push(node.path, ...ownHomes);
      const belowNs = children.reduce((sum, { ns }) => sum + ns, 0);
      const held = {
        // A pod's quota and its container's often hold the same tasks at once, so the two must not add up.
        ns: Math.max(node.risenNs, belowNs),
        isComplete: !node.isUnknown && (node.risenNs > 0 || children.every(({ isComplete }) => isComplete)),
        periods: node.risenPeriods,
        throttledPeriods: node.risenThrottledPeriods,
        ownHomes,
        homes: [...ownHomes, ...children.flatMap(({ homes }) => homes)],
        children,
      };
      node.risenNs = node.risenPeriods = node.risenThrottledPeriods = 0;
      byNode.set(node, held);
      return held;
    };
    const top = searches.size > 0 ? visit(this.root, undefined) : undefined;
    return {
      byNode,
      hasStrayThreads: strayPaths.length > 0,
      heldAt: (node) =>
        top && strayPaths.some((path) => isAtOrBelow(path, node.path))
          ? heldIn(node.path, top)
          : (byNode.get(node) ?? (this.isApart ? { ns: 0, isComplete: true } : undefined)),
    };
  }
}
