import {
  addCounts,
  addEstimate,
  type Counts,
  cellOf,
  ENABLED,
  estimateOf,
  RUNNING,
} from '../counting/counts.js';
import { withUnscheduled } from '../counting/scaling.js';
import type { CpuReport } from './cpu-report.js';
import type { HookCounters } from './hook-counters.js';
import { FIXED_WORD, type Sums } from './records.js';

/**
 * A counter stands still while a read traps to a hypervisor, and runs on for the rest of the read. That rest is
 * not known, so each of these shares of the reads' time is tried.
 */
const COUNTED_SHARES = Array.from({ length: 11 }, (_, tenths) => tenths / 10);

interface Scaling {
  readonly countedShare: number;
  readonly factor: number;
}

/** What an owner would have counted in its skipped time at its measured rate. NaN if it has no rate. */
function atOwnRate(sums: Sums, counts: Counts, counter: number, countedShare: number): number {
  const measuredNs = sums.word(FIXED_WORD.measuredNs);
  const readsNs = cellOf(counts, counter, ENABLED) - measuredNs;
  const ns = cellOf(counts, counter, RUNNING) > 0 ? measuredNs + readsNs * countedShare : 0;
  return ns > 0 ? (estimateOf(counts, counter) * sums.word(FIXED_WORD.skippedNs)) / ns : Number.NaN;
}

/**
 * Estimates what each owner counted in one period while --overhead.max kept the hook from reading: its measured
 * rate times its CPU time then. The CPUs' counts for that time are exact, and the estimates are scaled to add up
 * to them.
 */
export class SkippedReads {
  private readonly scalings = new Map<number, Scaling>();

  constructor(
    private readonly hook: HookCounters,
    charges: Iterable<Sums>,
    reports: readonly CpuReport[],
  ) {
    const hasSkipped = (sums: Sums): boolean => sums.word(FIXED_WORD.skippedNs) > 0;
    if (!reports.some(({ tasks, idle }) => hasSkipped(tasks) || hasSkipped(idle))) return;
    const exact = hook.blank();
    for (const { skipped } of reports) addCounts(exact, hook.countsOf(skipped));
    const owners = [...charges, ...reports.map(({ idle }) => idle)]
      .filter(hasSkipped)
      .map((sums) => ({ sums, counts: hook.countsOf(sums).slice() }));
    const tasksNs = reports.reduce((sum, { tasks }) => sum + tasks.word(FIXED_WORD.skippedNs), 0);
    const idleLoops = new Set(reports.map(({ idle }) => idle));

    for (const counter of hook.timed) {
      const scalings = COUNTED_SHARES.map((countedShare) => {
        let [estimate, unknownNs] = [0, 0];
        for (const { sums, counts } of owners) {
          const count = atOwnRate(sums, counts, counter, countedShare);
          if (!Number.isNaN(count)) estimate += count;
          else if (!idleLoops.has(sums)) unknownNs += sums.word(FIXED_WORD.skippedNs);
        }
        // Tasks that were never measured keep their part of the total, by their time.
        const total = withUnscheduled(exact, counter) * (1 - (unknownNs / tasksNs || 0));
        return { countedShare, factor: total > 0 && estimate > 0 ? total / estimate : 1 };
      });
      const [best] = scalings.sort((a, b) => Math.abs(Math.log(a.factor)) - Math.abs(Math.log(b.factor)));
      if (best) this.scalings.set(counter, best);
    }
  }

  /** An owner's counts for all of its time. Valid until the next call. */
  countsOf(sums: Sums): Counts {
    const counts = this.hook.countsOf(sums);
    const skippedNs = this.scalings.size > 0 ? sums.word(FIXED_WORD.skippedNs) : 0;
    if (skippedNs === 0) return counts;
    for (const [counter, { countedShare, factor }] of this.scalings) {
      const count = Math.round(atOwnRate(sums, counts, counter, countedShare) * factor);
      addEstimate(counts, counter, count || 0, skippedNs, 0, Number.isNaN(count) ? skippedNs : 0);
    }
    return counts;
  }
}
