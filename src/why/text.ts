import type { Culprit, Finding, Unknown } from '../analysis/findings/finding.js';
import { nameOf } from '../analysis/names.js';
import { percent } from '../support/percent.js';
import { printable } from '../support/printable.js';
import { type Answer, clockTime, type Verdict } from './answer.js';

export interface Look {
  readonly columns: number;
  readonly isStyled: boolean;
}

const INDENT = ' '.repeat(7);

function wrapped(text: string, first: string, rest: string, { columns }: Look): string {
  const lines = [first];
  for (const [at, word] of text.split(' ').entries()) {
    const line = lines.pop() ?? '';
    if (at === 0) lines.push(line + word);
    else lines.push(...(line.length + 1 + word.length > columns ? [line, rest + word] : [`${line} ${word}`]));
  }
  return lines.join('\n');
}

const bold = (text: string, { isStyled }: Look): string => (isStyled ? `\x1b[1m${text}\x1b[0m` : text);
const dim = (text: string, { isStyled }: Look): string => (isStyled ? `\x1b[2m${text}\x1b[0m` : text);

function culpritLine(culprit: Culprit): string {
  const { pid, comm, cgroup, pod, share, isSuspect, isSelf } = culprit;
  const home =
    (pid ?? comm) === undefined || (!pod && (cgroup ?? '/') === '/') ? '' : ` in ${nameOf({ cgroup, pod })}`;
  const role = `${isSelf ? ', itself' : ''}${isSuspect ? ', a suspect' : ''}`;
  return `${INDENT}${percent(share).padStart(5)}  ${nameOf(culprit)}${home}${role}`;
}

function findingText({ share, isEstimate, sentence, evidence, culprits, next }: Finding, look: Look): string {
  const size = `${`${isEstimate ? '~' : ''}${percent(share)}`.padStart(5)}  `;
  return [
    bold(wrapped(sentence, size, INDENT, look), look),
    ...culprits.map(culpritLine),
    wrapped(`Evidence: ${evidence}.`, INDENT, INDENT, look),
    // A command is not wrapped, so that it can be pasted.
    `${INDENT}Next: ${next}`,
  ].join('\n');
}

function heading({ name, subject, time }: Verdict, span: string, look: Look): string {
  const words = {
    running: 'running',
    queued: 'waiting for a CPU',
    throttled: 'throttled',
    asleep: subject.scope === 'host' ? 'idle' : 'asleep',
  };
  const parts = Object.entries(words).flatMap(([key, word]) => {
    const share = time[key as keyof typeof words];
    return key === 'running' || share >= 0.005 ? `${percent(share)} ${word}` : [];
  });
  return wrapped(`${name}${span}: ${parts.join(', ')}`, '', '  ', look);
}

function unknownText({ what, cause, remedy }: Unknown, look: Look): string {
  const text = `Not measured: ${what}, because ${cause}.${remedy && ` Remedy: ${remedy}.`}`;
  return dim(wrapped(printable(text), '', '  ', look), look);
}

function spanOf({ subject, window, seconds, hasEnded, hostname }: Answer): string {
  const times =
    window && hostname !== undefined
      ? ` from ${clockTime(window.startMs)} to ${clockTime(window.endMs)}`
      : '';
  return `, over ${seconds.toFixed(1)} s${times}${hasEnded && !subject.command ? ' until it ended' : ''}`;
}

export function asText(answer: Answer, look: Look): string {
  const { verdicts, calm, unknown, notes = [] } = answer;
  const span = spanOf(answer);
  const blocks = verdicts.flatMap((verdict, at) => [
    heading(verdict, at === 0 ? span : '', look),
    ...verdict.findings.map((finding) => findingText(finding, look)),
  ]);
  if (calm) blocks.push(bold(wrapped(printable(calm), '', '  ', look), look));
  if (notes.length > 0) blocks.push(notes.map((note) => wrapped(printable(note), '', '  ', look)).join('\n'));
  if (unknown.length > 0) blocks.push(unknown.map((gap) => unknownText(gap, look)).join('\n'));
  return `${blocks.join('\n\n')}\n`;
}
