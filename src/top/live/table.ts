import { REFRESHES_KEPT } from '../meter.js';
import { isWatched, nameHeader, shownName, type TopRow } from '../rows.js';
import { isByTask, type View } from '../view.js';
import type { Style } from './appearance.js';
import { fitted, type Line, type Span, shortened, spaces, widthOf } from './line.js';
import { clamp, type LiveState } from './state.js';
import { type TableColumn, taskColumns, valueColumns, widthOfAll } from './value-columns.js';
import { BEHIND_WIDTH, behindColumn, historyColumn, type TableContent } from './wide-columns.js';

/** Names get this much before any number is left out: a task's whole name, or the end of a path. */
const NARROWEST_NAME = { task: 12, other: 16 };
const USUAL_NAME = 16;
const NARROWEST_HISTORY = 12;

export interface Table {
  readonly header: Line;
  readonly body: Line[];
  /** How many of the screen's columns found no room. */
  readonly hidden: number;
}

function rowName({ task, identity }: TopRow, view: View): string {
  const thread = task && task.tid !== task.pid && task.comm !== identity.name ? `{${task.comm}} ` : '';
  return thread + shownName(identity, view);
}

function nameCell(row: TopRow, { view, search }: LiveState, width: number): Line {
  const mark = row.dead ? ' DEAD' : '';
  const name = shortened(rowName(row, view), width - mark.length, view.by === 'cgroup' ? 'end' : 'start');
  const text = fitted(name + mark, width);
  const lower = text.toLowerCase();
  const at = search && lower.length === text.length ? lower.indexOf(search.toLowerCase()) : -1;
  if (at < 0) return [{ text }];
  const end = at + search.length;
  return [
    { text: text.slice(0, at) },
    { text: text.slice(at, end), style: 'found' },
    { text: text.slice(end) },
  ];
}

/** The names, and after them what a wide terminal has room for. */
function trailingColumns(
  rows: readonly TopRow[],
  content: TableContent,
  state: LiveState,
  room: number,
): TableColumn[] {
  const { screen, refresh } = content;
  const { view } = state;
  const showsWait = screen.counters.some(({ source }) => 'event' in source && source.event === 'cpu-wait');
  const hasBehind = showsWait && refresh?.window.waits && room > USUAL_NAME + BEHIND_WIDTH;
  const behind = hasBehind ? [behindColumn(rows, refresh)] : [];
  const rest = room - widthOfAll(behind);
  // The names' width moves in steps, so that the columns after them seldom do.
  const longest = Math.max(
    USUAL_NAME,
    ...rows.map((row) => widthOf(rowName(row, view)) + (row.dead ? 5 : 0)),
  );
  const spare = clamp(rest - Math.ceil(longest / 8) * 8 - 2, 0, REFRESHES_KEPT);
  const history =
    spare >= NARROWEST_HISTORY && screen.columns.length > 0
      ? [historyColumn(rows, content, view, spare)]
      : [];
  const width = rest - widthOfAll(history) - history.length;
  const cells = rows.map((row) => nameCell(row, state, width));
  return [
    { index: screen.columns.length, header: fitted(nameHeader(view), width), cells },
    ...behind,
    ...history,
  ];
}

/** As in tiptop, brackets take the place of the spaces around the sorted column. */
function headerOf(columns: readonly TableColumn[], { sortColumn }: View, width: number): Line {
  const spans = columns.flatMap(({ index, header }, at): Line => {
    const gap = at > 0 && columns[at - 1]?.index === sortColumn ? '' : ' ';
    if (index !== sortColumn) return [{ text: gap + header, style: 'header' }];
    const title = header.startsWith(' ') ? header : header.trimEnd();
    return [
      { text: `[${title}]`, style: 'sorted' },
      { text: header.slice(title.length), style: 'header' },
    ];
  });
  return [...spans, { text: spaces(width), style: 'header' }];
}

function rowStyle(row: TopRow, { view, selected }: LiveState): Style | undefined {
  if (row.key === selected) return 'selected';
  if (row.dead) return 'dead';
  return isWatched(row, view) ? 'watched' : undefined;
}

/** Takes only the rows in sight, and makes each column as wide as they need. */
export function layOutTable(
  rows: readonly TopRow[],
  content: TableContent,
  state: LiveState,
  width: number,
): Table {
  const { view } = state;
  const leading = taskColumns(rows, view);
  const room = width - 1 - widthOfAll(leading);
  const narrowestName = NARROWEST_NAME[isByTask(view) ? 'task' : 'other'];
  const values = valueColumns(rows, content.screen, room - narrowestName, view.sortColumn);
  const columns = [
    ...leading,
    ...values,
    ...trailingColumns(rows, content, state, room - widthOfAll(values)),
  ];
  const body = rows.map((row, at): Line => {
    const style = rowStyle(row, state);
    const line = columns.flatMap(({ cells }): Line => [{ text: ' ' }, ...(cells[at] ?? [])]);
    if (!style) return line;
    const keepsOwn = (own: Style | undefined): boolean => own === 'found' && style !== 'selected';
    return [...line, { text: ' ' }].map((span: Span) => (keepsOwn(span.style) ? span : { ...span, style }));
  });
  return {
    header: headerOf(columns, view, width),
    body,
    hidden: content.screen.columns.length - values.length,
  };
}
