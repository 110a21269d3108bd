import type { Subject } from '../findings/activity.js';
import type { Culprit, Finding } from '../findings/finding.js';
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
export function asJson({ target, seconds, engine, verdicts, unknown }: Answer): string {
  const findings = verdicts
    .flatMap(({ subject, findings: some }) => some.map((finding) => ({ subject, finding })))
    .sort((a, b) => b.finding.share - a.finding.share)
    .map(({ subject, finding }) => findingOf(subject, finding));
  const time = verdicts[0] ? roundedAll(verdicts[0].time) : null;
  const about = { target: targetOf(target.subject), seconds: rounded(seconds), engine: engine ?? null, time };
  return `${JSON.stringify({ ...about, findings, unknown }, null, 2)}\n`;
}
