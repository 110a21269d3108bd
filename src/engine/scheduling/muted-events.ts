import { genericNameOf } from '../../events/identity.js';
import { type EngineContext, isChosenCpusOnly } from '../context.js';
import { coverageOf, estimateOf, sumOf } from '../counting/counts.js';
import type { Reading } from '../reading.js';

/** No host runs this many instructions without one of each of these events. */
const EVIDENCE = 50e6;
/** A few tasks or CPUs can go for far longer without a miss, so their work counts for this much less. */
const WEIGHT_OF_A_PART = 0.01;
const ALWAYS_HAPPENING =
  /^(cycles|instructions|cache-(references|misses)|branches|branch-misses|LLC-load-misses)$/;

interface Watched {
  /** The counter that shows work being done: instructions, or cycles for instructions themselves. */
  readonly witness: number;
  /** The witness's count during the event's time on the PMU, since the event last moved. */
  workWhileZero: number;
  hasCounted: boolean;
}

/** Finds the events that open, run and count nothing, as those do that a hypervisor filters. */
export class MutedEvents {
  private readonly watched = new Map<number, Watched>();

  constructor(private readonly context: EngineContext) {
    const { cycles, instructions } = context.plan;
    context.plan.counters.forEach(({ event }, counter) => {
      const attributes = event?.encodings[0]?.attributes;
      // On Zen the cache screen gives a generic name to a raw event.
      const name = (event && genericNameOf(event)) ?? event?.label ?? '';
      const witness = name === 'instructions' ? cycles : instructions;
      // An event of guests alone, or of the kernel alone, can be a true zero.
      if (!ALWAYS_HAPPENING.test(name) || attributes?.excludeUser || attributes?.excludeHost) return;
      if (witness !== undefined) this.watched.set(counter, { witness, workWhileZero: 0, hasCounted: false });
    });
  }

  has(counter: number): boolean {
    return (this.watched.get(counter)?.workWhileZero ?? 0) > EVIDENCE;
  }

  update({ cpus, cgroups, processes, threads }: Reading): void {
    const isHostWide = cpus.length > 0 && !isChosenCpusOnly(this.context.wanted);
    const targets = cpus.length > 0 ? cpus : [...cgroups, ...processes.tasks, ...threads.tasks];
    const sum = sumOf(targets, this.context.plan.counters.length);
    for (const [counter, watched] of this.watched) {
      const work = estimateOf(sum, watched.witness) * coverageOf(sum, counter) || 0;
      if (estimateOf(sum, counter) > 0) Object.assign(watched, { workWhileZero: 0, hasCounted: true });
      else if (isHostWide) watched.workWhileZero += work;
      // In a part of the host, only an event that has never moved is suspect.
      else if (!watched.hasCounted) watched.workWhileZero += work * WEIGHT_OF_A_PART;
    }
  }
}
