// The columns that only a wide terminal has room for.

import type { Screen } from '../../screens/screen.js';
import { percent } from '../../support/percent.js';
import { behindOf, nameOfBehind } from '../behind.js';
import { historiesOf, type Refresh } from '../meter.js';
import type { TopRow } from '../rows.js';
import type { View } from '../view.js';
import { chart, HIGHEST_IN_LINE, peakOf, shadeOf } from './charts.js';
import { fitted, type Line, shortened, spaces, widthOf } from './line.js';
import type { TableColumn } from './value-columns.js';

export const BEHIND_WIDTH = 30;

export interface TableContent {
  readonly screen: Screen;
  readonly refresh: Refresh | undefined;
}

/** The column whose history is drawn: the sorted one, or the first while the order is by id or name. */
export const chartedColumn = ({ columns }: Screen, { sortColumn }: View): number =>
  columns[sortColumn] ? sortColumn : 0;

export function behindColumn(rows: readonly TopRow[], refresh: Refresh | undefined): TableColumn {
  const cells = rows.map((row): Line => {
    const [first] = behindOf(row, refresh?.window) ?? [];
    if (!first) return [{ text: spaces(BEHIND_WIDTH) }];
    const share = `${percent(first.share).padStart(4)} `;
    const name = shortened(
      nameOfBehind(first),
      BEHIND_WIDTH - share.length,
      first.kind === 'cgroup' ? 'end' : 'start',
    );
    return [{ text: share, style: 'faint' }, { text: fitted(name, BEHIND_WIDTH - share.length) }];
  });
  return { index: undefined, header: fitted('BEHIND', BEHIND_WIDTH), cells };
}

/** The rows share one scale, so that they can be compared. */
export function historyColumn(
  rows: readonly TopRow[],
  { screen, refresh }: TableContent,
  view: View,
  width: number,
): TableColumn {
  const column = chartedColumn(screen, view);
  const historyOf = historiesOf(rows, refresh);
  const histories = rows.map((row) => historyOf(row, column).slice(-width));
  const shape = { height: 1, top: peakOf(histories.map(peakOf)) / HIGHEST_IN_LINE, styleOf: shadeOf };
  const title = shortened(`${screen.columns[column]?.header.trim()} HISTORY`, width, 'end');
  return {
    index: undefined,
    header: spaces(width - widthOf(title)) + title,
    cells: histories.map((values) => [
      { text: spaces(width - values.length) },
      ...chart(values, { ...shape, width: values.length }).flat(),
    ]),
  };
}
