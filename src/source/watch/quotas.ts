import { QuotaNode } from '../../engine/accounted/quota-node.js';
import { findCgroupHierarchy, inspect, isAtOrBelow } from '../../host/cgroups.js';
import { findQuotaTree, isCgroupV2 } from '../../host/cpu-quotas.js';
import type { HostPaths } from '../../host/paths.js';
import { cgroupReaderIn } from '../../host/task-cgroups.js';
import type { ProcessTally } from './process-tally.js';

export interface Throttling {
  readonly seconds: number;
  /** The file of the quota that held the longest. */
  readonly file: string | undefined;
}

const ancestry = (node: QuotaNode | undefined): QuotaNode[] => (node ? [node, ...ancestry(node.parent)] : []);

function leavesOf(node: QuotaNode): QuotaNode[] {
  node.findChildren();
  return node.children.size === 0 ? [node] : [...node.children.values()].flatMap(leavesOf);
}

/** Follows the quotas above some processes' threads. Any user may read these files. */
export class QuotaWatch {
  private readonly root: QuotaNode | undefined;
  private readonly isV2: boolean;
  private readonly cpuCgroupOf: (tid: number) => string | undefined;
  /** The cgroups of the cpu controller in which each thread was seen. */
  private readonly nodesOfThread = new Map<number, Set<QuotaNode>>();
  /** The innermost cgroups at and below the target's path, which stand in for threads that cannot be seen. */
  private readonly leaves = new Set<QuotaNode>();
  private readonly firstNs = new Map<QuotaNode, number | undefined>();

  /** `cgroup` is the target's path in the counted tree, if it is a cgroup. */
  constructor(
    paths: HostPaths,
    private readonly cgroup: string | undefined,
  ) {
    const hierarchy = findCgroupHierarchy(paths, 'bpf');
    const root = hierarchy && findQuotaTree(hierarchy);
    this.root = root ? new QuotaNode(root) : undefined;
    this.isV2 = root !== undefined && isCgroupV2(root);
    const tree = this.isV2 ? ({ version: 2 } as const) : ({ version: 1, controller: 'cpu' } as const);
    this.cpuCgroupOf = cgroupReaderIn(paths.procfs, root ? { root, ...tree } : undefined);
  }

  look(tallies: readonly ProcessTally[]): void {
    if (!this.root) return;
    for (const tid of tallies.flatMap((tally) => tally.activeThreads)) {
      const node = this.nodeAt(this.cpuCgroupOf(tid));
      if (node) this.nodesOfThread.set(tid, (this.nodesOfThread.get(tid) ?? new Set()).add(node));
    }
    const target = tallies.length === 0 ? this.nodeAt(this.cgroup) : undefined;
    for (const leaf of target ? leavesOf(target) : []) this.leaves.add(leaf);
    const nodes = [this.leaves, ...this.nodesOfThread.values()].flatMap((some) => [...some]);
    for (const node of new Set([...new Set(nodes)].flatMap(ancestry))) {
      const ns = node.readOwn()?.throttledNs;
      this.firstNs.set(node, this.firstNs.get(node) ?? ns);
    }
  }

  /** Undefined where their quotas cannot be seen. Of nested quotas, which hold the same tasks, the tightest counts. */
  throttlingOf(tallies: readonly ProcessTally[]): Throttling | undefined {
    const { root, cgroup = '' } = this;
    const ofThreads = tallies
      .flatMap((tally) => tally.workingThreads)
      .flatMap((tid) => [...(this.nodesOfThread.get(tid) ?? [])]);
    const nodes = new Set(tallies.length > 0 ? ofThreads : this.leaves);
    if (!root || (nodes.size === 0 && (tallies.length > 0 || cgroup))) return undefined;
    const heldNs = (node: QuotaNode): number =>
      Math.max(0, (node.own?.throttledNs ?? 0) - (this.firstNs.get(node) ?? 0));
    const byTime = (a: QuotaNode, b: QuotaNode): number => heldNs(b) - heldNs(a);
    const tightest = [...new Set([...nodes].flatMap((node) => ancestry(node).sort(byTime).slice(0, 1)))];
    // Without its threads' wait, nothing tells whether a quota above the target held it or only others.
    if (tallies.length === 0 && tightest.some(({ path }) => !isAtOrBelow(path, cgroup))) return undefined;
    const seconds = tightest.reduce((sum, node) => sum + heldNs(node), 0) / 1e9;
    const file = `${tightest.sort(byTime)[0]?.directory}/${this.isV2 ? 'cpu.max' : 'cpu.cfs_quota_us'}`;
    return { seconds, file: seconds > 0 ? file : undefined };
  }

  /** Undefined for a path outside the mounted tree. */
  private nodeAt(path: string | undefined): QuotaNode | undefined {
    if (!path?.startsWith('/') || isAtOrBelow(path, '/..')) return undefined;
    const node = this.root?.acquire(Buffer.from(path).toString('latin1').split('/').filter(Boolean));
    return node && inspect(node.directory) && node;
  }
}
