/** A count as the kernel gives it: not scaled, with its times in nanoseconds. */
export interface RawCount {
  readonly value: number;
  readonly enabled: number;
  readonly running: number;
}

export const NOT_COUNTED: RawCount = { value: 0, enabled: 0, running: 0 };

export function addRawCounts(a: RawCount, b: RawCount): RawCount {
  return { value: a.value + b.value, enabled: a.enabled + b.enabled, running: a.running + b.running };
}

/**
 * Adds a task's counts on two kinds of core. The task is on one kind at a time, so the counters share one
 * enabled time, and each runs for a part of it.
 */
export function addCoreKinds(a: RawCount, b: RawCount): RawCount {
  const running = a.running + b.running;
  return { value: a.value + b.value, enabled: Math.max(a.enabled, b.enabled, running), running };
}
