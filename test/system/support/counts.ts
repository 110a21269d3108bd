import { expect } from 'vitest';
import { type Machine, shell } from '../../support/machine.js';
import { type Metrics, type Selector, seriesKey } from '../../support/prometheus-text.js';

/** How much one series rose between two scrapes. It must be in both. */
export function increase(before: Metrics, after: Metrics, name: string, selector: Selector = {}) {
  const [from, to] = [before, after].map((metrics) => metrics.value(name, selector));
  if (from === undefined || to === undefined) {
    throw new Error(
      `${name}${JSON.stringify(selector)} is missing from a scrape: it went from ${from} to ${to}`,
    );
  }
  return to - from;
}

/** How much all its series rose. One whose retention ran out between the scrapes takes nothing from that. */
export function increaseOfAll(before: Metrics, after: Metrics, name: string) {
  const earlier = new Map(before.samples(name).map((sample) => [seriesKey(sample), sample.value]));
  return after
    .samples(name)
    .reduce((sum, sample) => sum + sample.value - (earlier.get(seriesKey(sample)) ?? 0), 0);
}

export function expectWithin(percent: number, actual: number, expected: number, what = 'the count') {
  const message = `${what} is ${actual}, and should be ${expected} within ${percent}%`;
  expect(Math.abs(actual - expected), message).toBeLessThanOrEqual((expected * percent) / 100);
}

export function expectNoCounterFell(scrapes: Metrics[]) {
  const latest = new Map<string, number>();
  for (const { families } of scrapes) {
    for (const { type, samples } of families.values()) {
      for (const sample of type === 'counter' ? samples : []) {
        const key = seriesKey(sample);
        expect(sample.value, key).toBeGreaterThanOrEqual(latest.get(key) ?? 0);
        latest.set(key, sample.value);
      }
    }
  }
  expect(latest.size).toBeGreaterThan(0);
}

export async function stolenTicks(machine: Machine) {
  return Number((await shell(machine, 'head -n 1 /proc/stat')).split(/ +/)[8]);
}
