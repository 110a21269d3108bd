// The pane below the table: the selected row's history, and its findings.
import { formatValue } from '../../screens/format.js';
import { historiesOf } from '../meter.js';
import { cellText, shownName, type TopRow } from '../rows.js';
import type { View } from '../view.js';
import { chart, peakOf, shadeOf } from './charts.js';
import { findingsText } from './findings.js';
import { fitted, type Line, rule, shortened, spaces, spread, widthOf } from './line.js';
import { isNotable } from './notable.js';
import { clamp, type Size } from './state.js';
import { chartedColumn, type TableContent } from './wide-columns.js';

const NARROWEST_CHART = 24;
const MOST_CHARTS = 5;
const GAP = 2;
const SPACIOUS_HEIGHT = 11;

export function detailsTitle(row: TopRow, view: View, span: string, width: number): Line {
  const { task, identity, coverage } = row;
  const isThread = task && view.by === 'thread';
  const facts = [
    task && `pid ${task.pid}`,
    isThread ? `thread ${task.tid}` : task && task.threadCount > 1 && `${task.threadCount} threads`,
    task && identity.user,
    coverage < 1 && `counted ${formatValue('%.0f', coverage * 100)}% of the time`,
  ].filter(Boolean);
  const tail = facts.length > 0 ? `  ${facts.join(', ')}` : '';
  const room = Math.max(15, width - widthOf(tail) - span.length - 7);
  const name = shortened(isThread ? task.comm : shownName(identity, view), room, task ? 'start' : 'end');
  return rule([{ text: name, style: 'key' }, { text: tail }], span, width);
}

/** %USR and %SYS only divide %CPU, so they tell less than other columns. */
const PARTS_OF_CPU = ['CPU_USER', 'CPU_SYS'];

/** The sorted column comes first, then those in which something has happened. The last CPU is no quantity. */
export function historyCharts(
  row: TopRow,
  { screen, refresh }: TableContent,
  view: View,
  size: Size,
): Line[] {
  const count = clamp(Math.floor(size.width / (NARROWEST_CHART + GAP)), 1, MOST_CHARTS);
  const historyOf = historiesOf([row], refresh);
  const chosen = screen.columns
    .map((column, at) => {
      const values = historyOf(row, at);
      let rank = PARTS_OF_CPU.includes(column.formula) ? 3 : 2;
      if (isNotable(column, row.values[at] ?? Number.NaN, row)) rank = 1;
      if (peakOf(values.slice(-NARROWEST_CHART)) === 0) rank = 4;
      return { column, at, values, rank: at === chartedColumn(screen, view) ? 0 : rank };
    })
    .filter(({ column }) => column.formula !== 'PROC_ID')
    .sort((a, b) => a.rank - b.rank)
    .slice(0, count);
  const width = Math.floor(size.width / Math.max(1, chosen.length)) - GAP;
  const tiles = chosen.map(({ column, at, values }): Line[] => {
    const top = peakOf(values.slice(-width));
    const now = ` ${cellText(column, row.values[at]).trim()}`;
    const heading: Line = [
      { text: shortened(column.header.trim(), width - widthOf(now)), style: 'title' },
      { text: fitted(now, Math.min(width, widthOf(now))) },
    ];
    const peak: Line = top > 0 ? [{ text: `peak ${cellText(column, top).trim()}`, style: 'faint' }] : [];
    return [
      spread(heading, peak, width),
      ...chart(values, { width, height: size.height - 1, top, styleOf: shadeOf }),
    ];
  });
  return (tiles[0] ?? []).map((_, line) =>
    tiles.flatMap((tile, at) => [{ text: spaces(at > 0 ? GAP : 1) }, ...(tile[line] ?? [])]),
  );
}

/** Exactly as high as asked, so that the table above does not move. */
export function details(row: TopRow, content: TableContent, view: View, { width, height }: Size): Line[] {
  const { span, forms } = findingsText(row, content.refresh, width);
  const charts = historyCharts(row, content, view, { width, height: Math.floor((height - 1) * 0.4) });
  if (height >= SPACIOUS_HEIGHT) charts.push([]);
  const room = height - 1 - charts.length;
  const brief = forms.at(-1) ?? [];
  const more: Line = [{ text: ' … f shows the rest', style: 'faint' }];
  const text = forms.find(({ length }) => length <= room) ?? [...brief.slice(0, room - 1), more];
  const lines = [detailsTitle(row, view, span, width), ...charts, ...text];
  return Array.from({ length: height }, (_, at) => lines[at] ?? []);
}
