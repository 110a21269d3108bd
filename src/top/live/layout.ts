import { whyEmpty } from '../empty-table.js';
import { describeLoad, type HostLoad } from '../host-load.js';
import type { Refresh } from '../meter.js';
import type { TopRow } from '../rows.js';
import { screenOf } from '../screen-list.js';
import type { View } from '../view.js';
import type { HostUsage } from './cpu-usage.js';
import { details } from './details.js';
import { footer, promptLine } from './footer.js';
import { fitted, type Line, paragraph, widthOfLine } from './line.js';
import { meters } from './meters.js';
import { errorsPage, findingsPage, helpPage } from './pages.js';
import { type LiveState, type Size, scrollOffset, type Viewport } from './state.js';
import { summary } from './summary.js';
import { layOutTable } from './table.js';
import { type ScreenChoices, tabBar, tabbedScreens } from './tabs.js';
import type { TableContent } from './wide-columns.js';

/** The tabs, the header and the footer. */
const FIXED_LINES = 3;
/** The details and the meters give way before the table has fewer lines than this. */
const FEWEST_ROWS = 4;
const LOWEST_DETAILS = 6;
const PAGE_TITLES = { help: ' Help', errors: ' Errors', findings: ' Findings' };

/** All that is drawn, beside the state. */
export interface Content extends ScreenChoices {
  /** Undefined until the first window of these counters has closed. */
  readonly refresh: Refresh | undefined;
  /** The refresh's visible rows, in order. */
  readonly rows: readonly TopRow[];
  readonly usage: HostUsage;
  readonly errors: readonly string[];
  readonly load: HostLoad;
  readonly iteration: number;
}

export interface Rendering {
  readonly lines: readonly Line[];
  /** Where an answer is typed, from 0. */
  readonly cursor: { readonly line: number; readonly column: number } | undefined;
  readonly viewport: Viewport;
}

/** A message takes the lines that it needs, since its remedy comes last. One that outgrows the screen loses its middle. */
function messageLines(message: string | undefined, { width, height }: Size): Line[] {
  const lines = message ? paragraph(message, width, 'notice') : [];
  if (lines.length <= height) return lines;
  const gap: Line = [{ text: '   …', style: 'notice' }];
  return height < 3
    ? lines.slice(lines.length - height)
    : [...lines.slice(0, 1), gap, ...lines.slice(2 - height)];
}

/** The lines above and below the table or page. Each part gets room in the order of its importance. */
function surroundings(
  state: LiveState,
  content: Content,
  table: TableContent,
  selected: TopRow | undefined,
  size: Size,
): [Line[], Line[]] {
  const { width, height } = size;
  const isTable = state.page === 'table';
  const status = isTable ? summary(state, content.refresh, content.rows, width) : [];
  let room = height - FIXED_LINES - status.length;
  const message = messageLines(state.message, { width, height: Math.max(0, room - 1) });
  room -= message.length + FEWEST_ROWS;
  const paneHeight = Math.min(room, Math.max(LOWEST_DETAILS, Math.floor(height ** 0.7)));
  const pane =
    isTable && selected && paneHeight >= LOWEST_DETAILS
      ? details(selected, table, state.view, { width, height: paneHeight })
      : [];
  const { load, usage } = content;
  const remarks = [describeLoad(load), `load ${load.loadAverages.map((each) => each.toFixed(2)).join(' ')}`];
  const cpus = isTable && state.showsMeters ? meters(usage, remarks, size) : [];
  return [
    [...(cpus.length <= room - pane.length ? cpus : []), ...status],
    [...pane, ...message],
  ];
}

function emptyTable({ view, search }: LiveState, { refresh }: Content, width: number): Line[] {
  if (!refresh) return [];
  const why = search
    ? `nothing has '${search}' in its name or PID; Escape ends the search`
    : whyEmpty(refresh.rows, view, 'live');
  return [[], ...paragraph(`${why.charAt(0).toUpperCase()}${why.slice(1)}.`, width, 'faint')];
}

function stamps({ showTimestamp, showEpoch }: View, { refresh, iteration }: Content): string[] {
  const epoch = refresh && showEpoch ? `Epoch: ${Math.floor(refresh.window.endMs / 1000)}` : '';
  return [showTimestamp ? `Iteration: ${iteration}` : '', epoch];
}

/** The whole screen. Only the rows in sight are formatted. */
export function layOut(state: LiveState, content: Content, size: Size): Rendering {
  const { view, page, prompt } = state;
  const { screens, unavailableReasons, rows, errors, refresh } = content;
  const { width } = size;
  const tableContent = { screen: screenOf(screens, view), refresh };
  const selected = state.selected === undefined ? undefined : rows.find(({ key }) => key === state.selected);
  const [above, below] = surroundings(state, content, tableContent, selected, size);
  const height = Math.max(1, size.height - FIXED_LINES - above.length - below.length);
  const text = {
    table: (): Line[] => (rows.length > 0 ? [] : emptyTable(state, content, width)),
    help: (): Line[] => helpPage(content, view, width),
    errors: (): Line[] => errorsPage(errors, width),
    findings: (): Line[] => findingsPage(selected, tableContent, view, width),
  }[page]();
  const viewport = {
    screens,
    unavailableReasons,
    rows,
    height,
    length: page === 'table' ? rows.length : text.length,
  };
  const first = scrollOffset(state, viewport);
  const inSight = <Item>(items: readonly Item[]): Item[] => items.slice(first, first + height);
  const { header, body, hidden } =
    page === 'table'
      ? layOutTable(inSight(rows), tableContent, state, width)
      : {
          header: [{ text: fitted(PAGE_TITLES[page], width), style: 'header' }] as Line,
          body: [],
          hidden: 0,
        };
  const shown = [...body, ...inSight(text)];

  const range = viewport.length > height ? `${first + 1}-${first + shown.length} of ${viewport.length}` : '';
  const facts = {
    errors: errors.length,
    hiddenColumns: hidden,
    hasSelection: selected !== undefined,
    hasOtherScreens: tabbedScreens(content, view).length > 1,
    position: [range, ...stamps(view, content)].filter(Boolean).join('  '),
  };
  const last = prompt ? promptLine(prompt, state, width) : footer(state, facts, width);
  const filled = Array.from({ length: height }, (_, at): Line => shown[at] ?? []);
  const upper = [tabBar(content, view, width), ...above, header, ...filled, ...below];
  return {
    lines: [...upper.slice(0, size.height - 1), last],
    cursor: prompt && { line: size.height - 1, column: widthOfLine(last) },
    viewport,
  };
}
