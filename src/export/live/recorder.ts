import type { HostPaths } from '../../host/paths.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { History } from './history.js';

/** All of the live view that runs while nobody looks. */
export class Recorder {
  history: History | undefined;

  constructor(public paths: HostPaths) {}

  /** A reload that changes the plan or the interval starts a new history. */
  record(snapshot: Snapshot, intervalMs: number): void {
    if (this.history?.after.plan !== snapshot.plan || this.history.intervalMs !== intervalMs)
      this.history = new History(snapshot, intervalMs);
    this.history.record(snapshot);
  }
}
