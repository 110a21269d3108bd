import { formatValue } from '../../screens/format.js';
import type { Screen } from '../../screens/screen.js';
import { describeLoad, type HostLoad } from '../host-load.js';
import type { Refresh } from '../measure/meter.js';
import { cellText, type Row } from '../rows.js';
import { screenOf } from '../screen-list.js';
import { describePattern, isByTask, type View } from '../view.js';
import { type History, sparkline } from './history.js';
import { cut, fitted, type Line, type Span, spaces, widthOf, wrap } from './line.js';
import { errorsPage, helpPage } from './pages.js';
import { promptText } from './prompts.js';
import { type LiveState, scrollOffset, type Viewport } from './state.js';
import { layOutTable } from './table.js';

/** The summary and the messages take two lines each, the header and the footer one. */
const FIXED_LINES = 6;
const PROMPT_LINE = 2;
const PAGE_TITLES = { help: ' Help', errors: ' Errors' };

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** All that is drawn, beside the state. */
export interface Content {
  readonly screens: readonly Screen[];
  /** Undefined until the first window of these counters has closed. */
  readonly refresh: Refresh | undefined;
  /** The refresh's visible rows, in order. */
  readonly rows: readonly Row[];
  readonly history: History;
  readonly errors: readonly string[];
  readonly load: HostLoad;
  readonly iteration: number;
}

export interface Rendering {
  readonly lines: readonly Line[];
  /** Where an answer is typed, from 0. */
  readonly cursor: { readonly line: number; readonly column: number } | undefined;
  readonly viewport: Viewport;
}

/** If both ends do not fit, the left one is kept. */
function spread(left: Line, right: string, width: number): Line {
  const gap = width - widthOf(right) - left.reduce((sum, { text }) => sum + widthOf(text), 0);
  return gap < 1 ? left : [...left, { text: spaces(gap) + right, style: 'faint' }];
}

function modesOf(view: View, refresh: Refresh | undefined): string[] {
  return [
    (refresh?.countsKernel ?? view.kernel) ? 'kernel' : '',
    view.idle ? 'idle' : '',
    view.sticky ? 'sticky' : '',
    view.only ? `only ${describePattern(view.only)}` : '',
    view.user && isByTask(view) ? `user ${view.user.name}` : '',
    view.watch ? `watch ${describePattern(view.watch)}` : '',
  ].flatMap((mode) => (mode ? `[${mode}]` : []));
}

/** Two lines, and a third for the modes when the second has no room for them. */
function summary(view: View, { screens, refresh, rows, load }: Content, width: number): Line[] {
  const alive = refresh?.rows.filter(({ dead }) => !dead) ?? [];
  const cpuPercent = alive.reduce((sum, row) => sum + (row.cpuPercent || 0), 0);
  // Cgroups nest, so their sum would count some time twice.
  const busy = view.by === 'cgroup' ? '' : `, ${formatValue('%.1f', cpuPercent)}% CPU`;
  const counts = refresh ? `${alive.length} total, ${rows.length} shown${busy}` : 'counting…';
  const status: Span = { text: `By ${view.by}: ${counts}  ` };
  const modes: Span = { text: modesOf(view, refresh).join(' '), style: 'title' };
  const fits = widthOf(status.text + modes.text) <= width;
  const title = `screen ${view.screen}: ${screenOf(screens, view).name}`;
  const pace = `every ${view.delay}s${refresh ? `, ${refresh.engine}` : ''}`;
  return [
    spread([{ text: title, style: 'title' }], describeLoad(load), width),
    spread(fits ? [status, modes] : [status], pace, width),
    fits ? [] : [modes],
  ];
}

