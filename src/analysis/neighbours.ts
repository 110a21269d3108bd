// Who was in a target's way: on its CPUs, and in its caches.
import { groupBy } from '../support/group-by.js';
import { holds, madeOf, placeOf, ROOT_CGROUP } from './hierarchy.js';
import { type Activity, deltaOf, type Labels, type Target, type Wait, type Window } from './window.js';

/** A neighbour is named if it has this share of a wait. */
export const LEAST_NEIGHBOUR_SHARE = 0.05;
export const MOST_NEIGHBOURS = 5;

/** A process, the processes of one name, a pod or a cgroup, with as much of its identity as is known. */
export interface Party {
  readonly comm?: string | undefined;
  readonly pid?: number | undefined;
  readonly cgroup?: string | undefined;
  /** As `namespace/name`. */
  readonly pod?: string | undefined;
  /** Whether the process is known to have ended since. */
  readonly hasEnded?: boolean | undefined;
}

export interface Neighbour extends Party {
  /** Of the wait behind it, or of the misses in a cache. */
  readonly amount: number;
  /** Whether it is the target, or a part of it. */
  readonly isSelf?: boolean;
  /** Whether it only had the chance, and was not seen to be in the way. */
  readonly isSuspect?: boolean;
  /** The labels that all its tasks share. */
  readonly place?: Labels;
}

export interface Neighbours {
  readonly holders: readonly Neighbour[];
  /** The samples in which a quota held it. Undefined without samples. */
  readonly throttledSeconds: number | undefined;
}

interface Weighted {
  readonly place: Labels;
  readonly amount: number;
}

export const sumOf = (parts: readonly { amount: number }[]): number =>
  parts.reduce((sum, { amount }) => sum + amount, 0);

export function partyOf(
  { pid, comm, cgroup, namespace, pod, pod_uid }: Labels,
  namesPodByUid = false,
): Party {
  const name = pod && `${namespace}/${pod}`;
  return { comm, pid: Number(pid) || undefined, cgroup, pod: name ?? (namesPodByUid ? pod_uid : undefined) };
}

/** Each party gets the narrowest name under which it is large enough: its pid, its comm, its pod or its cgroup. */
function named(target: Target, parts: readonly Weighted[]): Neighbour[] {
  // A pod that has no name yet is still a better name than a path, to someone who looks at pods.
  const namesPodByUid = madeOf(target.scope) === 'cgroups' && target.scope !== 'cgroup';
  const homeOf = (place: Labels): string => partyOf(place, namesPodByUid).pod ?? `${place.cgroup}`;
  const least = sumOf(parts) * LEAST_NEIGHBOUR_SHARE;
  const groups: (readonly Weighted[])[] = [];
  let rest = parts;
  for (const keyOf of [
    ({ pid }: Labels) => pid,
    (place: Labels) => place.comm && `${place.comm}\0${homeOf(place)}`,
  ]) {
    const byKey = [...groupBy(rest, ({ place }) => keyOf(place))];
    const isNamed = ([key, same]: (typeof byKey)[number]): boolean =>
      key !== undefined && sumOf(same) >= least;
    groups.push(...byKey.filter(isNamed).map(([, same]) => same));
    rest = byKey.filter((group) => !isNamed(group)).flatMap(([, same]) => same);
  }
  return [...groups, ...groupBy(rest, ({ place }) => homeOf(place)).values()].map((same) =>
    joined(same, namesPodByUid),
  );
}

function joined(same: readonly Weighted[], namesPodByUid = false): Neighbour {
  // A process has the name that it had last.
  const last = Object.entries(same.at(-1)?.place ?? {});
  const isOneProcess = same.every(({ place }) => place.pid !== undefined && place.pid === same[0]?.place.pid);
  const place = Object.fromEntries(
    last.filter(([name, value]) => isOneProcess || same.every((each) => each.place[name] === value)),
  );
  return { ...partyOf(place, namesPodByUid), place, amount: sumOf(same) };
}

/** The host and the root cgroup hold everything, so that would say nothing. */
const isInside = (target: Target, place: Labels): boolean =>
  target.scope !== 'host' && target.labels.cgroup !== ROOT_CGROUP && holds(target, place);

function holdersOf(target: Target, parts: readonly Weighted[], isSuspect: boolean): Neighbour[] {
  const { self = [], others = [] } = Object.fromEntries(
    groupBy(parts, ({ place }) => (isInside(target, place) ? 'self' : 'others')),
  );
  const own = self.length > 0 ? [{ ...joined(self), isSelf: true }] : [];
  return [...own, ...named(target, others)]
    .map((holder) => ({ ...holder, isSuspect }))
    .sort((a, b) => b.amount - a.amount);
}

