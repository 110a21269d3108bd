import type { Gap } from '../engine/probe/explain.js';
import type { HostPaths } from '../host/paths.js';
import type { Snapshot } from '../sampler/snapshot.js';
import type { Log } from '../support/log.js';
import type { Settings } from '../support/setting.js';
import type { Labels } from '../workloads/labels.js';
import type { ExporterStats } from './exporter-stats.js';
import type { OwnMetric } from './own-metrics.js';
import type { Notices, OutputStatus, Status } from './status/status.js';

/** What an output may need to load its configuration, besides its own settings. */
export interface LoadContext {
  readonly paths: HostPaths;
  readonly nodeName: string | undefined;
  readonly hostName: string;
  readonly retentionMs: number;
  readonly environment: NodeJS.ProcessEnv;
  /** A change to a file that was read through this causes a reload. */
  readonly readFile: (file: string) => string;
}

/** What a running output reads from. `snapshot` and `status` reject until the counters are open. */
export interface OutputContext {
  readonly log: Log;
  readonly stats: ExporterStats;
  /** Set while the kernel forbids every event. The exporter's own metrics are still served, and say so. */
  readonly refusal: Gap | undefined;
  isReady(): boolean;
  snapshot(): Promise<Snapshot>;
  /** The labels of the live targets that a scope's budget leaves without a series. */
  withoutSeries(scope: string): Labels[];
  status(): Promise<Status>;
  notices(): Notices;
}

/** An output's configuration, checked and not yet in use. */
export interface LoadedOutput {
  readonly isOn: boolean;
  /** What it ignored, which may be why it is off. */
  readonly warnings?: readonly string[];
  /** The keys whose new values it cannot take on while it runs. */
  awaitingRestart?(): readonly string[];
  /** Runs at the start only, before any counter opens. */
  open?(source: OutputContext): Promise<void>;
  /** Runs once the counters are open, and at each reload. */
  apply(source: OutputContext): Promise<void>;
  /** Runs at the start only, once every output is applied and the exporter is ready. */
  started?(source: OutputContext): Promise<void>;
}

/** One way for metrics to leave the exporter. Most commands create every output, so import libraries lazily. */
export interface Output {
  /** Each is a flag and a key of the config file. */
  readonly settings: Settings;
  /** Every output exports these metrics about this one. */
  readonly metrics?: readonly OwnMetric[];
  /** `values` are those of `settings`. It throws a UsageError to refuse them, and changes nothing. */
  load(values: object, context: LoadContext): Promise<LoadedOutput>;
  /** Is given the snapshot that closed a window, which costs no read of its own. */
  windowClosed?(snapshot: Snapshot, intervalMs: number): void;
  status?(): OutputStatus;
  close(): Promise<void>;
}
