import type { GroupLayout } from '../probe/layout.js';
import { Group } from './group.js';

/** A group of an engine, which the counter scheduler may switch. Its counts are those since `clear`. */
export class OpenGroup extends Group {
  /** The target's instructions during this group's turns, and the target's time in which they ran. */
  instructionsDuringTurns = 0;
  turnsNs = 0;
  /** The target's time since this group last ran. */
  unmeasuredNs = 0;
  isEnabled = false;
  /** Whether it has been disabled at any time since `clear`, so that `enabledNs` is not all of the time. */
  wasDisabled = false;
  /** Whether the last read failed, so that the next one covers more than one interval. */
  failed = false;

  constructor(
    handle: number,
    readonly layout: GroupLayout,
  ) {
    super(handle, layout.counters.length);
  }

  clear(): void {
    this.counts.fill(0);
    this.enabledNs = 0;
    this.runningNs = 0;
    this.instructionsDuringTurns = 0;
    this.turnsNs = 0;
    this.wasDisabled = !this.isEnabled;
  }

  /**
   * The target's instructions while this group ran. The target goes on between the call that switches the
   * group and the read of its instructions, so a turn is longer than the group's own time.
   */
  get instructionsWhileRunning(): number {
    return this.turnsNs > 0 ? this.instructionsDuringTurns * (this.runningNs / this.turnsNs) : 0;
  }

  /** Most targets have not run since the last read. */
  protected override skipsIdleReads(): boolean {
    return !this.failed;
  }
}
