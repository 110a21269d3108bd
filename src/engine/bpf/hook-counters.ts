import { WAIT_HISTOGRAM_WIDTH } from '../../events/wait-histogram.js';
import { waitCounter } from '../accounted/mode-times.js';
import type { CountedKind, EngineContext } from '../context.js';
import {
  addEstimate,
  blankCounts,
  CELLS,
  type Counts,
  ESTIMATE,
  markIncomplete,
} from '../counting/counts.js';
import {
  canScaleByInstructions,
  runningByInstructions,
  type ScalingPolicy,
  scalingPolicyOf,
} from '../counting/scaling.js';
import { countersOf, type GroupLayout } from '../probe/layout.js';
import type { Charge } from './charge.js';
import {
  FIXED_WORD,
  FIXED_WORDS,
  HISTOGRAM_WORDS,
  type ProgramSettings,
  type Sums,
  TIMED_WORD,
  TIMED_WORDS,
} from './records.js';
import { type FieldCounter, fieldCountersOf } from './task-fields.js';

/**
 * A loss that the program did not see may have fallen on any task. Beyond this the exporter leaves the time
 * unmeasured, since a task that ran only then would get a count of zero.
 */
const LEAST_RUNNING_SHARE = 0.9;

/** The counters that the program reads, in its order, and how its sums become counts. */
export class HookCounters {
  /** The perf events to open on each CPU. */
  readonly groups: readonly GroupLayout[];
  /** The counters that come from tasks' own fields. */
  readonly fields: readonly FieldCounter[];
  readonly untimed: readonly number[];
  readonly timed: readonly number[];
  /** The counter in each position. */
  readonly counters: readonly number[];
  readonly instructionsFirst: boolean;
  /** Whether the CPUs' hardware counts are the program's sums, which know each turn and the idle loop. */
  readonly sumsCpus: boolean;
  /** Whether it gives the wait for a CPU, or a stall. */
  readonly countsWaits: boolean;
  /** Who has a histogram of waits. */
  readonly histograms: ProgramSettings['histograms'];
  /** Counters that some CPU has been without since the previous read. */
  missing: readonly number[] = [];
  /** With more time than this on isolated CPUs since the previous read, an owner's perf events are unknown. */
  mostIsolatedNs = 0;
  /** Where the program reads no times: by counter, how much of the time that it took for running really was. */
  runningShares: ReadonlyMap<number, number> = new Map();
  private readonly scale: ScalingPolicy;
  private readonly scratch: Counts;
  private readonly histogram = new Float64Array(WAIT_HISTOGRAM_WIDTH);
  private readonly zeros: Counts;
  /** Pairs of a word that is added as it is, and the cell that it is added to. */
  private readonly plainWords: Int32Array;

  constructor(private readonly context: Pick<EngineContext, 'plan' | 'layout' | 'scheduling' | 'wanted'>) {
    const { plan, scheduling, wanted } = context;
    const { instructions } = plan;
    const { fields, groups } = fieldCountersOf(context);
    this.groups = groups;
    this.fields = fields;
    this.countsWaits = fields.some(({ counter }) => plan.counters[counter]?.event?.accounted);
    const kinds = waitCounter(context) === undefined ? [] : (wanted.waitHistograms ?? []);
    this.histograms = kinds.some((kind) => kind !== 'cpus') ? 'owners' : kinds.length > 0 ? 'cpus' : 'none';
    const ofKind = (wanted: string): number[] => [
      ...new Set(countersOf(groups.filter(({ kind }) => kind === wanted))),
    ];
    // The program has a clock of its own, which is cheaper than reading `task-clock`.
    this.untimed = ofKind('software').filter((counter) => counter !== plan.cpuTime);
    this.timed = ofKind('core').sort((a, b) => Number(b === instructions) - Number(a === instructions));
    this.counters = [...this.untimed, ...this.timed];
    this.sumsCpus = scheduling !== undefined && this.timed.length > 0;
    this.instructionsFirst = this.sumsCpus && this.timed[0] === instructions;
    this.scale = scalingPolicyOf(context);
    this.scratch = this.blank();
    this.zeros = this.blank();
    const plain = [
      { counter: plan.cpuTime, words: [FIXED_WORD.cpuNs] },
      ...fields,
      ...this.untimed.map((counter, position) => ({ counter, words: [FIXED_WORDS + position] })),
    ];
    this.plainWords = Int32Array.from(
      plain.flatMap(({ counter, words }) => words.flatMap((word) => [word, counter * CELLS + ESTIMATE])),
    );
  }

