import { screenOf } from '../screen-list.js';
import {
  ID_COLUMN,
  isByTask,
  type Toggle,
  toggled,
  USUAL_GROUPINGS,
  type View,
  withThreadsToggled,
} from '../view.js';
import { asking, pressInPrompt, signalTargetFor } from './prompts.js';
import { type Action, type Change, clamp, type LiveState, scrollOffset, type Viewport } from './state.js';

type KeyHandler = (state: LiveState, viewport: Viewport, key: string) => Change;

export interface Binding {
  /** A character, or the name of a key. */
  readonly keys: readonly string[];
  readonly help: string;
  readonly press: KeyHandler;
}

function changing(change: (view: View, viewport: Viewport, key: string) => View): KeyHandler {
  return (state, viewport, key) => ({ view: change(state.view, viewport, key) });
}

const toggling = (toggle: Toggle): KeyHandler => changing((view) => toggled(view, toggle));

function ask(about: 'delay' | 'only' | 'user' | 'watch'): KeyHandler {
  return () => asking({ about });
}

function act(kind: Exclude<Action['kind'], 'kill'>): KeyHandler {
  return () => ({ action: { kind } });
}

function turnTo(page: LiveState['page']): KeyHandler {
  return (state) => ({ page: state.page === page ? 'table' : page, scroll: 0 });
}

const rotated = (index: number, backwards: boolean, count: number): number =>
  (index + (backwards ? count - 1 : 1)) % count;

const nextScreen = changing((view, { screens }, key) => ({
  ...view,
  screen: rotated(view.screen, key === 'left', screens.length),
  sortColumn: 0,
}));

const nextSortColumn = changing((view, { screens }, key) => {
  const { columns } = screenOf(screens, view);
  const first = isByTask(view) ? ID_COLUMN : 0;
  return { ...view, sortColumn: clamp(view.sortColumn + (key === '<' ? -1 : 1), first, columns.length) };
});

const nextGrouping = changing((view, { screens }, key) => {
  const at = rotated(USUAL_GROUPINGS.indexOf(view.by), key === 'B', USUAL_GROUPINGS.length);
  const next = { ...view, by: USUAL_GROUPINGS[at] ?? view.by };
  const [before, after] = [screenOf(screens, view).columns, screenOf(screens, next).columns];
  // The columns of throttling come and go with the kind of row.
  const sorted = before[view.sortColumn];
  if (sorted) return { ...next, sortColumn: Math.max(0, after.indexOf(sorted)) };
  return view.sortColumn === before.length ? { ...next, sortColumn: after.length } : next;
});

const move: KeyHandler = (state, viewport, key) => {
  const { rows, length, height } = viewport;
  const step = { up: -1, down: 1, pageup: -height, pagedown: height, home: -length, end: length }[key] ?? 0;
  const scroll = scrollOffset(state, viewport);
  if (state.page !== 'table') return { scroll: clamp(scroll + step, 0, length - height) };
  const at = rows.findIndex((row) => row.key === state.selected);
  // With no selection, a single step lands on the first row in sight.
  const target = at < 0 && Math.abs(step) === 1 ? scroll : Math.max(at, scroll) + step;
  return { scroll, selected: rows[clamp(target, 0, length - 1)]?.key };
};

const back: KeyHandler = ({ page }) =>
  page === 'table' ? { scroll: 0, selected: undefined } : { scroll: 0, page: 'table' };

const askForVictim: KeyHandler = (state, viewport) => {
  const pid = viewport.rows.find(({ key }) => key === state.selected)?.task?.pid;
  return asking({ about: 'pid', suggested: pid === undefined ? undefined : signalTargetFor(pid, viewport) });
};

const quit: KeyHandler = (state, viewport, key) =>
  (state.page === 'table' ? act('quit') : back)(state, viewport, key);

export const BINDINGS: readonly Binding[] = [
  { keys: ['left', 'right'], help: 'Go to the previous or next screen', press: nextScreen },
  { keys: ['<', '>'], help: 'Sort by the column to the left or right', press: nextSortColumn },
  { keys: ['R'], help: 'Reverse the order', press: toggling('ascending') },
  { keys: ['up', 'down'], help: 'Select a row, or scroll', press: move },
  { keys: ['pageup', 'pagedown'], help: 'The same, a page at a time', press: move },
  { keys: ['home', 'end'], help: 'Go to the first or last line', press: move },
  { keys: ['escape'], help: 'Leave a question, a page or the selection', press: back },
  { keys: ['b', 'B'], help: 'Rows by the next or previous kind, as with --by', press: nextGrouping },
  { keys: ['c'], help: 'Show command lines or names', press: toggling('showCommandLine') },
  { keys: ['d', 's'], help: 'Change the delay', press: ask('delay') },
  { keys: ['e'], help: 'Show or hide the errors so far', press: turnTo('errors') },
  { keys: ['h', '?'], help: 'Show or hide the help', press: turnTo('help') },
  { keys: ['H'], help: 'Show threads or processes', press: changing(withThreadsToggled) },
  { keys: ['i'], help: 'Show or hide idle rows', press: toggling('idle') },
  { keys: ['K'], help: 'Count kernel mode too, or user mode alone', press: toggling('kernel') },
  { keys: ['k'], help: 'Send a signal to a process', press: askForVictim },
  { keys: ['p'], help: 'Show only a PID or a name', press: ask('only') },
  { keys: ['S'], help: 'Keep or drop the rows of what has ended', press: toggling('sticky') },
  { keys: ['u'], help: "Show only one user's tasks", press: ask('user') },
  { keys: ['U'], help: 'Show or hide the owner of each task', press: toggling('showUser') },
  { keys: ['w'], help: 'Highlight a PID or a name', press: ask('watch') },
  { keys: ['W'], help: 'Save the state to ./.tiptoprc', press: act('save') },
  { keys: ['ctrl-l'], help: 'Draw the screen again', press: act('repaint') },
  { keys: ['q'], help: 'Quit, or leave a page', press: quit },
];

export function keyLabel(key: string): string {
  return key.length > 1 ? key.toUpperCase() : key;
}

export function press(
  state: LiveState,
  key: string,
  viewport: Viewport,
): { state: LiveState; action: Action | undefined } {
  const { action, ...changes }: Change = state.prompt
    ? pressInPrompt(state.view, state.prompt, key, viewport)
    : { message: undefined, ...BINDINGS.find(({ keys }) => keys.includes(key))?.press(state, viewport, key) };
  return { state: { ...state, ...changes }, action };
}
