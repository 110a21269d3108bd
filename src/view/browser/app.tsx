import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { TableRow, View } from '../model.js';
import { BriefFindings, TargetAnalysis } from './analysis.js';
import { ChartPanel } from './chart.js';
import { Charts } from './charts.js';
import { Heading } from './heading.js';
import { HeatmapPanel } from './heatmap.js';
import { useKeys } from './keys.js';
import { type Route, useRoute } from './route.js';
import { chartedRows, chartOfRows, shownRows } from './rows.js';
import type { ViewSource } from './sources.js';
import { TablePanel } from './table.js';
import { rangeOf, TimelineContext } from './timeline.js';
import { useView } from './use-view.js';

/** The status is as old as the page. One that is older than this is loaded again when it is opened. */
const FRESH_STATUS_MS = 15_000;

function Panels({ view, route: { query } }: { view: View; route: Route }): JSX.Element {
  const { target, charts, heatmap, table, analysis, neighbours, times } = view;
  const before = useRef<readonly TableRow[]>([]);
  const { rows, charted, chart } = useMemo(() => {
    const rows = table ? shownRows(table, query) : [];
    const charted = times.length > 1 ? chartedRows(rows, before.current) : [];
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

export function App({ source }: { source: ViewSource }): JSX.Element {
  const [{ loadedMs, pageTitle }] = useState({ loadedMs: performance.now(), pageTitle: document.title });
  const route = useRoute();
  const [isPaused, setPaused] = useState(false);
  const [cursor, setCursor] = useState<number | undefined>(undefined);
  const { view, fault } = useView(source, route, isPaused);
  const { isLive } = source;
  const togglePause = (): void => setPaused((was) => !was);
  useKeys(route, togglePause);

  useLayoutEffect(() => {
    document.documentElement.dataset.shows = route.isStatus ? 'status' : 'view';
    if (!route.isStatus) return;
    if (isLive && performance.now() > FRESH_STATUS_MS + loadedMs) location.reload();
    else if (route.hash !== '#status') document.getElementById(route.hash.slice(1))?.scrollIntoView();
  }, [route.isStatus]);
  useEffect(() => {
    setCursor(undefined);
    if (!route.isStatus) scrollTo(0, 0);
  }, [route.scope, route.id]);
  useEffect(() => {
    document.title = view?.target ? `${view.target.name} · ${pageTitle}` : pageTitle;
  }, [view?.target?.name]);

  const times = view?.times ?? [];
  return (
    <TimelineContext.Provider
      value={{ isLive, times, cursor, setCursor, ...rangeOf(times, route, view?.intervalMs) }}
    >
      {fault && (
        <div class="notice warn" role="alert">
          {fault} {route.scope && !view && <a href="#/">Go to the overview.</a>}
        </div>
      )}
      {view && (
        <Heading
          view={view}
          state={fault ? 'lost' : isPaused ? 'paused' : 'live'}
          togglePause={togglePause}
        />
      )}
      {view && <Panels key={`${route.scope}/${route.id}`} view={view} route={route} />}
      {view && (
        <p class="keys faint">
          <kbd>/</kbd> search <kbd>j</kbd> <kbd>k</kbd> rows <kbd>Enter</kbd> open <kbd>Esc</kbd> back
          {isLive && (
            <>
              <kbd>p</kbd> pause
            </>
          )}{' '}
          · Drag across a chart to zoom
        </p>
      )}
    </TimelineContext.Provider>
  );
}
