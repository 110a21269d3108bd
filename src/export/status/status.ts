import type { Snapshot } from '../../sampler/snapshot.js';
import type { Screen } from '../../screens/screen.js';
import type { OtlpSettings } from '../otlp/settings.js';
import type { ExporterStats } from '../stats.js';

/** What the status page is made from. */
export interface Status {
  readonly snapshot: Snapshot;
  readonly stats: ExporterStats;
  /** All that can be chosen; the plan says which are. */
  readonly screens: readonly Screen[];
  readonly intervalMs: number;
  readonly otlp: Pick<OtlpSettings, 'url' | 'protocol' | 'temporality' | 'intervalMs'> | undefined;
}
