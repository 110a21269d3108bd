import type { RawCount } from '../../../engine/counting/raw-count.js';

/** Reads one of the scheduler's times. */
export interface TimeReader {
  /** By place, what has been added since the previous call; undefined where the time does not apply. */
  advance(): Promise<readonly (RawCount | undefined)[]>;
  close?(): void;
}

/** Gives the nanoseconds since its previous call. */
export function stopwatch(): () => number {
  let lastNs = process.hrtime.bigint();
  return () => {
    const startNs = lastNs;
    lastNs = process.hrtime.bigint();
    return Number(lastNs - startNs);
  };
}

/** `ns` is undefined for a time that could not be read. */
export function timedCount(ns: number | undefined, elapsedNs: number): RawCount {
  return { value: ns ?? 0, enabled: elapsedNs, running: ns === undefined ? 0 : elapsedNs };
}
