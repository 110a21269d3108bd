import type { Screen } from '../../screens/screen.js';
import { bracketed, cellText, isWatched, nameHeader, type Row, shownName, threadMarker } from '../rows.js';
import { ID_COLUMN, isByTask, type View } from '../view.js';
import { fitted, type Line, type Style, spaces, widthOf } from './line.js';
import { isNotable } from './notable.js';

const NARROWEST_NAME = 8;
const USER_WIDTH = 9;

interface TableColumn {
  /** As `View.sortColumn` counts; undefined for one that cannot be sorted by. */
  readonly index: number | undefined;
  readonly header: string;
  /** One for each row. */
  readonly cells: Line;
}

export interface Table {
  readonly header: Line;
  readonly body: Line[];
  /** How many of the screen's columns found no room. */
  readonly hidden: number;
}

function rightAligned({ index, header, cells }: TableColumn): TableColumn {
  const width = Math.max(widthOf(header), ...cells.map(({ text }) => widthOf(text)));
  const padded = (text: string): string => spaces(width - widthOf(text)) + text;
  return {
    index,
    header: padded(header),
    cells: cells.map((cell) => ({ ...cell, text: padded(cell.text) })),
  };
}

function taskColumns(rows: readonly Row[], view: View): TableColumn[] {
  if (!isByTask(view)) return [];
  const ids = rows.map(({ task }) => ({ text: `${task?.tid ?? ''}${threadMarker(task)}` }));
  const id = rightAligned({ index: ID_COLUMN, header: '  PID ', cells: ids });
  if (!view.showUser) return [id];
  const users = rows.map(({ identity }) => ({ text: fitted(identity.user, USER_WIDTH) }));
  return [id, { index: undefined, header: fitted('user', USER_WIDTH), cells: users }];
}

function valueColumns(rows: readonly Row[], { columns }: Screen): TableColumn[] {
  return columns.map((column, index) => {
    const cells = rows.map((row) => {
      const value = row.values[index] ?? Number.NaN;
      const style: Style | undefined = isNotable(column, value, row) ? 'notable' : undefined;
      return { text: cellText(column, value), style: Number.isFinite(value) ? style : ('faint' as const) };
    });
    return rightAligned({ index, header: column.header, cells });
  });
}

const widthOfAll = (columns: readonly TableColumn[]): number =>
  columns.reduce((sum, { header }) => sum + widthOf(header) + 1, 0);

/** Drops columns from the right, but never the sorted one, so `>` brings the others into sight. */
function thoseThatFit(columns: readonly TableColumn[], room: number, sorted: number): TableColumn[] {
  const kept = [...columns];
  while (widthOfAll(kept) > room && kept.length > 1) kept.splice(kept.at(-1)?.index === sorted ? -2 : -1, 1);
  return kept;
}

function rowName({ task, identity, dead }: Row, view: View): string {
  const thread = task && task.tid !== task.pid && task.comm !== identity.name ? `{${task.comm}} ` : '';
  return `${thread}${shownName(identity, view)}${dead ? ' DEAD' : ''}`;
}

function rowStyle(row: Row, view: View, selected: string | undefined): Style | undefined {
  if (row.key === selected) return 'selected';
  if (row.dead) return 'dead';
  return isWatched(row, view) ? 'watched' : undefined;
}

/** Takes only the rows in sight, and makes each column as wide as they need. */
export function layOutTable(
  rows: readonly Row[],
  screen: Screen,
  { view, selected }: { readonly view: View; readonly selected: string | undefined },
  width: number,
): Table {
  const leading = taskColumns(rows, view);
  const room = width - 1 - widthOfAll(leading) - NARROWEST_NAME;
  const values = thoseThatFit(valueColumns(rows, screen), room, view.sortColumn);
  const columns = [...leading, ...values];
  const sorted = [...columns.map(({ index }) => index), screen.columns.length].indexOf(view.sortColumn);
  const header = bracketed([...columns.map((column) => column.header), nameHeader(view)], sorted);
  const body = rows.map((row, at): Line => {
    const style = rowStyle(row, view, selected);
    const cells = columns.map(({ cells: all }) => ({
      text: ` ${all[at]?.text}`,
      style: style ?? all[at]?.style,
    }));
    return [...cells, { text: ` ${rowName(row, view)}${row.key === selected ? spaces(width) : ''}`, style }];
  });
  return {
    header: [{ text: header + spaces(width), style: 'header' }],
    body,
    hidden: screen.columns.length - values.length,
  };
}
