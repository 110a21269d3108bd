import type { CgroupHierarchy } from '../../host/cgroups.js';
import { findQuotaTree } from '../../host/cpu-quotas.js';
import type { Plan } from '../../plan/plan.js';
import { addEstimate, estimateOf, markIncomplete } from '../counting/counts.js';
import type { CgroupTarget } from '../engine.js';
import type { QuotaNode } from './quota-node.js';
import { QuotaTree, type Search } from './quota-tree.js';

// Looking for a new quota costs more than all else in reading a cgroup. The kernel's counter is cumulative, so
// a quota that is found late loses nothing.
const SEARCHES_PER_READ = 8;
/** The smallest usual quota is a millisecond in a hundred, so a cgroup that is runnable for less is not hurried. */
const LEAST_RUNNABLE_SHARE = 0.01;
const LONGEST_UNSEARCHED_MS = 60_000;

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
  private readonly directory: string | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly hierarchy: CgroupHierarchy,
  ) {
    this.directory = plan.throttledTime === undefined ? undefined : findQuotaTree(hierarchy);
  }

  /** `reported` has the targets that are new, have run or have ended. Any other that was held joins it. */
  addTo(reported: Set<Target>, nowMs: number): void {
    const { throttledTime: counter, cpuTime, waitTime = cpuTime } = this.plan;
    if (counter === undefined || this.directory === undefined) return;
    const bornMs = this.tree ? nowMs : Number.NEGATIVE_INFINITY;
    this.tree ??= new QuotaTree(this.directory, this.hierarchy.root);
    const searches = new Map<QuotaNode, Search>(this.heldBefore.map((node) => [node, 'known']));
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
    }
    for (const { node } of this.takeDue(nowMs)) searches.set(node, 'all');

    this.heldBefore = [];
    for (const [node, { ns, isComplete }] of this.tree.read(searches, (each) => this.byNode.has(each))) {
      const target = this.byNode.get(node)?.target;
      if (!target || (ns === 0 && isComplete)) continue;
      addEstimate(target.delta, counter, ns);
      if (!isComplete) markIncomplete(target.delta, counter);
      reported.add(target);
      this.heldBefore.push(node);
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
