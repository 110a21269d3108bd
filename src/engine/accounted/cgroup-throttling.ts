import type { QuotaField } from '../../events/quantities.js';
import type { CgroupHierarchy } from '../../host/cgroups.js';
import { findQuotaTree, isCgroupV2, readQuotaCores } from '../../host/cpu-quotas.js';
import { type Plan, quantitiesIn } from '../../plan/plan.js';
import { addEstimate, estimateOf, markIncomplete } from '../counting/counts.js';
import type { CgroupTarget } from '../reading.js';
import type { QuotaNode } from './quota-node.js';
import { QuotaTree, type Search, wasHeld } from './quota-tree.js';

// Looking for a new quota costs more than all else in reading a cgroup. The kernel's counter is cumulative, so
// a quota that is found late loses nothing.
const SEARCHES_PER_READ = 8;
/** The smallest usual quota is a millisecond in a hundred, so a cgroup that is runnable for less is not hurried. */
const LEAST_RUNNABLE_SHARE = 0.01;
const LONGEST_UNSEARCHED_MS = 60_000;
/** A tree apart from the counted one is searched whole after this long for each of its cgroups, or that minute. */
const PAUSE_PER_CGROUP_MS = 200;
const PERIODS = ['periods', 'throttledPeriods'] as const;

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
  /** What `readQuotaCores` last gave, and when. */
  cores?: number;
  sizedMs: number;
}

/** Fills the quantities of quotas for an engine's cgroups. A cgroup that is under no quota costs no file read at most reads. */
export class CgroupThrottling<Target extends CgroupTarget> {
  private readonly byTarget = new Map<Target, Followed<Target>>();
  private readonly byNode = new Map<QuotaNode, Followed<Target>>();
  /** Those that have run since they were last searched. */
  private readonly unsearched = new Set<Followed<Target>>();
  /** Those that have a quota of their own. */
  private readonly withQuota = new Set<Followed<Target>>();
  /** The kernel adds a period's throttled time at its end, which may be after the cgroup has stopped running. */
  private heldBefore: QuotaNode[] = [];
  private tree: QuotaTree | undefined;
  private wholeSearchDueMs = 0;
  private readonly directory: string | undefined;
  private readonly isV2: boolean;
  private readonly counters: ReadonlyMap<QuotaField, number>;

  constructor(
    private readonly plan: Plan,
    private readonly hierarchy: CgroupHierarchy,
    /** That of our own pid namespace, in which cgroups list their threads. */
    private readonly procfs?: string,
  ) {
    this.counters = new Map(
      quantitiesIn(plan).flatMap(({ quota, counter }) => (quota ? [[quota, counter]] : [])),
    );
    this.directory = this.counters.size > 0 ? findQuotaTree(hierarchy) : undefined;
    this.isV2 = this.directory !== undefined && isCgroupV2(this.directory);
  }

  /** `reported` has the targets that are new, have run or have ended. Any other that has a value joins it. */
  addTo(reported: Set<Target>, nowMs: number): void {
    const { cpuTime, waitTime = cpuTime } = this.plan;
    if (this.directory === undefined) return;
    const add = (target: Target, field: QuotaField, value: number, isComplete = true): void => {
      const counter = this.counters.get(field);
      if (counter === undefined) return;
      addEstimate(target.delta, counter, value);
      if (!isComplete) markIncomplete(target.delta, counter);
      reported.add(target);
    };
    const bornMs = this.tree ? nowMs : Number.NEGATIVE_INFINITY;
    this.tree ??= new QuotaTree(this.directory, this.hierarchy, { procfs: this.procfs });
    const searches = new Map<QuotaNode, Search>(this.heldBefore.map((node) => [node, 'known']));
    // The hook has seen a quota hold these, and none is known at their paths.
    const unexplained = new Set<Target>();
    for (const target of reported) {
      let followed = this.byTarget.get(target);
      if (followed && (target.ended || followed.path !== target.cgroup.path))
        followed = this.forget(followed);
      add(target, 'heldNs', 0);
      if (target.ended) continue;
      followed ??= this.follow(target, this.tree, bornMs, nowMs);
      followed.runnableNs += estimateOf(target.delta, cpuTime) + estimateOf(target.delta, waitTime);
      this.unsearched.add(followed);
      if (followed.node.isLimited) searches.set(followed.node, 'known');
      else if (!searches.has(followed.node) && target.waits?.some(({ holder }) => !holder))
        unexplained.add(target);
    }
    for (const { node, sizedMs } of this.withQuota)
      if (nowMs - sizedMs >= LONGEST_UNSEARCHED_MS) searches.set(node, 'known');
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
      const followed = this.byNode.get(node);
      if (!followed) continue;
      const { target } = followed;
      const [held, use] = [heldAt(node), byNode.get(node)];
      if (wasHeld(held) || wasHeld(use) || use?.periods) this.heldBefore.push(node);
      // A quota that is set again starts its periods, so the size of a lifted one need not be read till then.
      if (use && node.hasQuota && (followed.cores !== 0 || use.periods > 0)) {
        this.readSize(followed, nowMs);
        for (const field of followed.cores !== 0 || use.periods > 0 ? PERIODS : [])
          add(target, field, use[field], !node.arePeriodsUnknown);
      }
      if (!held || !wasHeld(held)) continue;
      add(target, 'heldNs', held.ns, held.isComplete);
      unexplained.delete(target);
    }
    for (const target of unexplained)
      add(target, 'heldNs', 0, this.byTarget.get(target)?.node.isLimited ?? false);
    for (const { target, cores = 0 } of this.withQuota)
      add(target, 'microcores', cores * 1e6 || 0, cores > 0);
  }

  private readSize(followed: Followed<Target>, nowMs: number): void {
    followed.cores = readQuotaCores(followed.node.directory, this.isV2);
    followed.sizedMs = nowMs;
    this.withQuota[followed.cores === 0 ? 'delete' : 'add'](followed);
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
      sizedMs: nowMs,
    };
    this.byTarget.set(target, followed);
    this.byNode.set(followed.node, followed);
    return followed;
  }

  private forget(followed: Followed<Target>): undefined {
    const { target, node } = followed;
    this.byTarget.delete(target);
    this.unsearched.delete(followed);
    this.withQuota.delete(followed);
    // A new cgroup of the same name may already have the node.
    if (this.byNode.get(node) === followed) this.byNode.delete(node);
    node.release();
  }
}
