import { type Counts, cellOf, ENABLED, ESTIMATE, RUNNING, UNSCHEDULED } from '../engine/counting/counts.js';
import { LONGEST_UNMEASURED_NS } from '../engine/counting/scaling.js';

/** A measurement's weight falls to 1/e over this much of the target's time, which is about a round of turns. */
const MEMORY_NS = 2e9;
/** The exporter disables its events while it measures the free counters. This allows for that gap. */
const LONGEST_TRIAL_NS = 100e6;

/**
 * The rate at which one series has lately counted one event. A read can fall between two of the event's
 * turns, and the total would fall behind by all such time if nothing stood in for it.
 */
export class RecentRate {
  private count = 0;
  private ns = 0;
  private instructions = 0;
  /** The target's time since the event was last measured. */
  private unmeasuredNs = 0;

  /** `hasTotal` is true if the series has counted the event before. It missed no time then, so it has no rate yet. */
  constructor(private readonly hasTotal: boolean) {}

  /** Whether the rate is too old to stand for the latest time, or there is none yet. */
  get isStale(): boolean {
    if (this.ns > 0) return this.unmeasuredNs > LONGEST_UNMEASURED_NS;
    return this.unmeasuredNs > (this.hasTotal ? LONGEST_TRIAL_NS : 0);
  }

  /**
   * Learns from a delta, and returns the count for its unscheduled time. `instructions` are the delta's own,
   * or 0 if the event goes by time.
   */
  fill(delta: Counts, counter: number, instructions: number): number {
    const [enabled, running] = [cellOf(delta, counter, ENABLED), cellOf(delta, counter, RUNNING)];
    const unscheduled = cellOf(delta, counter, UNSCHEDULED);
    // The series starts with its first measurement, which also stands for the time before it.
    const earlierNs = this.ns === 0 ? Math.min(this.unmeasuredNs, LONGEST_UNMEASURED_NS) : 0;
    if (running > 0) {
      const measured = cellOf(delta, counter, ESTIMATE) * (running / (enabled - unscheduled));
      this.learn(measured, running, instructions * (running / enabled), enabled + this.unmeasuredNs);
    }
    this.unmeasuredNs = running > 0 ? 0 : this.unmeasuredNs + unscheduled;
    if (this.isStale || this.ns === 0) return 0;
    const share =
      instructions > 0 && this.instructions > 0
        ? (instructions * (unscheduled / enabled)) / this.instructions
        : unscheduled / this.ns;
    return Math.round(this.count * (share + earlierNs / this.ns));
  }

  private learn(count: number, ns: number, instructions: number, elapsedNs: number): void {
    // Sums with and without instructions must not mix.
    const kept = instructions > 0 === this.instructions > 0 ? Math.exp(-elapsedNs / MEMORY_NS) : 0;
    this.count = this.count * kept + count;
    this.ns = this.ns * kept + ns;
    this.instructions = this.instructions * kept + instructions;
  }
}
