import type { OwnMetric } from './own-metrics.js';

/** What the exporter counts about its own work, for as long as it runs. */
export class ExporterStats {
  scrapes = 0;
  failedScrapes = 0;
  readonly refusedRequests = { unauthorized: 0, overloaded: 0, stalled: 0 };
  evictedConnections = 0;
  /** When a configuration was last loaded with success, in milliseconds since the epoch. */
  loadedMs = Date.now();
  /** Why the latest reload failed; undefined if it did not. */
  reloadFault: string | undefined;

  constructor(readonly outputMetrics: readonly OwnMetric[] = []) {}
}
