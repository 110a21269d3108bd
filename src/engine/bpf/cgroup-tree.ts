import { addWaits } from '../../events/wait-histogram.js';
import {
  type Cgroup,
  type CgroupHierarchy,
  cgroupExists,
  childOf,
  rootCgroup,
  walkCgroups,
} from '../../host/cgroups.js';
import { forEachPaced } from '../../support/pacer.js';
import { CgroupThrottling } from '../accounted/cgroup-throttling.js';
import { CgroupModes } from '../accounted/mode-times.js';
import type { EngineContext } from '../context.js';
import { addCounts, type Counts, resetCounts } from '../counting/counts.js';
import type { CgroupTarget, SampledWait } from '../reading.js';
import type { HookCounters } from './hook-counters.js';
import type { CgroupEvent, WaitRecord } from './records.js';

interface ChargedCgroup extends CgroupTarget {
  ended: boolean;
  waitHistogram?: Float64Array;
  readonly waits: SampledWait[];
  readonly modes: CgroupModes;
}

interface TreeNode {
  cgroup: Cgroup;
  parent: TreeNode | undefined;
  /** While the cgroup is wanted and live. */
  target: ChargedCgroup | undefined;
  /** Undefined while the cgroup exists. */
  readsSinceRemoval: number | undefined;
}

// A task's last slice can end after its cgroup has gone, and still belongs to the ancestors.
const READS_KEPT_AFTER_REMOVAL = 2;

/** The cgroups by id, kept current by the program's events. A charge goes to a cgroup and all its ancestors. */
export class CgroupTree {
  private readonly nodes = new Map<number, TreeNode>();
  private readonly removed = new Set<TreeNode>();
  private readonly reported = new Set<ChargedCgroup>();
  private readonly throttling: CgroupThrottling<ChargedCgroup>;
  private periodStartMs = performance.now();
  private stale = true;
  targets = 0;

  constructor(
    private readonly hierarchy: CgroupHierarchy,
    private readonly context: EngineContext,
    private readonly hook: HookCounters,
  ) {
    this.throttling = new CgroupThrottling(context.plan, hierarchy);
  }

  pathOf(id: number): string | undefined {
    const path = this.nodes.get(id)?.cgroup.path;
    return path === '' ? '/' : path;
  }

  reset(): void {
    for (const { delta, waits, waitHistogram } of this.reported) {
      waitHistogram?.fill(0);
      resetCounts(delta);
      waits.length = 0;
    }
    this.reported.clear();
  }

  /** Events were lost, so the tree must be walked again. */
  invalidate(): void {
    this.stale = true;
  }

  /** `age` is 0 for events that may be later than the charges of this read, and 1 for earlier ones. */
  apply(events: readonly CgroupEvent[], age: 0 | 1): void {
    for (const { id, parent: parentId, change, name } of events) {
      const parent = this.nodes.get(parentId);
      if (change === 'renamed') this.stale = true;
      else if (change === 'removed') this.markRemoved(this.nodes.get(id), age);
      else if (parent) this.register({ ...childOf(parent.cgroup, name), id }, parent);
    }
  }

  /** Returns whether it walked. */
  async walkIfStale(): Promise<boolean> {
    const root = this.stale ? rootCgroup(this.hierarchy.root) : undefined;
    if (!root) return false;
    this.stale = false;
    const byPath = new Map<string, TreeNode>();
    await forEachPaced([root, ...walkCgroups(this.hierarchy.root)], (cgroup) => {
      const parent = byPath.get(cgroup.path.slice(0, cgroup.path.lastIndexOf('/')));
      byPath.set(cgroup.path, this.register(cgroup, parent));
    });
    const found = new Set(byPath.values());
    for (const node of this.nodes.values())
      if (!found.has(node) && !cgroupExists(node.cgroup)) this.markRemoved(node, 0);
    return true;
  }

  charge(id: number, counts: Counts, histogram?: Float64Array): void {
    for (let node = this.nodes.get(id); node; node = node.parent) {
      if (!node.target) continue;
      addCounts(node.target.delta, counts);
      if (histogram) node.target.waitHistogram = addWaits(node.target.waitHistogram, histogram);
      this.reported.add(node.target);
    }
  }

  /** Names the cgroups of a wait, and gives it to the waiter's cgroup and all its ancestors. */
  addWait(record: WaitRecord, commOf: (pid: number) => string | undefined = () => undefined): SampledWait {
    const { cgroup, pid, holderCgroup, holderPid, wasThrottled, ns } = record;
    const holder = wasThrottled
      ? undefined
      : { cgroup: this.pathOf(holderCgroup), pid: holderPid, comm: commOf(holderPid) };
    const wait = { waiter: { cgroup: this.pathOf(cgroup), pid, comm: commOf(pid) }, holder, ns };
    for (let node = this.nodes.get(cgroup); node; node = node.parent) {
      if (!node.target) continue;
      node.target.waits.push(wait);
      this.reported.add(node.target);
    }
    return wait;
  }

  reading(nowMs: number): CgroupTarget[] {
    for (const { modes, delta, cgroup } of this.reported) modes.addTo(delta, cgroup);
    for (const node of this.removed) {
      const age = node.readsSinceRemoval ?? 0;
      if (age >= 1) this.endTarget(node);
      node.readsSinceRemoval = age + 1;
      if (age < READS_KEPT_AFTER_REMOVAL) continue;
      this.removed.delete(node);
      if (this.nodes.get(node.cgroup.id) === node) this.nodes.delete(node.cgroup.id);
    }
    this.throttling.addTo(this.reported, nowMs);
    this.periodStartMs = nowMs;
    return [...this.reported];
  }

  private register(cgroup: Cgroup, parent: TreeNode | undefined): TreeNode {
    const known = this.nodes.get(cgroup.id);
    // An id that comes back after a removal is another cgroup's.
    const live = known?.readsSinceRemoval === undefined ? known : undefined;
    if (live?.cgroup.path === cgroup.path) return live;
    const node = live ?? { cgroup, parent, target: undefined, readsSinceRemoval: undefined };
    this.endTarget(node);
    node.cgroup = cgroup;
    this.nodes.set(cgroup.id, node);
    if (parent && this.context.wanted.cgroup?.(cgroup.path)) this.beginTarget(node);
    return node;
  }

  private markRemoved(node: TreeNode | undefined, age: number): void {
    if (!node || node.readsSinceRemoval !== undefined) return;
    node.readsSinceRemoval = age;
    this.removed.add(node);
  }

  private beginTarget(node: TreeNode): void {
    const { cgroup } = node;
    const modes = new CgroupModes(this.context.plan, this.hierarchy, cgroup);
    node.target = {
      cgroup,
      modes,
      delta: this.hook.blank(modes.counters),
      sinceMs: this.periodStartMs,
      ended: false,
      revision: 0,
      waits: [],
    };
    this.reported.add(node.target);
    this.targets++;
  }

  private endTarget(node: TreeNode): void {
    if (!node.target) return;
    node.target.ended = true;
    this.reported.add(node.target);
    node.target = undefined;
    this.targets--;
  }
}
