import type { Subject } from '../analysis/findings/evidence.js';
import type { Culprit, Finding } from '../analysis/findings/finding.js';
import type { ThreadBlock } from '../analysis/findings/threads.js';
import type { Answer } from './answer.js';

const rounded = (value: number): number => Number(value.toPrecision(4));

function targetOf({ scope, labels: { pid, ...labels }, command }: Subject): object {
  return command ? { scope: 'command', command } : { scope, ...(pid && { pid: Number(pid) }), ...labels };
}

function culpritOf({ comm, pid, cgroup, pod, share, isSuspect, isSelf }: Culprit): object {
  const identity = { comm: comm ?? null, pid: pid ?? null, cgroup: cgroup ?? null, pod: pod ?? null };
  return { ...identity, share: rounded(share), suspect: isSuspect, self: isSelf };
}

const roundedAll = (numbers: Readonly<Record<string, number>>): object =>
  Object.fromEntries(Object.entries(numbers).map(([name, value]) => [name, rounded(value)]));

function placeOf({ thread: { pid, tid, comm }, call, wchan, file, device, peer }: ThreadBlock): object {
  const place = Object.entries({ call, wchan, file, device, peer }).map(([key, value]) => [
    key,
    value ?? null,
  ]);
  return { pid, tid, comm, ...Object.fromEntries(place) };
}

function findingOf(subject: Subject, finding: Finding): object {
  const { kind, share, isEstimate, sentence, evidence, figures, culprits, next, where } = finding;
  return {
    kind,
    share: rounded(share),
    estimate: isEstimate,
    target: targetOf(subject),
    sentence,
    evidence,
    figures: roundedAll(figures),
    culprits: culprits.map(culpritOf),
    next,
    where: where ? placeOf(where) : null,
  };
}

/** A number that is not known is null. */
export function asJson({
  subject: asked,
  window,
  seconds,
  verdicts,
  unknown,
  notes,
  calm,
  threads,
}: Answer): string {
  const findings = verdicts
    .flatMap(({ subject, findings: some }) => some.map((finding) => ({ subject, finding })))
    .sort(
      (a, b) =>
        Number(a.finding.kind === 'asleep') - Number(b.finding.kind === 'asleep') ||
        b.finding.share - a.finding.share,
    )
    .map(({ subject, finding }) => findingOf(subject, finding));
  const time = verdicts[0] ? roundedAll(verdicts[0].time) : null;
  const about = {
    target: targetOf(asked),
    seconds: rounded(seconds),
    engine: window?.header.engine ?? null,
    time,
  };
  const [start = null, end = null] = window
    ? [window.startMs, window.endMs].map((ms) => new Date(ms).toISOString())
    : [];
  const [first] = verdicts;
  const byThread = {
    cores: first ? rounded(first.cores) : null,
    thread_time: first ? roundedAll(first.threadTime) : null,
    threads:
      threads?.pools.map(({ time, mostly, ...pool }) => ({
        ...pool,
        time: roundedAll(time),
        where: mostly ? placeOf(mostly) : null,
      })) ?? null,
    idle_threads: threads?.idle ?? null,
  };
  return `${JSON.stringify({ ...about, findings, unknown, start, end, ...byThread, verdict: calm ?? null, notes }, null, 2)}\n`;
}
