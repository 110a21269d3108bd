import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BusyClock } from '../../../src/engine/accounted/busy-clock.js';
import { blankCounts, cellOf, ESTIMATE } from '../../../src/engine/counting/counts.js';
import { OpenGroup } from '../../../src/engine/counting/open-group.js';
import { knownCount, scaleEachInterval } from '../../../src/engine/counting/scaling.js';

const SEED = { seed: 1 };

function deltaBetween(...readings: [value: bigint, enabled: bigint, running: bigint][]) {
  const group = new OpenGroup(1, { pmu: 'cpu', kind: 'core', cpus: undefined, counters: [0], events: [] });
  const deltas = readings.map(([value, enabled, running]) => {
    const delta = blankCounts(1, [0]);
    group.clear();
    group.decode(new Uint32Array(BigUint64Array.of(1n, enabled, running, value).buffer), 0);
    scaleEachInterval(delta, 0, group.counts[0], group.enabledNs, group.runningNs);
    return delta;
  });
  return deltas[deltas.length - 1];
}

describe('scaling', () => {
  test('an interval with no time on the PMU adds nothing and is not known', () => {
    const delta = deltaBetween([0n, 1_000_000_000n, 0n]);
    expect(cellOf(delta, 0, ESTIMATE)).toBe(0);
    expect(knownCount(delta, 0)).toBeNaN();
  });

  test('a short sample is not scaled up to a long interval, but a millisecond is, and a short sample to a short one', () => {
    expect(knownCount(deltaBetween([0n, 117_000_000n, 40_000n]), 0)).toBeNaN();
    expect(knownCount(deltaBetween([10n, 117_000_000n, 1_000_000n]), 0)).toBe(1170);
    expect(knownCount(deltaBetween([10n, 160_000n, 40_000n]), 0)).toBe(40);
  });

  test('a part that missed the PMU is taken at the rate of the others, unless they are only a short sample', () => {
    const sumOf = (...parts) => {
      const counts = blankCounts(1);
      for (const part of parts) scaleEachInterval(counts, 0, ...part);
      return knownCount(counts, 0);
    };
    expect(sumOf([0, 6e6, 0], [100, 2e6, 1e6])).toBe(800);
    expect(sumOf([0, 100e6, 0], [100, 50e3, 50e3])).toBeNaN();
  });

  test('an interval is scaled by its own times, not by those since the start', () => {
    expect(knownCount(deltaBetween([1000n, 100n, 100n], [1250n, 200n, 125n]), 0)).toBe(1000);
  });

  test('deltas are exact past 2^53', () => {
    const raw = fc.bigInt({ min: 0n, max: 2n ** 63n - 2n ** 53n });
    fc.assert(
      fc.property(raw, fc.maxSafeNat(), (start, step) => {
        const delta = deltaBetween([start, 1n, 1n], [start + BigInt(step), 2n, 2n]);
        expect(knownCount(delta, 0)).toBe(step);
      }),
      SEED,
    );
  });

  test('a count that wraps at 2^64 gives its true delta', () => {
    const steps = [2n ** 62n, 2n ** 63n, 3n * 2n ** 62n, 2n ** 64n - 5n, 7n];
    const readings = steps.map((value, at) => [value, BigInt(at + 1), BigInt(at + 1)]);
    expect(knownCount(deltaBetween(...readings), 0)).toBe(12);
  });

  test('a reading that dips is not counted twice when it recovers', () => {
    expect(knownCount(deltaBetween([100n, 1n, 1n], [60n, 2n, 2n], [110n, 3n, 3n]), 0)).toBe(10);
  });

  test('an estimate is finite and, once the event has run for a millisecond, at least the raw count', () => {
    fc.assert(
      fc.property(fc.nat(), fc.nat(), fc.nat(), (raw, enabled, running) => {
        const counts = blankCounts(1);
        scaleEachInterval(counts, 0, raw, enabled, running);
        const estimate = cellOf(counts, 0, ESTIMATE);
        expect(Number.isFinite(estimate)).toBe(true);
        expect(estimate).toBeGreaterThanOrEqual(running >= 1e6 ? raw : 0);
      }),
      SEED,
    );
  });
});

describe("a CPU's busy time", () => {
  const times = (idleMs: number, userMs = 0) => ({ idleNs: idleMs * 1e6, userNs: userMs * 1e6, systemNs: 0 });

  test('is what idle time leaves, and never goes back when idle time is rounded', () => {
    const clock = new BusyClock(times(5000), 0);
    expect(clock.advance(times(5750, 240), 1000)).toBe(250e6);
    expect(clock.advance(times(6760, 240), 2000)).toBe(0);
    expect(clock.advance(times(7650, 340), 3000)).toBe(100e6);
  });

  test('does not grow while /proc/stat stands still', () => {
    expect(new BusyClock(times(5000), 0).advance(times(5000), 1000)).toBe(0);
  });
});
