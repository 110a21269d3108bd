import { diagnose } from '../analysis/findings/diagnose.js';
import { amountOf, type Evidence, evidenceOf, type Subject } from '../analysis/findings/evidence.js';
import { type Finding, KINDS, type Kind, type Unknown } from '../analysis/findings/finding.js';
import { type Pool, poolsOf } from '../analysis/findings/pools.js';
import { distinct, troubledAmong } from '../analysis/findings/ranking.js';
import { isWorking } from '../analysis/findings/threads.js';
import { splitTime } from '../analysis/findings/time-split.js';
import { ENDINGS, nameOf, shellWord } from '../analysis/names.js';
import { partyOf } from '../analysis/neighbours.js';
import { livedSecondsOf, type Window } from '../analysis/window.js';

/** A shorter span holds too few ticks to judge. */
const SHORTEST_SECONDS = 0.2;
/** Of the host's workloads, those that lost the most time are shown. */
const MOST_SHOWN = 3;
const LONGEST_NAME = 60;

export interface Verdict {
  readonly subject: Subject;
  readonly name: string;
  readonly cores: number;
  /** Only for the host. */
  readonly cpus: number | undefined;
  /** Its time over the span. */
  readonly threadsAtWork: number;
  /** Shares of its time, in which all that is not runnable is asleep. One that is unknown is NaN. */
  readonly time: Readonly<Record<'running' | 'queued' | 'throttled' | 'asleep', number>>;
  /** The same with the known waits off the CPU. Findings are shares of this time. */
  readonly threadTime: Readonly<
    Record<keyof Verdict['time'] | 'io' | 'memory' | 'kernel' | 'lock' | 'socket', number>
  >;
  readonly findings: readonly Finding[];
}

export interface Question {
  readonly subject: Subject;
  /** Its first activity is the subject's. Undefined if the subject ended before the first look. */
  readonly window: Window | undefined;
  readonly hasEnded: boolean;
  /** Only for a running exporter's window. */
  readonly hostname?: string | undefined;
  readonly notes?: readonly string[];
}

export interface Answer extends Question {
  readonly seconds: number;
  /** The target's comes first, then those of a host's workloads. It is empty if nothing could be judged. */
  readonly verdicts: readonly Verdict[];
  /** What is said where there is no finding. */
  readonly calm: string | undefined;
  /** Undefined where threads were not sampled. */
  readonly threads?: { readonly pools: readonly Pool[]; readonly idle: number } | undefined;
  readonly unknown: readonly Unknown[];
}

function nameOfSubject({ scope, labels, command }: Subject, hostname: string | undefined): string {
  if (scope === 'host') return hostname === undefined ? 'This host' : `Host ${shellWord(hostname)}`;
  const line = command?.map(shellWord).join(' ');
  if (line === undefined) return nameOf(partyOf(labels, true));
  return line.length > LONGEST_NAME ? `${line.slice(0, LONGEST_NAME - 1)}…` : line;
}

/** The rest of the whole is sleep, where that can be known. */
function sharesOf<Part extends string>(
  parts: Record<Part, number>,
  whole: number,
  knowsSleep: boolean,
): Record<Part | 'asleep', number> {
  const awake = Object.values<number>(parts).reduce((sum, seconds) => sum + (seconds || 0), 0);
  const asleep = knowsSleep ? Math.max(0, whole - awake) : Number.NaN;
  const shares = Object.entries<number>({ ...parts, asleep }).map(([part, time]) => [part, time / whole]);
  return Object.fromEntries(shares);
}

function verdictOf(evidence: Evidence, findings: readonly Finding[], hostname?: string): Verdict {
  const { subject, seconds, cpus } = evidence;
  const split = splitTime(evidence);
  const runnable = { running: split.running, queued: split.queued, throttled: split.throttled };
  const ifKnown = (cause: 'io' | 'memory' | 'kernel' | 'lock' | 'socket'): number =>
    Number.isNaN(amountOf(evidence, `${cause}WaitSeconds`)) ? Number.NaN : split[cause];
  const blocked = {
    io: ifKnown('io'),
    memory: ifKnown('memory'),
    kernel: ifKnown('kernel'),
    lock: ifKnown('lock'),
    socket: ifKnown('socket'),
  };
  const knowsSleep = !Number.isNaN(split.queued) && !evidence.isSpanRounded;
  return {
    subject,
    name: nameOfSubject(subject, hostname),
    cores: split.running / seconds,
    cpus,
    threadsAtWork: split.total / seconds,
    time: sharesOf(runnable, split.runnableTotal, knowsSleep),
    threadTime: sharesOf({ ...runnable, ...blocked }, split.total, knowsSleep),
    findings,
  };
}

