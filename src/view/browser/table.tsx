import type { JSX } from 'preact';
import { useContext, useState } from 'preact/hooks';
import type { Table, TableRow } from '../model.js';
import { formatRange, formatValue } from './format.js';
import { Name } from './name.js';
import { change, linkTo } from './route.js';
import { Sparkline } from './sparkline.js';
import { TimelineContext } from './timeline.js';

const SHOWN_AT_FIRST = 15;
const SHOWN_AT_EACH_STEP = 100;

interface Props {
  readonly table: Table;
  /** Found and sorted. */
  readonly rows: readonly TableRow[];
  /** Those that have a line, and so a colour, in the chart above. */
  readonly charted: readonly TableRow[];
  readonly query: URLSearchParams;
}

function Tools({ table, query }: Pick<Props, 'table' | 'query'>): JSX.Element {
  const { covered, isLive } = useContext(TimelineContext);
  return (
    <div class="tools">
      <div class="tabs">
        {table.tabs.map(({ scope, title, count }) => (
          <button
            key={scope}
            type="button"
            disabled={count === 0}
            aria-pressed={scope === table.scope}
            onClick={() => change({ tab: scope })}
          >
            {title} <span class="count">{count}</span>
          </button>
        ))}
      </div>
      <span class="faint">{formatRange(covered, isLive)}</span>
      <input
        id="find"
        type="search"
        placeholder="Search  ( / )"
        aria-label="Search all tabs"
        value={query.get('find') ?? ''}
        onInput={({ currentTarget }) => change({ find: currentTarget.value })}
      />
    </div>
  );
}

export function TablePanel({ table, rows, charted, query }: Props): JSX.Element {
  const [limit, setLimit] = useState(SHOWN_AT_FIRST);
  const sorted = query.get('sort') === 'name' ? 'name' : table.sorted;
  const isReversed = query.get('order') === 'reverse';
  const hasHistory = table.rows.some(({ history = [] }) => history.length > 1);

  function heading(id: string, title: string, help: string): JSX.Element {
    const direction = (id === 'name') === isReversed ? 'descending' : 'ascending';
    const sort = (): void =>
      change({ sort: id, order: id === sorted && !isReversed ? 'reverse' : undefined });
    return (
      <th
        key={id}
        scope="col"
        class={id === 'name' ? 'text' : 'number'}
        aria-sort={id === sorted ? direction : undefined}
      >
        <button type="button" title={help} onClick={sort}>
          {title}
        </button>
      </th>
    );
  }

  function open(row: TableRow, { target }: MouseEvent): void {
    const isOnLink = target instanceof Element && target.closest('a');
    if (!isOnLink && row.id !== undefined && getSelection()?.isCollapsed) location.hash = linkTo(row);
  }

  return (
    <section class="panel targets" aria-label="Targets">
      <Tools table={table} query={query} />
      <div class="scroller">
        <table>
          <thead>
            <tr>
              {heading('name', 'Name', 'Sort by name')}
              {hasHistory && <th class="trend">History</th>}
              {table.columns.map(({ id, title, help }) => heading(id, title, help))}
            </tr>
          </thead>
          <tbody>
            {rows.slice(0, limit).map((row) => (
              <tr
                key={row.id}
                class={charted.includes(row) ? `line-${charted.indexOf(row)}` : undefined}
                onClick={(event) => open(row, event)}
              >
                <th scope="row">
                  <div>
                    <Name target={row} />
                    {row.finding && <span class="badge warn">{row.finding}</span>}
                  </div>
                </th>
                {hasHistory && <td class="trend">{row.history && <Sparkline values={row.history} />}</td>}
                {table.columns.map(({ id, unit }, column) => (
                  <td
                    key={id}
                    class={`number ${row.values[column] ? '' : 'nothing'} ${id === sorted ? 'sorted' : ''}`}
                  >
                    {formatValue(row.values[column], unit)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {rows.length === 0 && <p class="empty">Nothing matches.</p>}
      {table.notes?.map((note) => (
        <p key={note} class="empty">
          {note}
        </p>
      ))}
      {rows.length > limit && (
        <button type="button" class="more" onClick={() => setLimit(limit + SHOWN_AT_EACH_STEP)}>
          Show more ({rows.length - limit} left)
        </button>
      )}
    </section>
  );
}
