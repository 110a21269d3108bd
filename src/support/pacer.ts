import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 10;
// Reading the clock costs more than a short step does.
const STEPS_PER_LOOK = 16;
const RANGE = 512;

/** Lets the event loop run during a long loop: `if (pacer.isDue()) await pacer.rest()` after each step. */
export class Pacer {
  private deadlineMs = performance.now() + SLICE_MS;
  private steps = 0;

  get isLate(): boolean {
    return performance.now() >= this.deadlineMs;
  }

  isDue(): boolean {
    return this.steps++ % STEPS_PER_LOOK === 0 && this.isLate;
  }

  async rest(): Promise<void> {
    await setImmediate();
    this.deadlineMs = performance.now() + SLICE_MS;
  }
}

/**
 * For what runs for every target at every read. `work` should call one plain method with the loop in it, which V8
 * compiles at far less cost than a loop that awaits.
 */
export async function inRanges(length: number, work: (from: number, to: number) => void): Promise<void> {
  const pacer = new Pacer();
  for (let from = 0; from < length; from += RANGE) {
    if (from > 0 && pacer.isLate) await pacer.rest();
    work(from, Math.min(length, from + RANGE));
  }
}

/** For steps that may each take long, as with a file to read. */
export async function forEachPaced<Item>(items: Iterable<Item>, visit: (item: Item) => void): Promise<void> {
  const pacer = new Pacer();
  for (const item of items) {
    visit(item);
    if (pacer.isDue()) await pacer.rest();
  }
}
