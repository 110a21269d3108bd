import type { EventCatalog } from '../events/catalog.js';
import type { StatGroup } from './event.js';
import type { Metric } from './rows.js';

/** What the flags about this host and about metrics come to. */
export interface EventSetup {
  readonly catalog: EventCatalog;
  readonly metrics: readonly Metric[];
  readonly metricGroups: readonly StatGroup[];
  readonly warnings: readonly string[];
  readonly parsePfm?: (list: string) => readonly StatGroup[];
}
