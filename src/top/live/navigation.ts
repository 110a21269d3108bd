// The keys that change the screen or the kind of row.
import { OTHER, SCOPE_BELOW } from '../../analysis/hierarchy.js';
import { screenOf } from '../screen-list.js';
import { ID_COLUMN, isByTask, USUAL_GROUPINGS, type View, withThreadsToggled } from '../view.js';
import { type KeyHandler, type LiveState, scrollOffset, type Viewport } from './state.js';
import { reasonToSkip, tabbedScreens } from './tabs.js';

const TOP_LEVEL = { trail: [], selected: undefined, scroll: 0 } as const;

const rotated = (index: number, backwards: boolean, count: number): number =>
  (index + (backwards ? count - 1 : 1)) % count;

/** Keeps the order by the same column, since those of throttling and of the PID come and go with the kind of row. */
export function regrouped(view: View, fields: Partial<View>, { screens }: Pick<Viewport, 'screens'>): View {
  const next = { ...view, ...fields };
  const [before, after] = [screenOf(screens, view).columns, screenOf(screens, next).columns];
  const sorted = before[view.sortColumn];
  if (sorted) return { ...next, sortColumn: Math.max(0, after.indexOf(sorted)) };
  return view.sortColumn === ID_COLUMN && isByTask(next) ? next : { ...next, sortColumn: after.length };
}

export const nextScreen: KeyHandler = ({ view }, viewport, key) => {
  const numbers = tabbedScreens(viewport, view);
  const screen =
    numbers[rotated(numbers.indexOf(view.screen), key === 'left', numbers.length)] ?? view.screen;
  if (screen !== view.screen) return { view: { ...view, screen, sortColumn: 0 } };
  const reason = reasonToSkip(rotated(screen, false, viewport.screens.length), viewport, view);
  return { message: reason ? `no other screen can count here: ${reason}` : 'there is no other screen' };
};

export const numberedScreen: KeyHandler = ({ view }, { screens }, key) =>
  screens[Number(key)]
    ? { view: { ...view, screen: Number(key), sortColumn: 0 } }
    : { message: `there is no screen ${key}` };

export const nextGrouping: KeyHandler = ({ view }, viewport, key) => {
  const by = USUAL_GROUPINGS[rotated(USUAL_GROUPINGS.indexOf(view.by), key === 'B', USUAL_GROUPINGS.length)];
  return { ...TOP_LEVEL, view: regrouped(view, { by: by ?? view.by, within: undefined }, viewport) };
};

/** Below a row that holds tasks, it stays below that row. */
export const toggleThreads: KeyHandler = ({ view }, viewport) => {
  const { by } = withThreadsToggled(view);
  if (isByTask(view)) return { view: regrouped(view, { by }, viewport) };
  return { ...TOP_LEVEL, view: regrouped(view, { by, within: undefined }, viewport) };
};

export const goDown: KeyHandler = (state, viewport) => {
  const { view, selected, search, scroll, trail, page } = state;
  const row = viewport.rows.find(({ key }) => key === selected);
  if (page !== 'table') return {};
  if (!row) return { selected: viewport.rows[scrollOffset(state, viewport)]?.key };
  const by = SCOPE_BELOW.get(view.by);
  const { name } = row.identity;
  if (row.dead) return { message: 'it has ended, so nothing is below it' };
  if (!by || (!row.task && name === OTHER))
    return { message: `nothing is below ${by ? OTHER : `a ${view.by}`}` };
  const labels = view.by === 'cgroup' ? { cgroup: name } : row.target.labels;
  const within = { scope: view.by, name: row.task ? `${name} (${row.task.pid})` : name, labels };
  return {
    // A filter on the names of cgroups means nothing to their tasks.
    view: regrouped(view, { by, within, only: isByTask(view) ? view.only : undefined }, viewport),
    trail: [...trail, { by: view.by, within: view.within, only: view.only, selected, search, scroll }],
    selected: undefined,
    search: '',
    scroll: 0,
  };
};

export const goUp: KeyHandler = ({ view, trail }, viewport) => {
  const level = trail.at(-1);
  if (!level) return {};
  const { by, within, only, ...place } = level;
  return {
    ...place,
    page: 'table',
    view: regrouped(view, { by, within, only }, viewport),
    trail: trail.slice(0, -1),
  };
};

/** The view as it is above all that Enter has opened. */
export function topLevelView({ view, trail: [first] }: LiveState, viewport: Pick<Viewport, 'screens'>): View {
  return first ? regrouped(view, { by: first.by, within: undefined, only: first.only }, viewport) : view;
}
