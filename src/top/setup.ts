import { madeOf } from '../analysis/hierarchy.js';
import type { EventCatalog } from '../events/catalog.js';
import { buildPlan } from '../plan/build-plan.js';
import type { Plan } from '../plan/plan.js';
import { CPU, SYS } from '../screens/definitions/tiptop.js';
import { resolveScreen } from '../screens/resolve.js';
import type { Remarks, Screen } from '../screens/screen.js';
import type { WindowSource } from '../source/source.js';
import { isEventScreen } from './event-screen.js';
import type { Journal } from './journal.js';
import { screenOf } from './screen-list.js';
import type { View } from './view.js';

/** What stays the same for a whole run of top. */
export interface Setup {
  readonly screens: readonly Screen[];
  readonly catalog: EventCatalog;
  readonly source: WindowSource;
  readonly journal: Journal;
}

/** What is counted beyond the screen: nothing, who a row waits behind, or also what findings need. */
export type Extras = 'none' | 'waits' | 'findings';

/** Findings get what costs no hardware counter. The rest of what they read depends on the screen. */
function extraEvents(extras: Extras, { by }: View): string[] {
  if (extras !== 'findings') return extras === 'waits' ? ['cpu-wait'] : [];
  return [
    'cpu-wait',
    'io-wait',
    'memory-wait',
    'kernel-wait',
    'page-faults',
    ...(madeOf(by) === 'cgroups' ? ['cpu-throttled'] : []),
  ];
}

/** The view's screen, then CPU_TOT, by which idle rows are told whatever the screen shows. */
export function planFor(
  { screens, catalog }: Setup,
  view: View,
  extras: Extras = 'none',
): { plan: Plan } & Remarks {
  const screen = screenOf(screens, view);
  const columns = extras === 'findings' ? [CPU, SYS, { ...SYS, header: ' %USR', expr: 'CPU_USER' }] : [CPU];
  const activity = resolveScreen({ name: 'activity', counters: [], columns }, catalog.cpu).screen;
  return buildPlan({
    screens: [screen, activity],
    events: extraEvents(extras, view),
    groups: isEventScreen(screen) ? screen.groups : [],
    catalog,
    userModeOnly: !view.kernel,
  });
}
