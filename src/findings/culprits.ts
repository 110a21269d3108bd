import type { Activity, CacheUser, Holder } from './activity.js';
import { amountOf } from './activity.js';
import type { Culprit, Kind } from './finding.js';
import { LEAST_CULPRIT_SHARE, MOST_CULPRITS } from './rules.js';

/** Those with a large enough part of `whole`, or of their sum if that is more. */
function ranked<Each extends Holder | CacheUser>(
  parties: readonly Each[],
  weightOf: (party: Each) => number,
  whole: number,
  roleOf: (party: Each) => Pick<Culprit, 'isSuspect' | 'isSelf'>,
): Culprit[] {
  const sum = parties.reduce((total, party) => total + weightOf(party), 0);
  return parties
    .map((party): Culprit => {
      const { comm, pid, cgroup, pod } = party;
      return { comm, pid, cgroup, pod, share: weightOf(party) / Math.max(whole, sum), ...roleOf(party) };
    })
    .filter(({ share }) => share >= LEAST_CULPRIT_SHARE)
    .sort((a, b) => b.share - a.share)
    .slice(0, MOST_CULPRITS);
}

/** `seconds` is the time that the finding stands for. */
export function culpritsOf(kind: Kind, activity: Activity, seconds: number): Culprit[] {
  if (kind === 'cpu_contention') {
    return ranked(
      activity.holders ?? [],
      (holder) => holder.seconds,
      seconds,
      ({ isSuspect = false, isSelf = false }) => ({ isSuspect, isSelf }),
    );
  }
  if (kind !== 'memory_bound') return [];
  // A suspect's share is of all misses in that cache, so a quiet neighbour of a busy target is not named.
  const users = activity.cacheUsers ?? [];
  const all = users.reduce((sum, { misses }) => sum + misses, amountOf(activity, 'cacheMisses') || 0);
  return ranked(
    users,
    ({ misses }) => misses,
    all,
    () => ({ isSuspect: true, isSelf: false }),
  );
}