function messages({ prompt, message = '', view }: LiveState, width: number): Line[] {
  if (!prompt) {
    const [first = '', second = '', third] = wrap(message, width);
    const last = third === undefined ? second : `${cut(second, width - 1)}…`;
    return [[{ text: first, style: 'notice' }], [{ text: last, style: 'notice' }]];
  }
  // The end of a long answer is the part being typed.
  let characters = [...(promptText(prompt.question, view) + prompt.answer)].slice(-width);
  while (characters.length > 0 && widthOf(characters.join('')) >= width) characters = characters.slice(1);
  return [[{ text: characters.join(''), style: 'title' }], []];
}

/** The history of the sorted column, or of the first while the order is by id or name. */
function selection(row: Row, screen: Screen, view: View, history: History): Line {
  const at = screen.columns[view.sortColumn] ? view.sortColumn : 0;
  const column = screen.columns[at];
  if (!column) return [];
  const values = history.of(row.key, at);
  const peak = cellText(column, Math.max(...values.filter(Number.isFinite))).trim();
  const coverage =
    row.coverage < 1 ? `, counted ${formatValue('%.0f', row.coverage * 100)}% of the time` : '';
  return [
    { text: `${cut(row.identity.name, 16)} ${column.header.trim()} `, style: 'title' },
    { text: sparkline(values), style: 'graph' },
    { text: ` peak ${peak}${coverage}` },
  ];
}

function footerEnd({ showTimestamp, showEpoch }: View, { refresh, iteration }: Content): string {
  const epoch = refresh && showEpoch ? `Epoch: ${Math.floor(refresh.timeMs / 1000)}` : '';
  return [showTimestamp ? `Iteration: ${iteration}` : '', epoch].filter(Boolean).join('  ');
}

function hints(errors: number, hiddenColumns: number): Line {
  const hidden = hiddenColumns > 0 ? `  > ${hiddenColumns} more column${hiddenColumns > 1 ? 's' : ''}` : '';
  return [
    { text: 'h help  q quit', style: 'faint' },
    { text: `${errors > 0 ? `  e errors (${errors})` : ''}${hidden}`, style: 'notice' },
  ];
}

function pageOf({ page }: LiveState, screen: Screen, errors: readonly string[], width: number): Line[] {
  if (page === 'table') return [];
  return page === 'help' ? helpPage(screen, width) : errorsPage(errors, width);
}

/** The whole screen. Only the rows in sight are formatted. */
export function layOut(state: LiveState, content: Content, { width, height: lineCount }: Size): Rendering {
  const { view, page } = state;
  const { screens, rows, errors, history } = content;
  const screen = screenOf(screens, view);
  const text = pageOf(state, screen, errors, width);
  const height = Math.max(1, lineCount - FIXED_LINES);
  const viewport = { screens, rows, height, length: page === 'table' ? rows.length : text.length };
  const first = scrollOffset(state, viewport);
  const inSight = <Item>(items: readonly Item[]): Item[] => items.slice(first, first + height);
  const { header, body, hidden } =
    page === 'table'
      ? layOutTable(inSight(rows), screen, state, width)
      : {
          header: [{ text: fitted(PAGE_TITLES[page], width), style: 'header' }] as Line,
          body: inSight(text),
          hidden: 0,
        };

  const selected = page === 'table' ? rows.find(({ key }) => key === state.selected) : undefined;
  const position =
    viewport.length > height ? `${first + 1}-${first + body.length} of ${viewport.length}` : '';
  const footer = spread(
    selected ? selection(selected, screen, view, history) : hints(errors.length, hidden),
    `${position}  ${footerEnd(view, content)}`.trim(),
    width,
  );
  const [title = [], status = [], modes = []] = summary(view, content, width);
  const notices = state.prompt || state.message ? messages(state, width) : [modes, []];
  const blanks = Array.from({ length: height - body.length }, (): Line => []);
  return {
    lines: [title, status, ...notices, header, ...body, ...blanks, footer].slice(0, lineCount),
    cursor: state.prompt && { line: PROMPT_LINE, column: widthOf(notices[0]?.[0]?.text ?? '') },
    viewport,
  };
}
