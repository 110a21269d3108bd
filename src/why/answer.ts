import type { Activity, Subject } from '../findings/activity.js';
import { diagnose } from '../findings/diagnose.js';
import { type Finding, KINDS, type Kind, type Unknown } from '../findings/finding.js';
import { nameOf } from '../findings/names.js';
import { LEAST_SECONDS } from '../findings/rules.js';
import { splitTime } from '../findings/time-split.js';
import { activityOfTasks } from './activity.js';
import type { TaskSet } from './amounts.js';
import type { ProcessTally } from './measure/process-tally.js';
import { START_UP_MS, type Watched } from './measure/watch.js';
import { type Observations, observe } from './observations.js';
import type { WatchedTarget } from './targets/target.js';

/** A shorter span holds too few ticks to judge. */
const SHORTEST_SECONDS = 0.2;
/** Of the host's processes, the busiest are judged, and those that lost the most time are shown. */
const MOST_JUDGED = 50;
const MOST_SHOWN = 3;

export interface Verdict {
  readonly subject: Subject;
  readonly name: string;
  /** Shares of its time. One that is unknown is NaN. */
  readonly time: Readonly<Record<'running' | 'queued' | 'throttled' | 'asleep', number>>;
  readonly findings: readonly Finding[];
}

export interface Answer {
  readonly target: WatchedTarget;
  readonly seconds: number;
  readonly engine: string | undefined;
  readonly hasEnded: boolean;
  /** The target's comes first, then those of a host's processes. It is empty if nothing could be judged. */
  readonly verdicts: readonly Verdict[];
  readonly unknown: readonly Unknown[];
}

function verdictOf(name: string, activity: Activity, findings: readonly Finding[]): Verdict {
  const { total, running, queued, throttled } = splitTime(activity);
  const asleep = Math.max(0, total - running - queued - (throttled || 0));
  const time = {
    running: running / total,
    queued: queued / total,
    throttled: throttled / total,
    asleep: asleep / total,
  };
  return { subject: activity.subject, name, time, findings };
}

function worstProcesses(observations: Observations, tallies: readonly ProcessTally[]): Verdict[] {
  const runnableNs = (tally: ProcessTally): number =>
    tally.sum('runNs') + tally.sum('waitNs') + tally.sum('pendingNs');
  return tallies
    .filter((tally) => !tally.stat.kernelThread && runnableNs(tally) >= LEAST_SECONDS * 1e9)
    .sort((a, b) => runnableNs(b) - runnableNs(a))
    .slice(0, MOST_JUDGED)
    .flatMap((tally) => {
      const { pid, comm } = tally.stat;
      const subject: Subject = { scope: 'process', labels: { pid: `${pid}`, comm } };
      const activity = activityOfTasks(observations, {
        subject,
        isTarget: false,
        pids: new Set([pid]),
        tallies: [tally],
      });
      // Most of a host's processes sleep, and are none the worse for it.
      const findings = diagnose(activity).findings.filter(({ kind }) => kind !== 'asleep');
      const lost = (findings[0]?.share ?? 0) * splitTime(activity).total;
      return lost > 0 ? { lost, verdict: verdictOf(nameOf({ pid, comm }), activity, findings) } : [];
    })
    .sort((a, b) => b.lost - a.lost)
    .slice(0, MOST_SHOWN)
    .map(({ verdict }) => verdict);
}

function unseenNeighbours({ waits, noNeighbours }: Observations, verdicts: readonly Verdict[]): Unknown[] {
  const found = new Set(verdicts.flatMap(({ findings }) => findings.map(({ kind }) => kind)));
  const gaps: Unknown[] = [
    { kinds: ['cpu_contention'], what: 'who had the CPU', ...noNeighbours },
    {
      kinds: ['memory_bound'],
      what: 'who else misses the cache',
      ...noNeighbours,
      cause: 'only the bpf engine counts every process',
    },
  ];
  return waits ? [] : gaps.filter(({ kinds }) => kinds.some((kind) => found.has(kind)));
}

function tooBrief({ subject }: WatchedTarget, hasEnded: boolean): Unknown {
  const startUp = subject.command ? `, after ${START_UP_MS} ms of start-up` : '';
  return {
    kinds: Object.keys(KINDS) as Kind[],
    what: 'everything',
    cause: `${hasEnded ? 'it ended' : 'the watch was stopped'} too soon to judge${startUp}`,
    remedy: hasEnded ? 'give it more work, or count it with hwc-exporter stat' : '',
  };
}

/** `pods` has each pod's name by its UID. */
export function answerFrom(
  target: WatchedTarget,
  watched: Watched,
  pods: ReadonlyMap<string, string>,
): Answer {
  const { recording, hasEnded, bpfRemedy } = watched;
  const about = {
    target,
    seconds: recording?.seconds ?? 0,
    engine: recording?.last.snapshot.engine,
    hasEnded,
  };
  if (!recording || recording.seconds < SHORTEST_SECONDS)
    return { ...about, verdicts: [], unknown: [tooBrief(target, hasEnded)] };
  const observations = observe(recording, pods, bpfRemedy);
  const pids = new Set([...recording.members].filter((pid) => pid !== recording.ownPid));
  const tallies = [...pids].flatMap((pid) => recording.tallies.get(pid) ?? []);
  const part: TaskSet = { subject: target.subject, isTarget: true, pids, tallies };
  const activity = activityOfTasks(observations, part);
  const { findings, unknown } = diagnose(activity);
  const verdicts = [
    verdictOf(target.name, activity, findings),
    ...(target.subject.scope === 'host' ? worstProcesses(observations, tallies) : []),
  ];
  return { ...about, verdicts, unknown: [...unseenNeighbours(observations, verdicts), ...unknown] };
}