function unseenNeighbours({ header: { noNeighbours } }: Window, verdicts: readonly Verdict[]): Unknown[] {
  if (!noNeighbours) return [];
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
  return gaps.filter(({ kinds }) => kinds.some((kind) => found.has(kind)));
}

function tooBrief({ subject, hasEnded, hostname }: Question): Unknown {
  const cause = hasEnded ? 'it ended too soon to judge' : 'the watch was stopped too soon to judge';
  return {
    kinds: Object.keys(KINDS) as Kind[],
    what: 'everything',
    cause: hostname
      ? 'that exporter has too little of it to judge'
      : cause + (subject.command ? ', after its start-up' : ''),
    remedy: hasEnded && !hostname ? 'give it more work, or count it with hwc-exporter stat' : '',
  };
}

/** A running exporter can have a target for only a part of the time. */
function notesOn({ window, hostname, notes = [] }: Question): string[] {
  const [activity] = window?.activities ?? [];
  if (!window || !activity || !hostname) return [...notes];
  const [seconds, ending] = [livedSecondsOf(window, activity), activity.target.ending];
  return [
    ...notes,
    ...(seconds < window.seconds * 0.9
      ? [`That exporter has ${seconds.toFixed(1)} s of it in that time; the shares are of those.`]
      : []),
    ...(ending
      ? [
          `It ${ENDINGS[ending.cause]} ${ending.secondsLeft === undefined ? 'by' : 'at'} ${clockTime(ending.timeMs)}.`,
        ]
      : []),
  ];
}

const ROUNDED_LIFE =
  'Its last window counts in full, so its sleep is not known, and its other shares may be too low.';

function noteOnEnd({ subject, hasEnded, window }: Question, findings: readonly Finding[]): string[] {
  const { pid } = subject.labels;
  const isGone = hasEnded || window?.activities[0]?.target.ending?.cause === 'ended';
  const namesIt = ({ next, kind }: Finding): boolean =>
    kind === 'cpu_bound' || next.split(/[ /]/).includes(`${pid}`);
  return isGone && pid && !subject.command && findings.some(namesIt)
    ? ['It has ended, so the next commands need the ids of a new run.']
    : [];
}

function noteOnChildren({ details, seconds }: Evidence): string[] {
  const { processes = 0, cpuSeconds = 0 } = details?.children ?? {};
  if (processes === 0 && cpuSeconds === 0) return [];
  const children = `Its child processes${processes > 0 ? ` (${processes} now)` : ''}`;
  return [
    `${children} used ${(cpuSeconds / seconds).toFixed(2)} cores, and are not in this answer. Add --children to include them.`,
  ];
}

export const clockTime = (ms: number): string => new Date(ms).toTimeString().slice(0, 8);

export function answerTo(question: Question): Answer {
  const { window, hostname } = question;
  const [activity, ...others] = window?.activities ?? [];
  const about = { ...question, notes: notesOn(question), seconds: window ? window.seconds : 0 };
  if (
    !window ||
    !activity ||
    Math.min(about.seconds, livedSecondsOf(window, activity) * 2) < SHORTEST_SECONDS
  )
    return { ...about, verdicts: [], calm: undefined, unknown: [tooBrief(question)] };
  const evidence = evidenceOf(window, activity);
  const { findings, unknown, calm, sleep } = diagnose(evidence);
  const troubled =
    activity.target.scope === 'host' ? distinct(troubledAmong(window, others), MOST_SHOWN) : [];
  const verdicts = [
    verdictOf(evidence, findings, hostname),
    ...troubled.map((each) => verdictOf(evidenceOf(window, each.activity), each.findings)),
  ];
  const { details } = activity;
  const threads = details?.threads && {
    pools: poolsOf(details, evidence.seconds),
    idle: details.threads.filter((thread) => !isWorking(thread)).length,
  };
  const notes = [
    ...(sleep ? [sleep] : []),
    ...noteOnChildren(evidence),
    ...about.notes,
    ...(evidence.isSpanRounded ? [ROUNDED_LIFE] : []),
    ...noteOnEnd(question, findings),
  ];
  const isCalm = findings.length + troubled.length === 0;
  return {
    ...about,
    notes,
    threads,
    verdicts,
    calm: isCalm ? calm : undefined,
    unknown: [...unseenNeighbours(window, verdicts), ...unknown],
  };
}
