// Takes each quantity from the best source that has it: the engine's counts, or else /proc and the cgroup's files.
import { addDeltas } from '../../analysis/sum.js';
import { type Activity, indexOf, type Reason, secondsOf, type Window } from '../../analysis/window.js';
import { addUsage, NO_USAGE, type Usage } from '../../host/process-usage.js';
import { accountsWait } from '../../host/schedstat.js';
import { seesAllTasks } from '../../host/tasks.js';
import type { ProcessTally } from './process-tally.js';
import type { Recording } from './recording.js';

/** The target, or one of the host's processes. It never includes `why` itself. */
export interface TaskSet {
  readonly isTarget: boolean;
  readonly pids: ReadonlySet<number>;
  readonly tallies: readonly ProcessTally[];
}

export interface Amounts {
  /** By canonical name. */
  readonly deltas: Record<string, number>;
  readonly unknown: Record<string, Reason | undefined>;
  /** Whether the threads that were followed did most of its work. */
  readonly hasThreads: boolean;
}

/** A source stands for the whole if it saw this share of the CPU time, give or take what ticks round off. */
const LEAST_COVERAGE = 0.8;
const TICK_SLACK_NS = 50e6;

const BRIEF_TASKS: Reason = {
  cause: 'much of its work was done by tasks that ended between two looks',
  remedy: 'run it in a cgroup of its own, as with systemd-run --scope, and give --cgroup, as root',
};
const UNSEEN_TASKS: Reason = {
  cause: 'its tasks are outside this pid namespace',
  remedy:
    "run in the host's pid namespace (in the Helm chart, add process to config.scope), or use the bpf engine",
};
const NOT_ALLOWED: Reason = {
  cause: 'this user may not count its tasks',
  remedy: 'run as root or with CAP_PERFMON',
};

const cpuNsOf = ({ userNs, systemNs }: Usage): number => userNs + systemNs;

export function sumOf<Item>(items: readonly Item[], amount: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + amount(item), 0);
}

function usageOf(recording: Recording, { isTarget, tallies }: TaskSet): Usage {
  const { first, last, members, ownPid } = recording;
  const seen = tallies.reduce((sum, { usage }) => addUsage(sum, usage), NO_USAGE);
  if (!isTarget || !first.usage || !last.usage) return seen;
  const own = (members.has(ownPid) && recording.tallies.get(ownPid)?.usage) || NO_USAGE;
  const whole = addUsage(addUsage(last.usage, first.usage, -1), own, -1);
  return covers(cpuNsOf(seen), cpuNsOf(whole)) ? seen : whole;
}

function covers(seenNs: number, allNs: number): boolean {
  return seenNs + TICK_SLACK_NS >= allNs * LEAST_COVERAGE;
}

/** The engine's deltas by canonical name; undefined if it has no series for these processes. */
export function countsOf(
  counted: Window,
  activities: readonly Activity[],
): Record<string, number> | undefined {
  if (activities.length === 0) return undefined;
  const parts = activities.map((activity) => ({ ...activity, seconds: secondsOf(counted, activity) }));
  const deltas = addDeltas(counted.header, parts);
  return Object.fromEntries(
    counted.header.quantities.map(({ canonical }, at) => [canonical, deltas[at] ?? Number.NaN]),
  );
}

function engineCountsOf(
  recording: Recording,
  counted: Window,
  { isTarget, pids }: TaskSet,
): Amounts['deltas'] | undefined {
  const processes = (has: (pid: number) => boolean): Activity[] =>
    counted.activities.filter(({ target }) => target.scope === 'process' && has(Number(target.labels.pid)));
  const whole = isTarget
    ? counted.activities.find(({ target }) => ['cgroup', 'host'].includes(target.scope))
    : undefined;
  if (!whole)
    return countsOf(
      counted,
      processes((pid) => pids.has(pid)),
    );
  const own = processes((pid) => pid === recording.ownPid && recording.members.has(pid));
  const deltas = Array.from(whole.deltas, (delta, at) =>
    Math.max(0, delta - sumOf(own, (each) => each.deltas[at] || 0)),
  );
  return countsOf(counted, [{ ...whole, deltas }]);
}

/** `counted` is the engine's window over the whole recording. */
export function amountsOf(recording: Recording, counted: Window, part: TaskSet): Amounts {
  const { procfs } = recording.paths;
  const { engine, skipped, quantities } = counted.header;
  const usage = usageOf(recording, part);
  const counts = engineCountsOf(recording, counted, part);
  // A process is counted wholly or not at all.
  const isProcess =
    !part.isTarget || (recording.target.subject.labels.pid !== undefined && part.pids.size === 1);
  const isWhole = counts && (isProcess || covers((counts['task-clock'] ?? Number.NaN) * 1e9, cpuNsOf(usage)));
  const known = Object.fromEntries(
    Object.entries(isWhole ? counts : {}).filter(([, count]) => Number.isFinite(count)),
  );
  const gap = skipped.some(({ reason }) => reason === 'forbidden') ? NOT_ALLOWED : counts && BRIEF_TASKS;
  const unknown = Object.fromEntries(
    quantities.map(({ canonical }) => [canonical, isWhole ? undefined : gap]),
  );

  const secondsIn = (time: 'runNs' | 'waitNs' | 'pendingNs'): number =>
    sumOf(part.tallies, (tally) => tally.sum(time)) / 1e9;
  const hasThreads = accountsWait(procfs) && covers(secondsIn('runNs') * 1e9, cpuNsOf(usage));
  if (!hasThreads && !quantities[indexOf(counted.header, 'cpu-wait')]?.unknown)
    unknown['cpu-wait'] = part.tallies.length === 0 && !seesAllTasks(procfs) ? UNSEEN_TASKS : BRIEF_TASKS;
  // The hook also sees brief threads, and /proc a wait that the kernel has yet to add.
  const ofThreads = hasThreads ? secondsIn('waitNs') + secondsIn('pendingNs') : undefined;
  const ofHook = engine === 'bpf' ? known['cpu-wait'] : undefined;
  const isStarved = secondsIn('pendingNs') > 0;
  const wait = isStarved ? Math.max(ofHook ?? 0, ofThreads ?? 0) : (ofHook ?? ofThreads ?? known['cpu-wait']);
  const deltas = {
    'task-clock': hasThreads ? secondsIn('runNs') : cpuNsOf(usage) / 1e9,
    'page-faults': usage.faults,
    'major-faults': usage.majorFaults,
    ...known,
    user_time: Math.max(0, usage.userNs) / 1e9,
    system_time: Math.max(0, usage.systemNs) / 1e9,
    'cpu-wait': wait ?? Number.NaN,
  };
  unknown.threads = unknown['cpu-wait'];
  return { deltas, unknown, hasThreads: hasThreads && part.tallies.length > 0 };
}
