import type { Snapshot } from '../../sampler/snapshot.js';
import type { Screen } from '../../screens/screen.js';
import type { Tone } from '../../view/html.js';
import type { ExporterStats } from '../exporter-stats.js';
import type { ReloadState } from './reload-state.js';

/** An output's card on the status page, with a notice if it has a fault. */
export interface OutputStatus {
  readonly title: string;
  readonly state: string;
  readonly detail: string;
  readonly tone?: Tone;
  readonly fault?: { readonly subject: string; readonly cause: string };
}

/** The part of the status that needs no counter read. */
export interface Notices {
  readonly reload: ReloadState;
  readonly outputs: readonly OutputStatus[];
}

/** What the status page is made from. */
export interface Status extends Notices {
  readonly snapshot: Snapshot;
  readonly stats: ExporterStats;
  /** All that can be chosen; the plan says which are. */
  readonly screens: readonly Screen[];
  readonly intervalMs: number;
}
