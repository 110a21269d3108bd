// Draws a dashboard with Grafana's own components. The grid and the choice of component are this page's.
import { createTheme, dateTime, getFieldDisplayValues, ThemeContext } from '@grafana/data';
import { BigValue, GlobalStyles, Icon, PanelChrome, TimeSeries } from '@grafana/ui';
import { TableNG } from '@grafana/ui/unstable';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';
import { framesOf } from './frames.js';
import { readPanels } from './read-panels.js';

const theme = createTheme({ colors: { mode: 'dark' } });

// These are the measures of Grafana's grid.
const [COLUMNS, CELL_HEIGHT, GAP, MARGIN] = [24, 30, 8, 16];

/** What Grafana's plugins fill in where a dashboard is silent. */
const PLUGIN_DEFAULTS = {
  timeseries: {
    color: { mode: 'palette-classic' },
    custom: { drawStyle: 'line', lineWidth: 1, fillOpacity: 0, axisPlacement: 'auto' },
  },
  table: { custom: { align: 'auto', cellOptions: { type: 'auto' } } },
};

function withPluginDefaults(panel) {
  const [plugin, own] = [PLUGIN_DEFAULTS[panel.type], panel.fieldConfig?.defaults];
  const defaults = { ...plugin, ...own, custom: { ...plugin?.custom, ...own?.custom } };
  return { ...panel, fieldConfig: { defaults, overrides: panel.fieldConfig?.overrides ?? [] } };
}

function Message({ children, ...rest }) {
  const style = { display: 'grid', placeItems: 'center', height: '100%', textAlign: 'center' };
  return (
    <div
      {...rest}
      style={{ ...style, color: theme.colors.text.secondary, fontSize: theme.typography.size.lg }}
    >
      {children}
    </div>
  );
}

const BODIES = {
  stat({ panel: { options, fieldConfig }, frames: data, size }) {
    const { reduceOptions, colorMode, graphMode } = options;
    const [{ display }] = getFieldDisplayValues({
      data,
      reduceOptions,
      fieldConfig,
      theme,
      replaceVariables: String,
    });
    return (
      <BigValue {...size} {...{ theme, colorMode, graphMode }} value={{ ...display, title: undefined }} />
    );
  },
  timeseries: ({ panel: { options }, frames, size, timeRange }) => (
    <TimeSeries {...size} {...{ frames, timeRange }} timeZone="utc" legend={options.legend} />
  ),
  table: ({ panel: { options }, frames: [data], size }) => (
    <TableNG {...size} data={data} sortBy={options.sortBy} cellHeight={options.cellHeight} />
  ),
  heatmap: ({ frames }) => (
    <Message>Not drawn: Grafana's libraries have no heat map. It has {frames.length} rows.</Message>
  ),
};

function Panel({ panel, frames, timeRange, width, height }) {
  const { type, title, description, fieldConfig } = panel;
  if (type === 'row')
    return (
      <h5 style={{ margin: `${GAP}px 0` }}>
        <Icon name={panel.collapsed ? 'angle-right' : 'angle-down'} size="lg" /> {title}
      </h5>
    );
  const Body = BODIES[type];
  return (
    <PanelChrome {...{ title, description, width, height }} padding={type === 'table' ? 'none' : 'md'}>
      {(width, height) =>
        frames.length === 0 ? (
          <Message data-empty>{fieldConfig.defaults.noValue ?? 'No data'}</Message>
        ) : (
          <Body {...{ panel, frames, timeRange }} size={{ width, height }} />
        )
      }
    </PanelChrome>
  );
}

function boxOf({ x, y, w, h }) {
  const column = (window.innerWidth - 2 * MARGIN + GAP) / COLUMNS;
  const row = CELL_HEIGHT + GAP;
  return { left: MARGIN + x * column, top: y * row, width: w * column - GAP, height: h * row - GAP };
}

const root = createRoot(document.querySelector('main'));
let drawings = 0;

function show(content) {
  flushSync(() =>
    root.render(
      <ThemeContext.Provider value={theme}>
        <GlobalStyles />
        {content}
      </ThemeContext.Provider>,
    ),
  );
}

// A graph measures its text once, so the fonts that the styles name are loaded first.
show();
const fontsLoaded = Promise.all([400, 500].map((weight) => document.fonts.load(`${weight} 1em Inter`)));

/** Leaves out the panels of the other rows, and closes the gaps. */
function withOpenRows(panels, openRows) {
  let [isOpen, shift, bottom] = [true, 0, 0];
  return panels.flatMap((panel) => {
    const { y, h } = panel.gridPos;
    if (panel.type === 'row') [isOpen, shift] = [openRows?.includes(panel.title) ?? true, y - bottom];
    else if (!isOpen) return [];
    bottom = Math.max(bottom, y - shift + h);
    return [{ ...panel, collapsed: !isOpen, gridPos: { ...panel.gridPos, y: y - shift } }];
  });
}

/** Each target of the panels has its `series`. Gives the height of the dashboard. */
window.draw = async ({ panels: all, openRows, startMs, endMs, stepMs }) => {
  await fontsLoaded;
  const panels = withOpenRows(all, openRows);
  const range = { from: dateTime(startMs), to: dateTime(endMs) };
  const sections = panels.map(withPluginDefaults).map(async (panel) => {
    const box = boxOf(panel.gridPos);
    const frames = panel.targets && (await framesOf(panel, stepMs, theme));
    return (
      <div
        key={panel.id}
        data-type={panel.type}
        data-title={panel.title}
        style={{ position: 'absolute', ...box }}
      >
        <Panel {...{ panel, frames, ...box }} timeRange={{ ...range, raw: range }} />
      </div>
    );
  });
  const last = boxOf(panels.at(-1).gridPos);
  const height = last.top + last.height + GAP;
  show(
    <div key={++drawings} style={{ position: 'relative', height }}>
      {await Promise.all(sections)}
    </div>,
  );
  return height;
};

window.readPanels = readPanels;
