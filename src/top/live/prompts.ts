import { constants } from 'node:os';
import { parseOption } from '../../screens/tiptop-options.js';
import { parseUser } from '../../source/local/users.js';
import type { SignalTarget } from '../../source/source.js';
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { parsePattern, SHORTEST_DELAY, type View } from '../view.js';
import type { Change, Prompt, Question, Viewport } from './state.js';

/** PID_MAX_LIMIT. A larger number could wrap round to that of a group. */
const HIGHEST_PID = 4_194_304;
const HIGHEST_SIGNAL = 64;
const SIGNALS = new Map<string, number>(Object.entries(constants.signals));

export function promptText(question: Question, view: View): string {
  switch (question.about) {
    case 'delay':
      return `Seconds between refreshes [${view.delay}]: `;
    case 'only':
      return 'Show only PID or name (empty for all): ';
    case 'user':
      return 'Show only user (empty for all): ';
    case 'watch':
      return 'Watch PID or name (empty for none): ';
    case 'search':
      return 'Search: ';
    case 'pid':
      return `PID to signal${question.suggested ? ` [${question.suggested.pid}]` : ''}: `;
    case 'signal':
      return `Signal for ${question.target.pid} [TERM]: `;
  }
}

export function asking(question: Question): Change {
  return { prompt: { question, answer: '' } };
}

function parseDelay(text: string): number {
  const { delay = 0 } = parseOption('delay', text);
  if (delay >= SHORTEST_DELAY) return delay;
  throw new UsageError(`it must be at least ${SHORTEST_DELAY}`);
}

export function signalTargetFor(pid: number, { rows }: Viewport): SignalTarget {
  return { pid, startTime: rows.find(({ task }) => task?.tid === pid)?.task?.startTime };
}

/** kill(2) takes 0 and negative numbers for whole groups. */
function parsePid(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= HIGHEST_PID) return Number(text);
  throw new UsageError('it must be the PID of one process');
}

function parseSignal(text: string): number {
  const signal = /^\d+$/.test(text)
    ? Number(text)
    : SIGNALS.get(text.toUpperCase().replace(/^(SIG)?/, 'SIG'));
  if (signal !== undefined && signal >= 1 && signal <= HIGHEST_SIGNAL) return signal;
  throw new UsageError(`it must be a name such as TERM, or a number from 1 to ${HIGHEST_SIGNAL}`);
}

function answered(view: View, question: Question, text: string, viewport: Viewport): Change {
  const change = (fields: Partial<View>): Change => ({ view: { ...view, ...fields } });
  switch (question.about) {
    case 'delay':
      return change(text === '' ? {} : { delay: parseDelay(text) });
    case 'only':
    case 'watch':
      return change({ [question.about]: parsePattern(text) });
    case 'user':
      return change({ user: text === '' ? undefined : parseUser(text) });
    case 'search':
      return { selected: text === '' ? undefined : viewport.rows[0]?.key };
    case 'pid': {
      const target = text === '' ? question.suggested : signalTargetFor(parsePid(text), viewport);
      return target ? asking({ about: 'signal', target }) : {};
    }
    case 'signal':
      return { action: { kind: 'kill', target: question.target, signal: parseSignal(text || 'TERM') } };
  }
}

/** A key while a question is open. A bad answer changes nothing, and says why. */
export function pressInPrompt(
  view: View,
  { question, answer }: Prompt,
  key: string,
  viewport: Viewport,
): Change {
  // A search narrows the rows as it is typed.
  const typed = (text: string): Change => ({
    prompt: { question, answer: text },
    ...(question.about === 'search' && { search: text.trim(), scroll: 0 }),
  });
  if (key === 'escape') return { ...typed(''), prompt: undefined };
  if (key === 'backspace') return typed([...answer].slice(0, -1).join(''));
  if (key === 'ctrl-u') return typed('');
  if (key !== 'enter') return [...key].length === 1 ? typed(answer + key) : {};
  try {
    return { prompt: undefined, ...answered(view, question, answer.trim(), viewport) };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { prompt: undefined, message: `${quoted(answer)} is refused: ${error.message}` };
  }
}