/** Undefined where samples do not tell: there are none, or they do not name such a target. */
export function waitsOf({ waits }: Pick<Window, 'waits'>, target: Target): Wait[] | undefined {
  const isNamed = ['host', 'process', 'thread'].includes(target.scope) || madeOf(target.scope) === 'cgroups';
  return isNamed ? waits?.filter(({ waiter }) => holds(target, waiter)) : undefined;
}

const processesIn = ({ activities }: Window): Activity[] =>
  activities.filter(({ target, details }) => target.scope === 'process' && !target.pids && details);

/** Without samples nothing tells whom a task waited for, but /proc tells who was busy on its CPUs. */
function suspectsOf(window: Window, { target, details }: Activity): Neighbours | undefined {
  if (!details) return undefined;
  const { cpus, busyThreads = 1, allowedCpus = cpus.length } = details;
  const parts = processesIn(window).flatMap((process): Weighted[] => {
    const [place, its] = [placeOf(process.target), process.details?.cpus ?? []];
    const there =
      (deltaOf(window, process, 'task-clock') * its.filter((cpu) => cpus.includes(cpu)).length) / its.length;
    // Its own threads can be in each other's way only where they outnumber its CPUs.
    const amount = isInside(target, place) ? there * Math.max(0, 1 - allowedCpus / busyThreads) : there;
    return amount > 0 ? [{ place, amount }] : [];
  });
  return { holders: holdersOf(target, parts, true), throttledSeconds: undefined };
}

/** Who had the CPU while a target waited, the largest first. Undefined if nothing tells. */
export function neighboursOf(window: Window, activity: Activity): Neighbours | undefined {
  const { target, details } = activity;
  const waits = waitsOf(window, target);
  const sampled = waits?.reduce((sum, { seconds }) => sum + seconds, 0) ?? 0;
  if (!waits || (details?.pendingSeconds ?? 0) > sampled) return suspectsOf(window, activity);
  // Samples can come to more than the wait. Those of a thread are its whole process's.
  const scale = Math.min(1, deltaOf(window, activity, 'cpu-wait') / sampled) || 0;
  const parts = waits.flatMap(({ holder, seconds }) =>
    holder ? { place: holder, amount: seconds * scale } : [],
  );
  const isShared = target.scope === 'thread' && (target.task?.threadCount ?? 1) > 1;
  const throttled = waits.reduce((sum, { holder, seconds }) => sum + (holder ? 0 : seconds), 0);
  const hasEnded = ({ pid }: Party): boolean =>
    pid !== undefined &&
    window.activities.some((each) => each.target.task?.tid === pid && each.target.ending?.cause === 'ended');
  const holders = holdersOf(target, parts, isShared).map((holder) => ({
    ...holder,
    hasEnded: hasEnded(holder),
  }));
  return { holders, throttledSeconds: throttled * scale };
}

/** The others that waited while a target had the CPU, each with its share of all that waiter's samples. */
export function keptWaitingBy({ waits = [] }: Window, target: Target): Neighbour[] {
  const behind = waits.filter(
    ({ waiter, holder }) => holder && isInside(target, holder) && !holds(target, waiter),
  );
  const waiters = named(
    target,
    behind.map(({ waiter, seconds }) => ({ place: waiter, amount: seconds })),
  );
  const allOf = ({ place = {} }: Neighbour): number =>
    waits
      .filter(({ waiter }) => Object.entries(place).every(([name, value]) => waiter[name] === value))
      .reduce((sum, { seconds }) => sum + seconds, 0);
  return waiters
    .sort((a, b) => b.amount - a.amount)
    .map((each) => ({ ...each, amount: each.amount / allOf(each) }));
}

/** The other processes that ran under one of its last-level caches. Only the bpf engine counts them all. */
export function cacheUsersOf(window: Window, { target, details }: Activity): Neighbour[] | undefined {
  if (!details || window.header.engine !== 'bpf') return undefined;
  return processesIn(window).flatMap((process) => {
    const [place, amount] = [placeOf(process.target), deltaOf(window, process, 'llc-misses')];
    const isNear = process.details?.caches.some((cache) => details.caches.includes(cache));
    return isNear && amount > 0 && !isInside(target, place)
      ? { ...partyOf(place), amount, isSuspect: true }
      : [];
  });
}
