import type { CgroupHierarchy } from '../../host/cgroups.js';
import { findQuotaTree } from '../../host/cpu-quotas.js';
import type { Plan } from '../../plan/plan.js';
import { addEstimate, estimateOf, markIncomplete } from '../counting/counts.js';
import type { CgroupTarget } from '../reading.js';
import type { QuotaNode } from './quota-node.js';
import { wasHeld } from './quota-threads.js';
import { QuotaTree, type Search } from './quota-tree.js';

// Looking for a new quota costs more than all else in reading a cgroup. The kernel's counter is cumulative, so
// a quota that is found late loses nothing.
const SEARCHES_PER_READ = 8;
/** The smallest usual quota is a millisecond in a hundred, so a cgroup that is runnable for less is not hurried. */
const LEAST_RUNNABLE_SHARE = 0.01;
const LONGEST_UNSEARCHED_MS = 60_000;
/** A tree apart from the counted one is searched whole after this long for each of its cgroups, or that minute. */
const PAUSE_PER_CGROUP_MS = 200;

interface Followed<Target> {
  readonly target: Target;
  readonly path: string;
  readonly node: QuotaNode;
  readonly bornMs: number;
  /** When it is searched for quotas at the latest, if it has run. */
  dueMs: number;
  /** Its CPU time and wait since it was last searched. */
  runnableNs: number;
  searchedMs: number;
}

/** Fills `cpu-throttled` for an engine's cgroups. A cgroup that is under no quota costs no file read at most reads. */
export class CgroupThrottling<Target extends CgroupTarget> {
  private readonly byTarget = new Map<Target, Followed<Target>>();
  private readonly byNode = new Map<QuotaNode, Followed<Target>>();
  /** Those that have run since they were last searched. */
  private readonly unsearched = new Set<Followed<Target>>();
  /** The kernel adds a period's throttled time at its end, which may be after the cgroup has stopped running. */
  private heldBefore: QuotaNode[] = [];
  private tree: QuotaTree | undefined;
  private wholeSearchDueMs = 0;
  private readonly directory: string | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly hierarchy: CgroupHierarchy,
    /** That of our own pid namespace, in which cgroups list their threads. */
    private readonly procfs?: string,
  ) {
    this.directory = plan.throttledTime === undefined ? undefined : findQuotaTree(hierarchy);
  }

  /** `reported` has the targets that are new, have run or have ended. Any other that was held joins it. */
  addTo(reported: Set<Target>, nowMs: number): void {
    const { throttledTime: counter, cpuTime, waitTime = cpuTime } = this.plan;
    if (counter === undefined || this.directory === undefined) return;
    const bornMs = this.tree ? nowMs : Number.NEGATIVE_INFINITY;
    this.tree ??= new QuotaTree(this.directory, this.hierarchy, { procfs: this.procfs });
    const searches = new Map<QuotaNode, Search>(this.heldBefore.map((node) => [node, 'known']));
    // The hook has seen a quota hold these, and none is known at their paths.
    const unexplained = new Set<Target>();
    for (const target of reported) {
      let followed = this.byTarget.get(target);
      if (followed && (target.ended || followed.path !== target.cgroup.path))
        followed = this.forget(followed);
      addEstimate(target.delta, counter, 0);
      if (target.ended) continue;
      followed ??= this.follow(target, this.tree, bornMs, nowMs);
      followed.runnableNs += estimateOf(target.delta, cpuTime) + estimateOf(target.delta, waitTime);
      this.unsearched.add(followed);
      if (followed.node.isLimited) searches.set(followed.node, 'known');
      else if (!searches.has(followed.node) && target.waits?.some(({ holder }) => !holder))
        unexplained.add(target);
    }
    for (const { node } of this.takeDue(nowMs)) searches.set(node, 'all');

    const isWhole = unexplained.size > 0 || (this.tree.isApart && nowMs >= this.wholeSearchDueMs);
    if (isWhole) searches.clear();
    if (isWhole || this.tree.isApart) searches.set(this.tree.root, isWhole ? 'all' : 'known');
    const { byNode, hasStrayThreads, heldAt } = this.tree.read(
      searches,
      (node) => !isWhole && this.byNode.has(node),
    );
    if (isWhole)
      this.wholeSearchDueMs = nowMs + Math.min(byNode.size * PAUSE_PER_CGROUP_MS, LONGEST_UNSEARCHED_MS);

    this.heldBefore = [];
    for (const node of (hasStrayThreads ? this.byNode : byNode).keys()) {
      const target = this.byNode.get(node)?.target;
      if (!target) continue;
      const held = heldAt(node);
      if (wasHeld(held) || wasHeld(byNode.get(node))) this.heldBefore.push(node);
      if (!held || !wasHeld(held)) continue;
      addEstimate(target.delta, counter, held.ns);
      if (!held.isComplete) markIncomplete(target.delta, counter);
      reported.add(target);
      unexplained.delete(target);
    }
    for (const target of unexplained) {
      if (!this.byTarget.get(target)?.node.isLimited) markIncomplete(target.delta, counter);
    }
  }

  /** Those that are overdue, and a few that have been runnable the longest, as a throttled cgroup is. */
  private takeDue(nowMs: number): Followed<Target>[] {
    const due = [...this.unsearched]
      .filter(
        ({ dueMs, runnableNs, searchedMs }) =>
          dueMs <= nowMs || runnableNs >= (nowMs - searchedMs) * 1e6 * LEAST_RUNNABLE_SHARE,
      )
      .sort((a, b) => b.runnableNs - a.runnableNs)
      .filter(({ dueMs }, rank) => rank < SEARCHES_PER_READ || dueMs <= nowMs);
    for (const followed of due) {
      // A new cgroup gets its quota and its children soon, and may not live long.
      followed.dueMs = nowMs + Math.min(nowMs - followed.bornMs, LONGEST_UNSEARCHED_MS);
      followed.runnableNs = 0;
      followed.searchedMs = nowMs;
      this.unsearched.delete(followed);
    }
    return due;
  }

  private follow(target: Target, tree: QuotaTree, bornMs: number, nowMs: number): Followed<Target> {
    const dueMs = bornMs === nowMs ? nowMs : nowMs + LONGEST_UNSEARCHED_MS;
    const { cgroup } = target;
    const followed = {
      target,
      path: cgroup.path,
      node: tree.acquire(cgroup),
      bornMs,
      dueMs,
      runnableNs: 0,
      searchedMs: nowMs,
    };
    this.byTarget.set(target, followed);
    this.byNode.set(followed.node, followed);
    return followed;
  }

  private forget(followed: Followed<Target>): undefined {
    const { target, node } = followed;
    this.byTarget.delete(target);
    this.unsearched.delete(followed);
    // A new cgroup of the same name may already have the node.
    if (this.byNode.get(node) === followed) this.byNode.delete(node);
    node.release();
  }
}
