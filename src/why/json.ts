import type { Subject } from '../analysis/findings/evidence.js';
import type { Culprit, Finding } from '../analysis/findings/finding.js';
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

function findingOf(subject: Subject, finding: Finding): object {
  const { kind, share, isEstimate, sentence, evidence, figures, culprits, next } = finding;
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
  };
}

/** A number that is not known is null. */
export function asJson({ subject: asked, window, seconds, verdicts, unknown, notes }: Answer): string {
  const findings = verdicts
    .flatMap(({ subject, findings: some }) => some.map((finding) => ({ subject, finding })))
    .sort((a, b) => b.finding.share - a.finding.share)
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
  return `${JSON.stringify({ ...about, findings, unknown, start, end, notes }, null, 2)}\n`;
}
