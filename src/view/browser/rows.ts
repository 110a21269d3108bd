import { type Chart, isKnown, type Table, type TableRow } from '../model.js';

const LINES_IN_CHART = 5;

/** The rows that have every word of `find`, in the order asked for. Unknown values come last either way. */
export function shownRows({ rows, columns, sorted }: Table, query: URLSearchParams): TableRow[] {
  const words = (query.get('find') ?? '').toLowerCase().split(/\s+/);
  const found = rows.filter(({ name, detail, finding = '' }) =>
    words.every((word) => `${detail}/${name} ${finding}`.toLowerCase().includes(word)),
  );
  const sign = query.get('order') === 'reverse' ? -1 : 1;
  const byName = (a: TableRow, b: TableRow): number =>
    a.name.localeCompare(b.name, 'en', { numeric: true }) || a.detail.localeCompare(b.detail);
  if (query.get('sort') === 'name') return found.sort((a, b) => sign * byName(a, b));
  const column = columns.findIndex(({ id }) => id === sorted);
  return found.sort((a, b) => {
    const [first, second] = [a.values[column], b.values[column]];
    if (isKnown(first) && isKnown(second)) return sign * (second - first);
    return Number(isKnown(second)) - Number(isKnown(first));
  });
}

/** The first rows that have a history. One that was charted `before` keeps its place, and so its colour. */
export function chartedRows(rows: readonly TableRow[], before: readonly TableRow[]): TableRow[] {
  const first = rows.filter(({ history }) => history?.some(Boolean)).slice(0, LINES_IN_CHART);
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
