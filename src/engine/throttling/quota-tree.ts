import type { Cgroup } from '../../host/cgroups.js';
import { QuotaNode } from './quota-node.js';

/** `known` reads only the cgroups that are known to be under a quota. `all` also looks for new quotas and cgroups. */
export type Search = 'known' | 'all';

/** For how long a cgroup was held since it was last read. */
export interface Held {
  readonly ns: number;
  readonly isComplete: boolean;
}

/** The time that quotas hold cgroups, each with its descendants, as for every other counter. */
export class QuotaTree {
  private readonly root: QuotaNode;
  private reads = 0;

  /** Reads the whole tree, or what bears on `only`, so that what was throttled before now is never counted. */
  constructor(
    directory: string,
    private readonly countedRoot: string,
    only?: Cgroup,
  ) {
    this.root = new QuotaNode(directory);
    this.read(new Map([[only ? this.acquire(only) : this.root, 'all']]), () => false);
  }

  /** The cgroup of the same path. Call its `release` when it is no longer a target. */
  acquire({ directory }: Cgroup): QuotaNode {
    const path = Buffer.from(directory).toString('latin1', Buffer.byteLength(this.countedRoot));
    return this.root.acquire(path.split('/').filter(Boolean));
  }

  /**
   * Gives a result for each of `searches` and for their ancestors. A search stops at a descendant that
   * `isSeparate`, which is read only if it has a search of its own.
   */
  read(
    searches: ReadonlyMap<QuotaNode, Search>,
    isSeparate: (node: QuotaNode) => boolean,
  ): Map<QuotaNode, Held> {
    const readNumber = ++this.reads;
    // The way to each search, and whether quotas are to be looked for along it.
    const ways = new Map<QuotaNode, boolean>();
    for (const [start, search] of searches) {
      for (let node: QuotaNode | undefined = start; node; node = node.parent)
        ways.set(node, ways.get(node) || search === 'all');
    }
    const results = new Map<QuotaNode, Held>();

    const visit = (node: QuotaNode, inherited: Search | undefined): Held => {
      const search = searches.get(node) ?? (isSeparate(node) ? undefined : inherited);
      if (search === 'all') node.findChildren();
      if (search === 'all' || ways.get(node) || node.isWatched) node.read(readNumber);
      // A new child that was found only later would report this same time again.
      if (search === 'known' && node.risenNs > 0) node.findChildren();
      let [belowNs, isCompleteBelow] = [0, true];
      for (const child of node.children.values()) {
        const isSearched = (search === 'all' || (search && child.isLimited)) && !isSeparate(child);
        if (!isSearched && !ways.has(child)) continue;
        const { ns, isComplete } = visit(child, search);
        belowNs += ns;
        isCompleteBelow &&= isComplete;
      }
      // A pod's quota and its container's often hold the same tasks at once, so the two must not add up.
      const held = {
        ns: Math.max(node.risenNs, belowNs),
        isComplete: !node.isUnknown && (isCompleteBelow || node.risenNs > 0),
      };
      node.risenNs = 0;
      results.set(node, held);
      return held;
    };
    if (searches.size > 0) visit(this.root, undefined);
    return results;
  }
}
