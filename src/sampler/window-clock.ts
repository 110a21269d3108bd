import { messageOf } from '../support/errors.js';
import type { Log } from '../support/log.js';
import type { Sampler } from './sampler.js';

// Short, so that gauges appear soon after the start.
const FIRST_WINDOW_MS = 1000;

/** Closes a window at every interval, without drift. Returns the function that stops it. */
export function startWindowClock(
  sampler: Pick<Sampler, 'closeWindow'>,
  intervalMs: number,
  log: Log,
  { keepsAlive = true } = {},
): () => void {
  let dueMs = performance.now() + Math.min(FIRST_WINDOW_MS, intervalMs);
  let timer: NodeJS.Timeout | undefined = schedule();

  function schedule(): NodeJS.Timeout {
    const next = setTimeout(tick, dueMs - performance.now());
    return keepsAlive ? next : next.unref();
  }

  async function tick(): Promise<void> {
    await sampler
      .closeWindow()
      .catch((error) => log.error('cannot read the counters', { error: messageOf(error) }));
    if (!timer) return;
    const nowMs = performance.now();
    // After a stall, a whole window follows instead of a burst of short ones.
    dueMs = (nowMs - dueMs > intervalMs / 2 ? nowMs : dueMs) + intervalMs;
    timer = schedule();
  }

  return () => {
    clearTimeout(timer);
    timer = undefined;
  };
}
