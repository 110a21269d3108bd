import type { WaitByNeighbour } from '../../series/scope-table.js';
import { OTHER } from '../../series/scopes/definition.js';
import { groupBy } from '../../support/group-by.js';
import type { Share, View } from '../../view/model.js';
import type { Labels } from '../../workloads/labels.js';
import { isOther, type Located, liveRows, nameOf, targetOf } from './targets.js';

const LEAST_SHARE = 0.01;
const MAX_SHOWN = 6;

/** Whether a neighbour's labels, which begin with `by_`, name this series. A pod without a name has its uid there. */
function names(by: Labels, labels: Labels): boolean {
  const own: Labels = { ...(labels.pod_uid && { pod: labels.pod_uid }), ...labels };
  return Object.entries(by).every(([label, value]) => own[label.slice('by_'.length)] === value);
}

function largest(shares: Share[]): Share[] {
  return shares
    .filter(({ share }) => share >= LEAST_SHARE)
    .sort((a, b) => b.share - a.share)
    .slice(0, MAX_SHOWN);
}

/** Whom a target waited for in the last window, and who waited for it. Each share is of the waiter's wait. */
export function neighboursOf({ scope, series, window }: Located): NonNullable<View['neighbours']> {
  const before = new Map(window.earlier?.waitsBy?.map((wait) => [wait.series, wait.totalNs]));
  // A waiter's [other] begins with all its wait so far, which is no part of this window.
  const nsOf = (wait: WaitByNeighbour): number =>
    wait.totalNs - (before.get(wait.series) ?? (isOther(wait.series) ? Number.NaN : 0));
  const waits = window.table.waitsBy ?? [];
  const live = liveRows(window);
  const ofWaiter = groupBy(waits, ({ waiter }) => JSON.stringify(waiter.labels));
  const shareOf = (wait: WaitByNeighbour): number =>
    nsOf(wait) /
    (ofWaiter.get(JSON.stringify(wait.waiter.labels)) ?? []).reduce((sum, each) => sum + nsOf(each), 0);

  function holderOf({ by }: WaitByNeighbour): Omit<Share, 'share'> {
    if (Object.values(by).includes(OTHER))
      return { scope, id: undefined, name: OTHER, detail: 'a quota, wake-ups, or small neighbours' };
    if (names(by, series.labels)) return { scope, id: undefined, name: 'Its own tasks', detail: '' };
    const listed = live.find((each) => names(by, each.series.labels));
    const labels = Object.entries(by).map(([label, value]) => [label.slice('by_'.length), value]);
    return listed ? targetOf(listed) : { scope, id: undefined, ...nameOf(scope, Object.fromEntries(labels)) };
  }

  const behind = waits
    .filter(({ waiter }) => waiter === series)
    .map((wait) => ({ ...holderOf(wait), share: shareOf(wait) }));
  const ahead = waits
    .filter(({ waiter, by }) => waiter !== series && names(by, series.labels))
    .map((wait) => ({ ...targetOf({ scope, series: wait.waiter }), share: shareOf(wait) }));
  return [
    { title: 'It waited behind', shares: largest(behind) },
    { title: 'It kept waiting', shares: largest(ahead) },
  ].filter(({ shares }) => shares.length > 0);
}
