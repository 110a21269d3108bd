// The table's columns of ids and numbers.
import type { Screen } from '../../screens/screen.js';
import { cellText, type TopRow, threadMarker } from '../rows.js';
import { ID_COLUMN, isByTask, type View } from '../view.js';
import type { Style } from './appearance.js';
import { fitted, type Line, spaces, widthOf } from './line.js';
import { isNotable } from './notable.js';

const USER_WIDTH = 9;
/** Without their padding, columns are still this wide, so that they seldom move. */
const NARROWEST_VALUE = 5;

export interface TableColumn {
  /** As `View.sortColumn` counts; undefined for one that cannot be sorted by. */
  readonly index: number | undefined;
  readonly header: string;
  /** One for each row. */
  readonly cells: readonly Line[];
}

export const widthOfAll = (columns: readonly TableColumn[]): number =>
  columns.reduce((sum, { header }) => sum + widthOf(header) + 1, 0);

function rightAligned(index: number, header: string, cells: Line): TableColumn {
  const width = Math.max(widthOf(header), ...cells.map(({ text }) => widthOf(text)));
  const padded = (text: string): string => spaces(width - widthOf(text)) + text;
  return {
    index,
    header: padded(header),
    cells: cells.map((cell) => [{ ...cell, text: padded(cell.text) }]),
  };
}

export function taskColumns(rows: readonly TopRow[], view: View): TableColumn[] {
  if (!isByTask(view)) return [];
  const ids = rows.map(({ task }) => ({ text: `${task?.tid ?? ''}${threadMarker(task)}` }));
  const id = rightAligned(ID_COLUMN, '  PID ', ids);
  if (!view.showUser) return [id];
  const users = rows.map(({ identity }) => [{ text: fitted(identity.user, USER_WIDTH) }]);
  return [id, { index: undefined, header: fitted('user', USER_WIDTH), cells: users }];
}

function columnsOf(rows: readonly TopRow[], { columns }: Screen, isTight: boolean): TableColumn[] {
  const trimmed = (text: string): string => (isTight ? text.trim().padStart(NARROWEST_VALUE) : text);
  return columns.map((column, index) => {
    const cells = rows.map((row) => {
      const value = row.values[index] ?? Number.NaN;
      let style: Style | undefined = isNotable(column, value, row) ? 'notable' : undefined;
      if (value === 0 || !Number.isFinite(value)) style = 'faint';
      return { text: trimmed(cellText(column, value)), style };
    });
    return rightAligned(index, trimmed(column.header), cells);
  });
}

/** Drops padding, and then columns from the right, but never the sorted one, so `>` brings the others into sight. */
export function valueColumns(
  rows: readonly TopRow[],
  screen: Screen,
  room: number,
  sorted: number,
): TableColumn[] {
  const padded = columnsOf(rows, screen, false);
  const kept = widthOfAll(padded) <= room ? padded : columnsOf(rows, screen, true);
  while (widthOfAll(kept) > room && kept.length > 1) kept.splice(kept.at(-1)?.index === sorted ? -2 : -1, 1);
  return kept;
}
