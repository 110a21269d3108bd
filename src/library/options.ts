/** What to count. A screen or an event that does not exist makes the call throw. */
export interface HwcOptions {
  /** Screens, as `hwc-exporter list screens` names them. The default is `['overview']`. */
  readonly screens?: readonly string[] | undefined;
  /** More events, in perf's syntax, such as `minor-faults` or `cycles:u`. */
  readonly events?: readonly string[] | undefined;
}

export interface HwcMetrics {
  /** Stops counting, and frees the counters. A program that is about to end need not call it. */
  close(): Promise<void>;
}
