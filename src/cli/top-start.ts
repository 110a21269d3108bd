import type { EventCatalog } from '../events/catalog.js';
import type { Screen } from '../screens/screen.js';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { at } from '../support/setting.js';
import { eventScreen } from '../top/event-screen.js';
import type { StartupFile } from '../top/load-file.js';
import {
  findSavedScreen,
  findScreen,
  numberScreens,
  type ScreenSource,
  screenAt,
  screenOf,
} from '../top/screen-list.js';
import { DEFAULT_VIEW, ID_COLUMN, isByTask, SHORTEST_DELAY, type View } from '../top/view.js';
import type { Request } from './top-flags.js';

export interface Start {
  readonly screens: readonly Screen[];
  readonly view: View;
  /** Whether a flag or the file chose the screen. If so, top must not open another. */
  readonly screenIsChosen: boolean;
  readonly warnings: readonly string[];
}

/** Flags override the file, which overrides the defaults. */
export function startOf(request: Request, file: StartupFile, source: ScreenSource): Start {
  const warnings = [...file.warnings, ...file.notes];
  const saved = { ...DEFAULT_VIEW, ...file.view };
  let view = request.changes.reduce((soFar, change) => change(soFar), saved);
  const listed = numberScreens(view.onlyOwnScreens ? [] : source.listed, file.screens);
  if (listed.length === 0) {
    throw new UsageError('--only-conf leaves no screen; name a .tiptoprc that has one with -W');
  }
  const { screenName: name } = file;
  const isSaved = name !== undefined || file.view.screen !== undefined;
  const savedScreen = isSaved ? findSavedScreen(listed, { number: saved.screen, name }, source) : undefined;
  if (isSaved && !savedScreen) {
    warnings.push(
      `the saved screen ${quoted(name ?? `${saved.screen}`)} is not among those here, and is ignored`,
    );
  }
  const { screen: wanted } = request;
  const chosen = wanted === undefined ? savedScreen : at('-S', () => findScreen(listed, wanted, source));
  const screens = chosen && !listed.includes(chosen) ? [...listed, chosen] : listed;
  const screen = chosen ? screens.indexOf(chosen) : 0;
  const nameColumn = screenOf(screens, { ...view, screen }).columns.length;
  const sortColumn = view.sortColumn === file.columns ? nameColumn : view.sortColumn;
  const sortApplies =
    savedScreen !== undefined &&
    chosen === savedScreen &&
    sortColumn >= ID_COLUMN &&
    sortColumn <= nameColumn;
  view = { ...view, screen, sortColumn: sortApplies ? sortColumn : 0 };

  if (view.delay < SHORTEST_DELAY) {
    warnings.push(`a delay of ${view.delay} is below ${SHORTEST_DELAY} seconds; 1 is used, as in tiptop`);
    view = { ...view, delay: 1 };
  }
  if (!isByTask(view) && request.command.length > 0) {
    throw new UsageError(`a command has no rows by ${view.by}; give --by process or --by thread`);
  }
  if (!isByTask(view) && view.user) warnings.push(`the user filter does not apply to rows by ${view.by}`);
  return { screens, view, screenIsChosen: chosen !== undefined, warnings };
}

/** Adds the screen of `-e` after the others, so that they keep their numbers, and sorts by its first event. */
export function withEvents(start: Start, { events, screen: named }: Request, catalog: EventCatalog): Start {
  if (!events) return start;
  const base = named === undefined ? undefined : screenAt(start.screens, start.view.screen);
  const screens = [...start.screens, at('-e', () => eventScreen(events, catalog, base))];
  const sortColumn = base ? screenOf(start.screens, start.view).columns.length : 1;
  const view = { ...start.view, screen: screens.length - 1, sortColumn, ascending: false };
  return { ...start, screens, view, screenIsChosen: true };
}
