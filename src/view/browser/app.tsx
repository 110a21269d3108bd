import type { ComponentChildren, JSX } from 'preact';
import { useContext, useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { TableRow, View } from '../model.js';
import { BriefFindings, TargetAnalysis } from './analysis.js';
import { ChartPanel } from './chart.js';
import { Charts } from './charts.js';
import { formatTime } from './format.js';
import { Heading } from './heading.js';
import { HeatmapPanel } from './heatmap.js';
import { useKeys } from './keys.js';
import { change, type Route, useRoute } from './route.js';
import { chartedRows, chartOfRows, sortedRows } from './rows.js';
import { NO_ANSWER, type ViewSource } from './sources.js';
import { TablePanel } from './table.js';
import { rangesOf, TimelineContext } from './timeline.js';
import { useStatus } from './use-status.js';
import { useView } from './use-view.js';

function Panels({ view, route: { query } }: { view: View; route: Route }): JSX.Element {
  const { target, charts, heatmap, table, analysis, neighbours, times } = view;
  const timeline = useContext(TimelineContext);
  const before = useRef<readonly TableRow[]>([]);
  const { rows, charted, chart } = useMemo(() => {
    const rows = table ? sortedRows(table, query) : [];
    const charted = times.length > 1 ? chartedRows(rows, before.current, timeline) : [];
    before.current = charted;
    return { rows, charted, chart: table && chartOfRows(table, charted) };
  }, [table, query]);
  return (
    <>
      {analysis && target && <TargetAnalysis analysis={analysis} neighbours={neighbours} />}
      {charts.length > 0 && <Charts charts={charts} showsAll={!table} />}
      {!target && (heatmap || chart) && (
        <div class="pair">
          {heatmap && <HeatmapPanel heatmap={heatmap} />}
          {chart && <ChartPanel chart={chart} hue={0} hasLegend />}
        </div>
      )}
      {analysis && !target && <BriefFindings analysis={analysis} />}
      {table && <TablePanel table={table} rows={rows} charted={target ? [] : charted} query={query} />}
    </>
  );
}

function Notice({ children }: { children: ComponentChildren }): JSX.Element {
  return (
    <div class="notice warn" role="alert">
      {children}
    </div>
  );
}

/** The header, the status and a report's totals are the server's markup, and follow the route too. */
function arrangeMarkup({ isStatus, hash, scope, id }: Route): void {
  document.documentElement.dataset.shows = isStatus ? 'status' : 'view';
  if (!isStatus) document.querySelector('.to-view')?.setAttribute('href', hash || '#/');
  for (const name of document.querySelectorAll<HTMLElement>('#totals [data-target]'))
    name.closest('tr')?.toggleAttribute('hidden', scope !== undefined && name.dataset.target !== id);
}

export function App({ source }: { source: ViewSource }): JSX.Element {
  const [pageTitle] = useState(document.title);
  const route = useRoute();
  const { query } = route;
  const [cursor, setCursor] = useState<number | undefined>(undefined);
  const { isLive } = source;
  const { view, fault, isSlow, restartedMs } = useView(source, route);
  const isStatusLost = useStatus(isLive, route);
  const timeline = { isLive, cursor, setCursor, ...rangesOf(view ?? { times: [] }, query) };
  const isPaused = query.has('until');
  function togglePause(): void {
    if (isLive) change({ until: isPaused ? undefined : view?.times.at(-1)?.toString() });
  }
  useKeys(route, timeline, togglePause);

  useLayoutEffect(() => arrangeMarkup(route), [route]);
  useEffect(() => {
    setCursor(undefined);
    if (!route.isStatus) scrollTo(0, 0);
    else if (route.hash !== '#status') document.getElementById(route.hash.slice(1))?.scrollIntoView();
  }, [route.scope, route.id, route.isStatus]);
  useEffect(() => {
    document.title = view?.target ? `${view.target.name} · ${pageTitle}` : pageTitle;
  }, [view?.target?.name]);

  if (route.isStatus) return <>{isStatusLost && <Notice>{NO_ANSWER} This status is out of date.</Notice>}</>;
  return (
    <TimelineContext.Provider value={timeline}>
      {restartedMs && (
        <Notice>
          The exporter restarted at {formatTime(restartedMs / 1000, true)}, and its history with it.
        </Notice>
      )}
      {fault && (
        <Notice>
          {fault}{' '}
          {!view && (route.scope || isPaused || query.has('from')) && <a href="#/">Go to the overview.</a>}
        </Notice>
      )}
      {!view && !fault && <p class="loading faint">Waiting for the exporter…</p>}
      {view && (
        <>
          <Heading
            view={view}
            state={fault ? 'lost' : isSlow ? 'slow' : isPaused ? 'paused' : 'live'}
            togglePause={togglePause}
          />
          <Panels key={`${route.scope}/${route.id}`} view={view} route={route} />
          <p class="keys faint">
            <kbd>/</kbd> search <kbd>j</kbd> <kbd>k</kbd> rows <kbd>Enter</kbd> open <kbd>Esc</kbd> back
            {isLive && (
              <>
                <kbd>p</kbd> pause
              </>
            )}{' '}
            <kbd>+</kbd> <kbd>-</kbd> <kbd>[</kbd> <kbd>]</kbd> or drag across a chart to zoom
          </p>
        </>
      )}
    </TimelineContext.Provider>
  );
}
