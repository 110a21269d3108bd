import type { Kernel } from '../../engine/kernel.js';
import type { EventCatalog } from '../../events/catalog.js';
import { buildPlan } from '../../plan/build-plan.js';
import type { Plan } from '../../plan/plan.js';
import type { SamplerSettings } from '../../sampler/settings.js';
import { CPU } from '../../screens/definitions/tiptop.js';
import { resolveScreen } from '../../screens/resolve.js';
import type { Remarks, Screen } from '../../screens/screen.js';
import type { Journal } from '../journal.js';
import { screenOf } from '../screen-list.js';
import type { View } from '../view.js';

/** What stays the same for a whole run of top. */
export interface Setup {
  readonly screens: readonly Screen[];
  readonly catalog: EventCatalog;
  readonly kernel: Kernel;
  /** The paths, the engine and the like. The view decides what is counted. */
  readonly settings: SamplerSettings;
  readonly journal: Journal;
}

/** The view's screen, then CPU_TOT, by which idle rows are told whatever the screen shows. */
export function planFor({ screens, catalog }: Setup, view: View): { plan: Plan } & Remarks {
  const activity = resolveScreen({ name: 'activity', counters: [], columns: [CPU] }, catalog.cpu).screen;
  return buildPlan({
    screens: [screenOf(screens, view), activity],
    catalog,
    userModeOnly: !view.kernel,
  });
}
