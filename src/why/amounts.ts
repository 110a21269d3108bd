// Takes each quantity from the best source that has it: the engine's counts, or else /proc and the cgroup's files.
import type { Activity, Reason, Subject } from '../findings/activity.js';
import { activityOf } from '../findings/from-snapshots.js';
import { addUsage, NO_USAGE, type Usage } from '../host/process-usage.js';
import { accountsWait } from '../host/schedstat.js';
import { seesAllTasks } from '../host/tasks.js';
import type { ProcessTally } from './measure/process-tally.js';
import type { Observations } from './observations.js';

/** The target, or one of the host's processes. It never includes `why` itself. */
export interface TaskSet {
  readonly subject: Subject;
  readonly isTarget: boolean;
  readonly pids: ReadonlySet<number>;
  readonly tallies: readonly ProcessTally[];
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
const NO_TOPDOWN: Reason = { cause: "this CPU's PMU has no top-down events", remedy: '' };

const cpuNsOf = ({ userNs, systemNs }: Usage): number => userNs + systemNs;

export function sumOf<Item>(items: readonly Item[], amount: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + amount(item), 0);
}

function usageOf({ recording }: Observations, { isTarget, tallies }: TaskSet): Usage {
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

/** The engine's deltas by counter index; undefined if it has no series for the part. */
function countsOf(
  { recording, processes, whole }: Observations,
  { isTarget, pids }: TaskSet,
): number[] | undefined {
  const { members, ownPid, last } = recording;
  const ofProcesses = (ids: Iterable<number>): Float64Array[] =>
    [...ids].flatMap((pid) => processes.get(`${pid}`) ?? []).map(({ deltas }) => deltas);
  const added = isTarget && whole ? [whole.deltas] : ofProcesses(pids);
  const own = isTarget && whole && members.has(ownPid) ? ofProcesses([ownPid]) : [];
  if (added.length === 0) return undefined;
  // A process that hardly ran may have had no turn of an event, and must not make the sum unknown.
  const { counters, cpuTime } = last.snapshot.plan;
  const leastNs = sumOf(added, (deltas) => deltas[cpuTime] || 0) * 0.01;
  const at = (counter: number) => (deltas: Float64Array) =>
    deltas[counter] ||
    (added.length > 1 && (deltas[cpuTime] ?? 0) < leastNs ? 0 : (deltas[counter] ?? Number.NaN));
  return counters.map((_, counter) =>
    Math.max(0, sumOf(added, at(counter)) - sumOf(own, (deltas) => deltas[counter] || 0)),
  );
}

export function amountsOf(
  observations: Observations,
  part: TaskSet,
): Required<Pick<Activity, 'measured' | 'reasons'>> {
  const { recording } = observations;
  const { snapshot } = recording.last;
  const { plan, engine, skipped } = snapshot;
  const usage = usageOf(observations, part);
  const counts = countsOf(observations, part);
  // A process is counted wholly or not at all.
  const isWhole =
    part.subject.labels.pid !== undefined || covers(counts?.[plan.cpuTime] ?? Number.NaN, cpuNsOf(usage));
  const isCounted = counts !== undefined && isWhole;
  const isForbidden = skipped.some(({ reason }) => reason === 'forbidden');
  const gap = isForbidden ? NOT_ALLOWED : counts && BRIEF_TASKS;
  const source = { ...snapshot, notPlanned: NO_TOPDOWN, notCounted: isCounted ? undefined : gap };
  const counted = activityOf(source, part.subject, isCounted ? counts : [], recording.seconds);
  const reasons = { ...counted.reasons };

  const runNs = sumOf(part.tallies, (tally) => tally.sum('runNs'));
  const hasThreads = accountsWait(recording.paths.procfs) && covers(runNs, cpuNsOf(usage));
  const endedWait = engine === 'bpf' ? counted.measured.waitSeconds : undefined;
  const threadsWait = hasThreads ? sumOf(part.tallies, (tally) => tally.sum('waitNs')) / 1e9 : undefined;
  const pending = sumOf(part.tallies, (tally) => tally.sum('pendingNs')) / 1e9;
  if (!hasThreads && snapshot.statuses[plan.waitTime ?? -1]?.available)
    reasons.waitSeconds =
      part.tallies.length === 0 && !seesAllTasks(recording.paths.procfs) ? UNSEEN_TASKS : BRIEF_TASKS;
  const measured = {
    cpuSeconds: (hasThreads ? runNs : cpuNsOf(usage)) / 1e9,
    faults: usage.faults,
    majorFaults: usage.majorFaults,
    ...counted.measured,
    userSeconds: Math.max(0, usage.userNs) / 1e9,
    systemSeconds: Math.max(0, usage.systemNs) / 1e9,
    waitSeconds: (endedWait ?? threadsWait ?? counted.measured.waitSeconds ?? Number.NaN) + pending,
  };
  return { measured, reasons };
}
