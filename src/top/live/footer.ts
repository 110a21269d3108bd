import { SCOPE_BELOW } from '../../analysis/hierarchy.js';
import { type Line, spread, widthOf, widthOfLine } from './line.js';
import { promptText } from './prompts.js';
import type { LiveState, Prompt } from './state.js';

/** The lower the rank, the longer a hint stays when room is short. */
type Hint = readonly [key: string, label: string, rank: number];

export interface FooterFacts {
  readonly errors: number;
  readonly hiddenColumns: number;
  readonly hasSelection: boolean;
  readonly hasOtherScreens: boolean;
  /** For the right end. */
  readonly position: string;
}

function tableHints({ view, trail, search }: LiveState, facts: FooterFacts): (Hint | false)[] {
  const { errors, hiddenColumns, hasSelection, hasOtherScreens } = facts;
  const below = SCOPE_BELOW.get(view.by);
  return [
    !hasSelection && ['Down', 'select', 3],
    hasSelection && below !== undefined && ['Enter', below === 'process' ? 'processes' : `${below}s`, 2],
    trail.length > 0 && ['Bksp', 'back', 1],
    hasSelection && ['f', 'findings', 5],
    search === '' ? ['/', 'search', 4] : ['Esc', 'clear', 2],
    hasOtherScreens && ['Tab', 'screen', 6],
    ['b', 'rows', 5],
    hiddenColumns > 0
      ? ['>', `${hiddenColumns} more column${hiddenColumns > 1 ? 's' : ''}`, 1]
      : ['< >', 'sort', 6],
    ['K', view.kernel ? 'user mode' : 'kernel mode', 7],
    ['H', view.by === 'thread' ? 'processes' : 'threads', 9],
    ['i', 'idle', 8],
    ['c', 'command', 9],
    ['k', 'signal', 8],
    errors > 0 && ['e', `errors (${errors})`, 1],
    ['h', 'help', 0],
    ['q', 'quit', 0],
  ];
}

const PAGE_HINTS: readonly Hint[] = [
  ['Up Down', 'scroll', 1],
  ['q', 'back', 0],
];

const lineOf = (hints: readonly Hint[]): Line =>
  hints.flatMap(
    ([key, label]): Line => [
      { text: ` ${key}`, style: 'key' },
      { text: ` ${label} `, style: key === 'e' ? 'notice' : undefined },
    ],
  );

/** The keys that matter most just now, as many as fit. */
export function footer(state: LiveState, facts: FooterFacts, width: number): Line {
  const hints =
    state.page === 'table' ? tableHints(state, facts).filter((hint) => hint !== false) : [...PAGE_HINTS];
  const room = width - widthOf(facts.position) - 1;
  while (hints.length > 1 && widthOfLine(lineOf(hints)) > room) {
    const ranks = hints.map(([, , rank]) => rank);
    hints.splice(ranks.lastIndexOf(Math.max(...ranks)), 1);
  }
  return spread(lineOf(hints), [{ text: facts.position, style: 'faint' }], width);
}

/** The end of a long answer is the part being typed. */
export function promptLine({ question, answer }: Prompt, { view }: LiveState, width: number): Line {
  let characters = [...(promptText(question, view) + answer)].slice(-width);
  while (characters.length > 0 && widthOf(characters.join('')) >= width) characters = characters.slice(1);
  return [{ text: characters.join(''), style: 'title' }];
}
