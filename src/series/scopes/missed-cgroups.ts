// An engine counts in one cgroup tree. On cgroup v1 and hybrid hosts, a workload can have its cgroup only in another.
import { basename } from 'node:path';
import type { Gap } from '../../engine/probe/explain.js';
import type { EngineName } from '../../engine/status.js';
import {
  type CgroupHierarchy,
  findCgroupHierarchy,
  findOtherTrees,
  hasProcesses,
  type OtherTree,
  walkCgroups,
} from '../../host/cgroups.js';
import type { Log } from '../../support/log.js';
import type { ScopeDefinition, Selection } from './definition.js';

type CgroupScope = Pick<ScopeDefinition, 'name' | 'selectsCgroup'>;

const SHORTEST_PAUSE_MS = 1000;
/** Walking the trees takes at most this share of a CPU, but for the first minutes, when most is to be found. */
const CPU_SHARE = 0.0001;

function remedyFor(scope: string, { root, isCountable }: OtherTree, engine: EngineName): string {
  if (isCountable) {
    const flags = `${engine === 'bpf' ? '' : '--engine bpf '}--path.cgroupfs ${root}`;
    return `count in that tree instead with ${flags}, or in a second exporter`;
  }
  return scope === 'job'
    ? 'set JobAcctGatherType=jobacct_gather/cgroup in slurm.conf, which puts jobs in the cpuacct tree'
    : 'boot with systemd.unified_cgroup_hierarchy=1';
}

/** Finds the cgroups that scopes would select, if they were in the tree that the engine counts in. */
export class MissedCgroups {
  private readonly counted: CgroupHierarchy | undefined;
  private readonly others: readonly OtherTree[];
  private readonly watched = new Set<CgroupScope>();
  private suspected = new Set<CgroupScope>();
  private readonly startMs = performance.now();
  private dueMs = 0;

  constructor(
    private readonly selection: Selection,
    private readonly engine: EngineName,
  ) {
    this.counted = findCgroupHierarchy(selection.paths, engine);
    this.others = findOtherTrees(selection.paths, this.counted);
  }

  /** A gap for each scope that misses a cgroup. One that has no process may be a leftover, and does not count. */
  find(scopes: readonly CgroupScope[]): Map<CgroupScope, Gap> {
    const { counted, others, selection, engine } = this;
    const gaps = new Map<CgroupScope, Gap>();
    if (!counted || others.length === 0 || !scopes.some((scope) => scope.selectsCgroup)) return gaps;
    // A workload can have another parent in each tree, but keeps its own name.
    const names = new Set(walkCgroups(counted.root).map(({ path }) => basename(path)));
    const absent = others.flatMap((tree) =>
      walkCgroups(tree.root).flatMap((cgroup) => (names.has(basename(cgroup.path)) ? [] : { tree, cgroup })),
    );
    for (const scope of scopes) {
      const { name, selectsCgroup } = scope;
      const missed = absent.find(
        ({ cgroup }) => selectsCgroup?.(cgroup.path, selection) && hasProcesses(cgroup.directory),
      );
      if (!missed) continue;
      const { tree, cgroup } = missed;
      gaps.set(scope, {
        what: `the ${name} scope misses some cgroups`,
        cause: `${cgroup.path} is in ${tree.root}, and the ${engine} engine counts in ${counted.root}`,
        remedy: remedyFor(name, tree, engine),
      });
    }
    return gaps;
  }

  watch(scope: CgroupScope): void {
    this.watched.add(scope);
  }

  /** Warns once for each watched scope. A runtime fills the trees one by one, so two looks in a row must agree. */
  warnIfDue(nowMs: number, log: Log): void {
    if (nowMs < this.dueMs) return;
    const start = process.cpuUsage();
    const gaps = this.find([...this.watched]);
    const { user, system } = process.cpuUsage(start);
    for (const [scope, { what, cause, remedy }] of gaps) {
      if (!this.suspected.has(scope)) continue;
      log.warn(what, { cause, remedy });
      this.watched.delete(scope);
      gaps.delete(scope);
    }
    this.suspected = new Set(gaps.keys());
    const pauseMs = gaps.size > 0 ? 0 : Math.min(nowMs - this.startMs, (user + system) / 1000 / CPU_SHARE);
    this.dueMs = nowMs + Math.max(SHORTEST_PAUSE_MS, pauseMs);
  }
}
