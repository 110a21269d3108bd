import { type Chart, isKnown, type Table, type TableRow } from '../model.js';
import { shownValues, type Timeline } from './timeline.js';

const LINES_IN_CHART = 5;

/** In the order asked for. Unknown values come last either way. */
export function sortedRows({ rows, columns, sorted }: Table, query: URLSearchParams): TableRow[] {
  const sign = query.get('order') === 'reverse' ? -1 : 1;
  const byName = (a: TableRow, b: TableRow): number =>
    a.name.localeCompare(b.name, 'en', { numeric: true }) || a.detail.localeCompare(b.detail);
  if (query.get('sort') === 'name') return rows.toSorted((a, b) => sign * byName(a, b));
  const column = columns.findIndex(({ id }) => id === sorted);
  return rows.toSorted((a, b) => {
    const [first, second] = [a.values[column], b.values[column]];
    if (isKnown(first) && isKnown(second)) return sign * (second - first);
    return Number(isKnown(second)) - Number(isKnown(first));
  });
}

/** The rows that are largest over the shown time. One that was charted `before` keeps its place, and so its colour. */
export function chartedRows(
  rows: readonly TableRow[],
  before: readonly TableRow[],
  timeline: Timeline,
): TableRow[] {
  const { times } = timeline;
  const lengths = times.map((time, at) => Math.abs(time - (times[at - 1] ?? times[1] ?? 0)));
  // Squares let a short burst outweigh a long trickle, as it does to the eye.
  const sizeOf = ({ history = [] }: TableRow): number =>
    shownValues(history, timeline).reduce(
      (sum: number, value, at) => sum + (value ?? 0) ** 2 * (lengths[at] ?? 0),
      0,
    );
  const first = rows
    .map((row) => ({ row, size: sizeOf(row) }))
    .filter(({ size }) => size > 0)
    .sort((a, b) => b.size - a.size)
    .slice(0, LINES_IN_CHART)
    .map(({ row }) => row);
  const kept = before.slice(0, first.length).map(({ id }) => first.find((row) => row.id === id));
  const others = first.filter((row) => !kept.includes(row));
  return first.flatMap((_, at) => kept[at] ?? others.shift() ?? []);
}

export function chartOfRows(
  { columns, sorted, tabs, scope }: Table,
  rows: readonly TableRow[],
): Chart | undefined {
  const column = columns.findIndex(({ id }) => id === sorted);
  const [measure, tab] = [columns[column], tabs.find((each) => each.scope === scope)];
  const lines = rows.map(({ name, history = [], values }) => ({
    name,
    values: history,
    overall: values[column],
  }));
  return measure && lines.length > 0
    ? { ...measure, title: `${tab?.title}: ${measure.title}`, lines }
    : undefined;
}
