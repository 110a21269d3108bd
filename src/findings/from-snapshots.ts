import type { Snapshot } from '../sampler/snapshot.js';
import type { ScopeTable, Series } from '../series/scope-table.js';
import { OTHER } from '../series/scopes/definition.js';
import type { Scope } from '../series/scopes/index.js';
import type { Activity, Holder, Subject } from './activity.js';
import { type CountsContext, measure } from './quantities.js';

/** `deltas` are raw counts by counter index, as in a table's totals. NaN is unknown. */
export function activityOf(
  source: CountsContext,
  subject: Subject,
  deltas: ArrayLike<number>,
  seconds: number,
): Activity {
  return { subject, seconds, ...measure(source, subject.scope, deltas, seconds) };
}

function holdersOf(earlier: ScopeTable | undefined, later: ScopeTable, waiter: Series): Holder[] | undefined {
  const before = new Map(earlier?.waitsBy?.map(({ series, totalNs }) => [series, totalNs]));
  const { cgroup: ownCgroup, namespace: ownNamespace, pod: ownPod } = waiter.labels;
  return later.waitsBy
    ?.filter((each) => each.waiter === waiter && !Object.values(each.by).includes(OTHER))
    .map(({ by: { by_cgroup: cgroup, by_namespace: namespace, by_pod: pod }, series, totalNs }) => ({
      cgroup,
      pod: namespace ? `${namespace}/${pod}` : pod,
      seconds: (totalNs - (before.get(series) ?? 0)) / 1e9,
      isSelf: cgroup === undefined ? namespace === ownNamespace && pod === ownPod : cgroup === ownCgroup,
    }));
}

/**
 * What a series did between two snapshots of one plan; undefined if the later one lacks it, or either holds
 * it at zero. A series that the earlier one lacks counts from its start.
 */
export function activityBetween(
  before: Snapshot,
  after: Snapshot,
  scope: Scope,
  series: Series,
): Activity | undefined {
  const [earlier, later] = [before, after].map(({ tables }) => tables.find((table) => table.scope === scope));
  const row = later?.series.indexOf(series) ?? -1;
  if (!later || row < 0 || before.plan !== after.plan) return undefined;
  if (earlier?.heldAtZero?.has(series) || later.heldAtZero?.has(series)) return undefined;
  const oldRow = earlier?.series.indexOf(series) ?? -1;
  const seconds = (after.timeMs - (oldRow < 0 ? series.startTimeMs : before.timeMs)) / 1000;
  if (seconds <= 0) return undefined;
  const width = after.plan.counters.length;
  const deltas = later.totals
    .slice(row * width, (row + 1) * width)
    .map(
      (total, counter) =>
        total - (oldRow < 0 ? 0 : (earlier?.totals[oldRow * width + counter] ?? Number.NaN)),
    );
  return {
    ...activityOf(after, { scope, labels: series.labels }, deltas, seconds),
    cpus: scope === 'host' ? after.health.targets.cpu : undefined,
    holders: holdersOf(earlier, later, series),
    threads: scope === 'thread' ? 1 : later.tasks[row]?.threadCount,
  };
}
