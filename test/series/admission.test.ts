import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { activityAt, admit, expire } from '../../src/series/admission.js';

const NOW = 1_000_000;
const SEED = { seed: 1, numRuns: 300 };
const busy = (ms: number, agoMs = 0) => ({ activityNs: ms * 1e6, activityMs: NOW - agoMs });
const activities = fc.array(
  fc.tuple(fc.nat(2000), fc.nat(300_000)).map((pair) => busy(...pair)),
  { maxLength: 12 },
);
const score = (series) => activityAt(series, NOW);

test('activity halves each minute', () => {
  expect([0, 60_000, 180_000].map((agoMs) => score(busy(800, agoMs)))).toEqual([800e6, 400e6, 100e6]);
});

describe('admission', () => {
  const forAll = (check) =>
    fc.assert(
      fc.property(activities, activities, fc.integer({ min: 1, max: 10 }), (holders, candidates, max) => {
        const { admitted, displaced } = admit(holders, candidates, max, NOW);
        const kept = holders.filter((series) => !displaced.includes(series));
        const refused = candidates.filter((series) => !admitted.includes(series));
        check({ holders, candidates, max, admitted, displaced, kept, refused });
      }),
      SEED,
    );

  test('fills the budget and never exceeds it', () => {
    forAll(({ holders, candidates, max, admitted, kept }) =>
      expect(kept.length + admitted.length).toBe(Math.min(max, holders.length + candidates.length)),
    );
  });

  test('takes the busiest candidates, and displaces the idlest holders', () => {
    forAll(({ admitted, displaced, kept, refused }) => {
      expect(Math.min(...admitted.map(score))).toBeGreaterThanOrEqual(Math.max(...refused.map(score)));
      expect(Math.min(...kept.map(score))).toBeGreaterThanOrEqual(Math.max(...displaced.map(score)));
    });
  });

  test('is stable: those that it displaced do not win their places back', () => {
    forAll(({ max, admitted, displaced, kept }) =>
      expect(admit([...kept, ...admitted], displaced, max, NOW)).toEqual({ admitted: [], displaced: [] }),
    );
  });

  test.each([
    [busy(100), 210, false],
    [busy(100), 211, true],
    [busy(0), 10, false],
    [busy(0), 11, true],
    [busy(1600, 240_000), 211, true],
  ])('lets %o be displaced by %d ms: %s', (holder, ms, displaces) => {
    expect(admit([holder], [busy(ms)], 1, NOW).displaced).toEqual(displaces ? [holder] : []);
  });
});

describe('expiry', () => {
  const agesOf = (ages: number[], retentionMs: number, max: number) => {
    const { expired, evicted } = expire(
      ages.map((age) => ({ endedMs: NOW - age })),
      retentionMs,
      max,
      NOW,
    );
    return [expired, evicted].map((all) => all.map(({ endedMs }) => NOW - endedMs));
  };

  test('drops a series when its retention is over, but not in the read in which it ends', () => {
    expect(agesOf([99, 100, 0, 101], 100, 9)).toEqual([[101, 100], []]);
    expect(agesOf([0, 1], 0, 0)).toEqual([[1], []]);
  });

  test('drops the oldest to keep the bound', () => {
    expect(agesOf([10, 500, 30, 0, 20], 100, 2)).toEqual([[500], [30, 20]]);
    expect(agesOf([10, 20], 100, Infinity)).toEqual([[], []]);
  });

  test('leaves no more than the bound, or than have just ended', () => {
    fc.assert(
      fc.property(fc.array(fc.nat(20)), fc.nat(20), fc.nat(10), (ages, retentionMs, max) => {
        const left = ages.length - agesOf(ages, retentionMs, max).flat().length;
        const justEnded = ages.filter((age) => age === 0).length;
        const retained = ages.filter((age) => age === 0 || age < retentionMs).length;
        expect(left).toBe(Math.max(justEnded, Math.min(max, retained)));
      }),
      SEED,
    );
  });
});