  get words(): number {
    return this.histogramAt + (this.histograms === 'owners' ? HISTOGRAM_WORDS : 0);
  }

  /** The word of a charge at which its histogram begins. */
  private get histogramAt(): number {
    return FIXED_WORDS + this.untimed.length + this.timed.length * TIMED_WORDS;
  }

  /** Every counter that the program gives. */
  get all(): number[] {
    return [this.context.plan.cpuTime, ...this.fields.map(({ counter }) => counter), ...this.counters];
  }

  blank(more: readonly number[] = []): Counts {
    return blankCounts(this.context.plan.counters.length, [...this.all, ...more]);
  }

  /** Valid until the next call. The timed counters leave out the time in which their reads were skipped. */
  countsOf(sums: Sums): Counts {
    const { scratch: counts, plainWords } = this;
    counts.set(this.zeros);
    for (let at = 0; at < plainWords.length; at += 2) {
      const cell = plainWords[at + 1] ?? 0;
      counts[cell] = (counts[cell] ?? 0) + sums.word(plainWords[at] ?? 0);
    }
    if (this.counters.length > 0 || this.missing.length > 0) this.addPerfEvents(counts, sums);
    return counts;
  }

  hasHistogramsFor(kind: CountedKind): boolean {
    return this.histograms !== 'none' && this.context.wanted.waitHistograms?.includes(kind) === true;
  }

  /** Valid until the next call. */
  histogramOf(charge: Charge): Float64Array {
    charge.readHistogram(this.histogramAt, this.histogram);
    return this.histogram;
  }

  addFields(counts: Counts, sums: Sums): void {
    for (const { counter, words } of this.fields) {
      for (const word of words) addEstimate(counts, counter, sums.word(word));
    }
  }

  private addPerfEvents(counts: Counts, sums: Sums): void {
    if (this.timed.length > 0) this.addTimed(counts, sums);
    let position = 0;
    for (const counter of this.counters) if (sums.isUnread(position++)) markIncomplete(counts, counter);
    for (const counter of this.missing) markIncomplete(counts, counter);
    this.addIsolatedTime(counts, sums.word(FIXED_WORD.isolatedNs));
  }

  /** A little time on an isolated CPU, as kernel threads have, is like time between two turns. */
  private addIsolatedTime(counts: Counts, ns: number): void {
    if (ns === 0) return;
    for (const counter of this.timed) addEstimate(counts, counter, 0, ns, 0, ns);
    for (const counter of ns > this.mostIsolatedNs ? this.counters : this.untimed)
      markIncomplete(counts, counter);
  }

  private runningShareOf(counter: number): number {
    const share = this.runningShares.get(counter) ?? 1;
    // stat scales whatever the kernel's multiplexing leaves it, as perf does.
    return share < LEAST_RUNNING_SHARE && this.context.scheduling ? 0 : share;
  }

  private addTimed(counts: Counts, sums: Sums): void {
    let at = FIXED_WORDS + this.untimed.length;
    const instructions = this.instructionsFirst ? sums.word(at + TIMED_WORD.count) : 0;
    const coverage =
      (sums.word(at + TIMED_WORD.runningNs) * this.runningShareOf(this.timed[0] ?? -1)) /
      sums.word(at + TIMED_WORD.wantedNs);
    const byInstructions = canScaleByInstructions(instructions, coverage);
    for (const counter of this.timed) {
      const wanted = sums.word(at + TIMED_WORD.wantedNs);
      let running = sums.word(at + TIMED_WORD.runningNs);
      // Some of the instructions ran on cores that lack a partial counter, so those go by time.
      if (byInstructions && running < wanted && !this.context.layout.partial.has(counter)) {
        const duringTurns = sums.word(at + TIMED_WORD.instructionsWhileRunning);
        running = runningByInstructions(wanted, duringTurns, instructions);
      }
      running *= this.runningShareOf(counter);
      this.scale(counts, counter, sums.word(at + TIMED_WORD.count), wanted, running);
      at += TIMED_WORDS;
    }
  }
}
