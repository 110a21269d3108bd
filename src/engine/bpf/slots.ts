import { addEstimate, blankCounts, type Counts, markIncomplete, resetCounts } from '../counting/counts.js';
import {
  canScaleByInstructions,
  runningByInstructions,
  type ScalingPolicy,
  scalingPolicyOf,
} from '../counting/scaling.js';
import type { EngineContext } from '../engine.js';
import { countersOf, taskGroups } from '../layout.js';
import { type Charge, TIMED_WORD, TIMED_WORDS } from './records.js';

/** The counters that the program reads, in its order, and how its sums become counts. */
export class Slots {
  readonly untimed: readonly number[];
  readonly timed: readonly number[];
  /** The counter in each slot. */
  readonly counters: readonly number[];
  readonly instructionsFirst: boolean;
  /** Whether the CPUs' hardware counts come from the program, which knows each turn and the idle loop. */
  readonly sumsCpus: boolean;
  /** Counters that some CPU has been without since the previous read. */
  missing: readonly number[] = [];
  private readonly scale: ScalingPolicy;
  private readonly scratch: Counts;

  constructor(private readonly context: Pick<EngineContext, 'plan' | 'layout' | 'scheduling'>) {
    const { plan, layout, scheduling } = context;
    const groups = taskGroups(layout);
    const ofKind = (wanted: string): number[] => [
      ...new Set(countersOf(groups.filter(({ kind }) => kind === wanted))),
    ];
    const { instructions } = plan;
    // The program has a clock of its own, which is cheaper than reading `task-clock`.
    this.untimed = ofKind('software').filter((counter) => counter !== plan.cpuTime);
    this.timed = ofKind('core').sort((a, b) => Number(b === instructions) - Number(a === instructions));
    this.counters = [...this.untimed, ...this.timed];
    this.sumsCpus = scheduling !== undefined && this.timed.length > 0;
    this.instructionsFirst = this.sumsCpus && this.timed[0] === instructions;
    this.scale = scalingPolicyOf(context);
    this.scratch = this.blank();
  }

  get words(): number {
    return this.untimed.length + this.timed.length * TIMED_WORDS;
  }

  blank(more: readonly number[] = []): Counts {
    const { plan } = this.context;
    return blankCounts(plan.counters.length, [plan.cpuTime, ...this.counters, ...more]);
  }

  /** Valid until the next call. */
  countsOf(charge: Charge): Counts {
    const { scratch: counts } = this;
    resetCounts(counts);
    addEstimate(counts, this.context.plan.cpuTime, charge.cpuNs);
    let slot = 0;
    for (const counter of this.untimed) addEstimate(counts, counter, charge.word(slot++));
    if (this.timed.length > 0) this.addTimed(counts, charge);
    slot = 0;
    for (const counter of this.counters) if (charge.isUnread(slot++)) markIncomplete(counts, counter);
    for (const counter of this.missing) markIncomplete(counts, counter);
    return counts;
  }

  private addTimed(counts: Counts, charge: Charge): void {
    let at = this.untimed.length;
    const instructions = this.instructionsFirst ? charge.word(at + TIMED_WORD.count) : 0;
    const coverage = charge.word(at + TIMED_WORD.runningNs) / charge.word(at + TIMED_WORD.wantedNs);
    const byInstructions = canScaleByInstructions(instructions, coverage);
    for (const counter of this.timed) {
      const wanted = charge.word(at + TIMED_WORD.wantedNs);
      let running = charge.word(at + TIMED_WORD.runningNs);
      // Some of the instructions ran on cores that lack a partial counter, so those go by time.
      if (byInstructions && running < wanted && !this.context.layout.partial.has(counter)) {
        const duringTurns = charge.word(at + TIMED_WORD.instructionsWhileRunning);
        running = runningByInstructions(wanted, duringTurns, instructions);
      }
      this.scale(counts, counter, charge.word(at + TIMED_WORD.count), wanted, running);
      at += TIMED_WORDS;
    }
  }
}
