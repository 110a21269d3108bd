import { addCounts, type Counts, estimateOf } from '../engine/counting/counts.js';
import type { Target } from '../engine/reading.js';
import { addWaits } from '../events/wait-histogram.js';
import { NAME_PATIENCE_MS, type ScopeRule } from './scopes/definition.js';

export interface Held {
  readonly target: Target;
  /** What it counted while it had no series. */
  readonly counts: Counts;
  waitHistogram: Float64Array | undefined;
  readonly firstMs: number;
  /** The last read that added to `counts`. */
  lastMs: number;
}

/** The counts of new targets whose names are expected, kept so that they go to the series with those names. */
export class HeldCounts {
  private readonly held = new Map<Target, Held>();

  constructor(
    private readonly awaitsName: NonNullable<ScopeRule<Target>['awaitsName']>,
    private readonly cpuTime: number,
  ) {}

  /** Gives the targets that wait no longer. It is called before `take` in each read. */
  release(nowMs: number): Held[] {
    const released: Held[] = [];
    for (const held of this.held.values()) {
      const { target, counts, firstMs } = held;
      const waitedMs = nowMs - firstMs;
      const waits = this.awaitsName(target, waitedMs, estimateOf(counts, this.cpuTime));
      if (!waits) released.push(held);
      if (!waits || (target.ended && waitedMs >= NAME_PATIENCE_MS)) this.held.delete(target);
    }
    return released;
  }

  /** Keeps the delta of a target that has no series yet, if it is to wait for its name. */
  take(target: Target, nowMs: number): boolean {
    const held = this.held.get(target);
    if (held) {
      addCounts(held.counts, target.delta);
      if (target.waitHistogram) held.waitHistogram = addWaits(held.waitHistogram, target.waitHistogram);
      held.lastMs = nowMs;
    } else if (this.awaitsName(target, 0, estimateOf(target.delta, this.cpuTime))) {
      this.held.set(target, {
        target,
        counts: target.delta.slice(),
        waitHistogram: target.waitHistogram?.slice(),
        firstMs: nowMs,
        lastMs: nowMs,
      });
    }
    return this.held.has(target);
  }

  all(): Iterable<Held> {
    return this.held.values();
  }
}
