import type { Screen } from '../screens/screen.js';
import { UsageError } from '../support/errors.js';
import { printable, quoted } from '../support/printable.js';
import { nameHeader } from './rows.js';
import { ID_COLUMN, isByTask, type View } from './view.js';

const DIRECTION = /:(asc|desc)$/i;

const bare = (header: string): string => header.replace(/^%|\/s$/g, '');

/** Reads `COLUMN[:asc|:desc]`. Numbers start with the largest, ids and names with the lowest. */
export function parseSortOrder(
  text: string,
  screen: Screen,
  view: View,
): Pick<View, 'sortColumn' | 'ascending'> {
  const wanted = text.replace(DIRECTION, '').trim().toLowerCase();
  const choices = [
    ...screen.columns.map(({ header }, index) => ({ header: header.trim(), index })),
    ...(isByTask(view) ? [{ header: 'PID', index: ID_COLUMN }] : []),
    ...[nameHeader(view), 'name'].map((header) => ({ header, index: screen.columns.length })),
  ];
  const found =
    choices.find(({ header }) => header.toLowerCase() === wanted) ??
    choices.find(({ header }) => bare(header.toLowerCase()) === wanted);
  if (!found) {
    const headers = printable(choices.map(({ header }) => header).join(', '));
    throw new UsageError(
      `the screen ${quoted(screen.name)} has no column ${quoted(text)}; give one of ${headers}`,
    );
  }
  const direction = DIRECTION.exec(text)?.[1]?.toLowerCase();
  return {
    sortColumn: found.index,
    ascending: direction ? direction === 'asc' : !screen.columns[found.index],
  };
}
