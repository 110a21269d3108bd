import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 10;
// Reading the clock costs more than a short step does.
const STEPS_PER_LOOK = 16;

/** Lets the event loop run during a long loop: `if (pacer.isDue()) await pacer.rest()` after each step. */
export class Pacer {
  private deadlineMs = performance.now() + SLICE_MS;
  private steps = 0;

  isDue(): boolean {
    return this.steps++ % STEPS_PER_LOOK === 0 && performance.now() >= this.deadlineMs;
  }

  async rest(): Promise<void> {
    await setImmediate();
    this.deadlineMs = performance.now() + SLICE_MS;
  }
}

/**
 * Do not use this for what runs for every target at every read. V8 drops the optimised code of a short-lived
 * closure at each full collection, and then has to compile it again.
 */
export async function forEachPaced<Item>(items: Iterable<Item>, visit: (item: Item) => void): Promise<void> {
  const pacer = new Pacer();
  for (const item of items) {
    visit(item);
    if (pacer.isDue()) await pacer.rest();
  }
}
