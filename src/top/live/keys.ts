import { screenOf } from '../screen-list.js';
import { ID_COLUMN, isByTask, type Toggle, toggled, type View } from '../view.js';
import { goDown, goUp, nextGrouping, nextScreen, numberedScreen, toggleThreads } from './navigation.js';
import { asking, pressInPrompt, signalTargetFor } from './prompts.js';
import {
  type Action,
  type Change,
  clamp,
  type KeyHandler,
  type LiveState,
  scrollOffset,
  type Viewport,
} from './state.js';

export interface Binding {
  /** A character, or the name of a key. */
  readonly keys: readonly string[];
  /** In place of a long list of keys. */
  readonly label?: string;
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

const nextSortColumn = changing((view, { screens }, key) => {
  const { columns } = screenOf(screens, view);
  const first = isByTask(view) ? ID_COLUMN : 0;
  return { ...view, sortColumn: clamp(view.sortColumn + (key === '<' ? -1 : 1), first, columns.length) };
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

/** Undoes one thing at a time, the latest first. */
const back: KeyHandler = (state, viewport, key) => {
  if (state.page !== 'table') return { scroll: 0, page: 'table' };
  if (state.search !== '') return { search: '' };
  return state.selected === undefined ? goUp(state, viewport, key) : { scroll: 0, selected: undefined };
};

const search: KeyHandler = () => ({
  ...asking({ about: 'search' }),
  page: 'table',
  search: '',
  selected: undefined,
});

const findings: KeyHandler = (state, viewport, key) => ({
  ...turnTo('findings')(state, viewport, key),
  selected: state.selected ?? viewport.rows[0]?.key,
});

const askForVictim: KeyHandler = (state, viewport) => {
  const pid = viewport.rows.find(({ key }) => key === state.selected)?.task?.pid;
  return asking({ about: 'pid', suggested: pid === undefined ? undefined : signalTargetFor(pid, viewport) });
};

const quit: KeyHandler = (state, viewport, key) =>
  (state.page === 'table' ? act('quit') : back)(state, viewport, key);

export const BINDINGS: readonly Binding[] = [
  {
    keys: ['left', 'right', 'tab'],
    help: 'Go to the previous or next screen that can count here',
    press: nextScreen,
  },
  { keys: [...'0123456789'], label: '0-9', help: 'Go to the screen with this number', press: numberedScreen },
  { keys: ['<', '>'], help: 'Sort by the column to the left or right', press: nextSortColumn },
  { keys: ['R'], help: 'Reverse the order', press: toggling('ascending') },
  { keys: ['up', 'down'], help: 'Select a row and show its details, or scroll', press: move },
  { keys: ['pageup', 'pagedown'], help: 'The same, a page at a time', press: move },
  { keys: ['home', 'end'], help: 'Go to the first or last line', press: move },
  { keys: ['enter'], help: "Go down to the selected row's processes, threads, pods or cores", press: goDown },
  { keys: ['backspace'], help: 'Come back up', press: goUp },
  { keys: ['/'], help: 'Search the names and PIDs, of idle rows too', press: search },
  {
    keys: ['escape'],
    help: 'Leave a question, a page, the search or the selection, or come back up',
    press: back,
  },
  { keys: ['b', 'B'], help: 'Rows by the next or previous kind, as with --by', press: nextGrouping },
  { keys: ['c'], help: 'Show command lines or names', press: toggling('showCommandLine') },
  { keys: ['d', 's'], help: 'Change the delay', press: ask('delay') },
  { keys: ['e'], help: 'Show or hide the errors so far', press: turnTo('errors') },
  { keys: ['f'], help: "Show or hide the selected row's findings in full", press: findings },
  { keys: ['h', '?'], help: 'Show or hide the help', press: turnTo('help') },
  { keys: ['H'], help: 'Show threads or processes', press: toggleThreads },
  { keys: ['i'], help: 'Show or hide idle rows', press: toggling('idle') },
  { keys: ['K'], help: 'Count kernel mode too, or user mode alone', press: toggling('kernel') },
  { keys: ['k'], help: 'Send a signal to a process', press: askForVictim },
  {
    keys: ['m'],
    help: 'Show or hide the CPU meters',
    press: ({ showsMeters }) => ({ showsMeters: !showsMeters }),
  },
  { keys: ['p'], help: 'Show only a PID or a name', press: ask('only') },
  { keys: ['S'], help: 'Keep or drop the rows of what has ended', press: toggling('sticky') },
  { keys: ['u'], help: "Show only one user's tasks", press: ask('user') },
  { keys: ['U'], help: 'Show or hide the owner of each task', press: toggling('showUser') },
  { keys: ['w'], help: 'Highlight a PID or a name', press: ask('watch') },
  { keys: ['W'], help: 'Save the state to ./.tiptoprc', press: act('save') },
  { keys: ['ctrl-l'], help: 'Draw the screen again', press: act('repaint') },
  { keys: ['q'], help: 'Quit, or leave a page', press: quit },
];

export function keyLabels({ keys, label }: Binding): string[] {
  return label ? [label] : keys.map((key) => (key.length > 1 ? key.toUpperCase() : key));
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
