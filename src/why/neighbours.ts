// Who was in a part's way: on its CPUs, and in its caches.

import type { WaitParty } from '../engine/reading.js';
import type { CacheUser, Holder } from '../findings/activity.js';
import { counterNamed } from '../findings/quantities.js';
import { LEAST_CULPRIT_SHARE } from '../findings/rules.js';
import { isAtOrBelow } from '../host/cgroups.js';
import { groupBy } from '../support/group-by.js';
import { sumOf, type TaskSet } from './amounts.js';
import type { Observations } from './observations.js';

export interface Neighbours {
  readonly holders: readonly Holder[];
  /** The wait that `why` itself caused. Without samples it is an upper bound. */
  readonly ownSeconds: number;
  /** The wait in which samples saw another task on the CPU. Undefined unless they also saw a quota at work. */
  readonly queuedSeconds: number | undefined;
}

export function cpusOf({ tallies }: Pick<TaskSet, 'tallies'>): Set<number> {
  return new Set(tallies.flatMap(({ cpus }) => [...cpus]));
}

function contains({ recording }: Observations, part: TaskSet, { pid, cgroup }: WaitParty): boolean {
  const { target, ownPid } = recording;
  if (pid === ownPid) return false;
  if (part.subject.scope === 'host') return true;
  return part.isTarget && target.cgroup ? isAtOrBelow(cgroup ?? '', target.cgroup) : part.pids.has(pid);
}

interface WaitBehind extends WaitParty {
  readonly seconds: number;
}

/** A part's own tasks are one holder. So are the processes of a cgroup that are each too small to name. */
function holdersOf(
  observations: Observations,
  part: TaskSet,
  waitsBehind: readonly WaitBehind[],
  isSuspect: boolean,
): Holder[] {
  const seconds = (some: readonly WaitBehind[]): number => sumOf(some, (wait) => wait.seconds);
  const least = seconds(waitsBehind) * LEAST_CULPRIT_SHARE;
  const byPid = groupBy(waitsBehind, ({ pid }) => `${pid}`);
  const isSelf = (wait: WaitBehind): boolean =>
    part.subject.scope !== 'host' && contains(observations, part, wait);
  const groups = groupBy(waitsBehind, (wait) => {
    if (isSelf(wait)) return 'self';
    const isNamed = wait.pid !== 0 && seconds(byPid.get(`${wait.pid}`) ?? []) >= least;
    return isNamed ? `pid ${wait.pid}` : `cgroup ${wait.cgroup}`;
  });
  return Array.from(groups.values(), (group) => {
    const [first] = group;
    const pid = group.every((wait) => wait.pid === first.pid) ? first.pid : 0;
    return {
      ...observations.party(pid, first.cgroup),
      seconds: seconds(group),
      isSelf: isSelf(first),
      isSuspect,
    };
  });
}

function fromProcfs(observations: Observations, part: TaskSet, busyThreads: number): Neighbours {
  const { busy, recording, party } = observations;
  const cpus = cpusOf(part);
  const room = new Set([...cpus, ...part.tallies.flatMap(({ allowedCpus }) => allowedCpus)]).size;
  const waitsBehind = busy.flatMap(({ pid, secondsByCpu }): WaitBehind[] => {
    const there = sumOf([...cpus], (cpu) => secondsByCpu.get(cpu) ?? 0);
    const isMember = part.subject.scope !== 'host' && part.pids.has(pid);
    // Its threads can be in each other's way only where they outnumber its CPUs.
    const seconds = isMember ? there * Math.max(0, 1 - room / busyThreads) : there;
    return seconds > 0 && pid !== recording.ownPid ? [{ pid, cgroup: party(pid).cgroup, seconds }] : [];
  });
  const own = recording.tallies.get(recording.ownPid);
  const sharesCpu = own !== undefined && [...own.cpus].some((cpu) => cpus.has(cpu));
  return {
    holders: holdersOf(observations, part, waitsBehind, true),
    ownSeconds: sharesCpu ? own.sum('runNs') / 1e9 : 0,
    queuedSeconds: undefined,
  };
}

export function neighboursOf(observations: Observations, part: TaskSet, busyThreads: number): Neighbours {
  const { waits, recording } = observations;
  if (!waits) return fromProcfs(observations, part, busyThreads);
  const ofPart = waits.filter(({ waiter }) => contains(observations, part, waiter));
  const all = ofPart.flatMap(({ holder, ns }): WaitBehind[] =>
    holder ? [{ ...holder, seconds: ns / 1e9 }] : [],
  );
  const others = all.filter(({ pid }) => pid !== recording.ownPid);
  const queued = sumOf(others, ({ seconds }) => seconds);
  // A wait is sampled when it ends, so a task that never gets a CPU has no samples.
  const pendingNs = sumOf(part.tallies, (tally) => tally.sum('pendingNs'));
  if (pendingNs > sumOf(ofPart, ({ ns }) => ns)) return fromProcfs(observations, part, busyThreads);
  return {
    holders: holdersOf(observations, part, others, false),
    ownSeconds: sumOf(all, ({ seconds }) => seconds) - queued,
    queuedSeconds: all.length < ofPart.length ? queued : undefined,
  };
}

/** The other processes that last ran under one of the part's last-level caches. Only the bpf engine counts them. */
export function cacheUsersOf(observations: Observations, part: TaskSet): CacheUser[] | undefined {
  const { recording, processes, topology, party } = observations;
  const { plan, engine } = recording.last.snapshot;
  if (engine !== 'bpf') return undefined;
  const counter = counterNamed(plan, 'cache-misses') ?? -1;
  const cacheOf = (id: number): string => {
    const { socket, caches } = topology.cpu(id);
    return `${socket}/${caches.at(-1)?.id}`;
  };
  const caches = new Set([...cpusOf(part)].map(cacheOf));
  return [...processes].flatMap(([label, rises]) => {
    const pid = Number(label);
    const near = rises.filter(({ lastCpu }) => lastCpu !== undefined && caches.has(cacheOf(lastCpu)));
    const misses = sumOf(near, ({ deltas }) => deltas[counter] || 0);
    const isOther = pid !== recording.ownPid && (part.subject.scope === 'host' || !part.pids.has(pid));
    return isOther && misses > 0 ? { ...party(pid), misses } : [];
  });
}
