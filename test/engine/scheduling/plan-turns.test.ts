import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { planTurns, reserveOf, turnLengthMs } from '../../../src/engine/scheduling/plan-turns.js';

/** Groups of the given sizes on a PMU with this much room. The first `baseCount` are the base. */
function requestFor({ sizes, baseCount, room, bundles = [] }) {
  const all = sizes.map((_, at) => at);
  const sizeOf = (groups) => groups.reduce((sum, at) => sum + sizes[at], 0);
  const fits = (groups) => sizeOf(groups) <= room;
  return { base: all.slice(0, baseCount), others: all.slice(baseCount), bundles, fits, all };
}

const requests = fc
  .record({
    sizes: fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 1, maxLength: 14 }),
    baseCount: fc.nat(4),
    room: fc.nat(12),
    bundles: fc.array(fc.uniqueArray(fc.nat(13), { minLength: 2, maxLength: 4 }), { maxLength: 6 }),
  })
  .map(requestFor);

function forAllPlans(check) {
  fc.assert(
    fc.property(requests, (request) => void check(planTurns(request), request)),
    { seed: 1, numRuns: 2000 },
  );
}

describe('a round of turns', () => {
  test('has every group, and none twice in a turn', () => {
    forAllPlans((turns, { all }) => {
      expect([...new Set(turns.flat())].sort((a, b) => a - b)).toEqual(all);
      for (const turn of turns) expect(new Set(turn).size).toBe(turn.length);
    });
  });

  test('never enables more than fits, but for a group that is alone', () => {
    forAllPlans((turns, { fits }) => {
      for (const turn of turns) expect(turn.length === 1 || fits(turn)).toBe(true);
    });
  });

  test('is one turn when everything fits', () => {
    forAllPlans((turns, { all, fits }) => {
      if (all.length > 1) expect(turns.length === 1).toBe(fits(all));
    });
  });

  test('has the base in every turn if each group fits beside it, and else in at least half', () => {
    forAllPlans((turns, { base, others, fits }) => {
      if (!fits(base)) return;
      const share = turns.filter((turn) => base.every((group) => turn.includes(group))).length / turns.length;
      expect(share).toBeGreaterThanOrEqual(others.every((group) => fits([...base, group])) ? 1 : 0.5);
    });
  });

  test('keeps the most important bundle in one turn if it fits beside the base', () => {
    forAllPlans((turns, { base, others, bundles: [bundle = []], fits }) => {
      const members = bundle.filter((group) => others.includes(group));
      if (!fits([...base, ...members])) return;
      expect(turns.some((turn) => members.every((group) => turn.includes(group)))).toBe(true);
    });
  });

  test.each([
    [6, '01234'],
    [5, '012 034'],
    [4, '012 034'],
    [3, '01 02 03 04'],
    [2, '0 12 0 34'],
  ])('of the default events with room for %d is %s', (room, expected) => {
    const bundles = [
      [1, 2],
      [0, 2],
      [3, 4],
    ];
    const turns = planTurns(requestFor({ sizes: [2, 1, 1, 1, 1], baseCount: 1, room, bundles }));
    expect(turns.map((turn) => turn.join('')).join(' ')).toBe(expected);
  });

  test('gives spare counters to the base groups that have the fewest turns', () => {
    const turns = planTurns(requestFor({ sizes: [2, 2, 2, 1], baseCount: 3, room: 4 }));
    expect(turns.map((turn) => turn.join('')).join(' ')).toBe('01 30 21');
  });
});

test('the reserve applies from four free counters on, and never takes those of the base', () => {
  expect([0, 3, 4, 8].map((free) => reserveOf(free, 1))).toEqual([0, 0, 1, 1]);
  expect([reserveOf(6, 0), reserveOf(6, 3), reserveOf(6, 5)]).toEqual([0, 3, 4]);
});

describe('the length of a turn', () => {
  test('varies by half around its mean, which is shorter in a long round', () => {
    expect([0, 0.5, 1].map((random) => turnLengthMs(2, 10_000, random))).toEqual([250, 500, 750]);
    expect([4, 8, 40, 1000].map((turns) => turnLengthMs(turns, 60_000, 0.5))).toEqual([250, 250, 100, 10]);
  });

  test('lets a whole round pass in a window', () => {
    const cases = [fc.integer({ min: 2, max: 40 }), fc.integer({ min: 800, max: 3_600_000 })];
    fc.assert(
      fc.property(...cases, (turns, windowMs) => turns * turnLengthMs(turns, windowMs, 1) < windowMs),
      { seed: 1 },
    );
  });
});
