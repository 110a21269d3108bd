import { History } from '../../analysis/history.js';
import type { HostPaths } from '../../host/paths.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { WindowMaker } from '../../source/local/window-maker.js';

/** All of the live view and of `/api/v1/windows` that runs while nobody looks. */
export class Recorder {
  history: History | undefined;
  intervalMs = 0;
  private maker: WindowMaker | undefined;

  constructor(
    public paths: HostPaths,
    public spanMs: number,
    public hostName: string,
  ) {}

  /** Returns whether the snapshot is the first of its plan, which starts the history anew. */
  begin(snapshot: Snapshot): boolean {
    if (this.maker?.previous.plan === snapshot.plan) return false;
    this.maker = new WindowMaker(snapshot, this.paths);
    return true;
  }

  record(snapshot: Snapshot, intervalMs: number): void {
    this.intervalMs = intervalMs;
    if (this.begin(snapshot) || !this.maker) return;
    const window = this.maker.next(snapshot);
    if (this.history?.plan !== snapshot.plan) this.history = new History(snapshot.plan, window, this.spanMs);
    else Object.assign(this.history, { spanMs: this.spanMs }).add(window);
  }
}
