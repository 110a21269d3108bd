export interface OtlpStats {
  successes: number;
  failures: number;
  droppedPoints: number;
  /** Why the latest export failed; undefined if it did not. */
  fault: string | undefined;
}

/** What the exporter counts about its own work, for as long as it runs. */
export class ExporterStats {
  scrapes = 0;
  failedScrapes = 0;
  readonly refusedRequests = { unauthorized: 0, overloaded: 0, stalled: 0 };
  /** When a configuration was last loaded with success, in milliseconds since the epoch. */
  loadedMs = Date.now();
  /** Why the latest reload failed; undefined if it did not. */
  reloadFault: string | undefined;
  /** Undefined until OTLP is turned on. */
  otlp: OtlpStats | undefined;
}
