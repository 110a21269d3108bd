import fc from 'fast-check';
import { expect, test } from 'vitest';
import { localized, numberStyleOf, TextBuffer } from '../../src/stat/output/text.js';

const taken = (out: TextBuffer) => Buffer.from(out.take()).toString();

test.for([
  [{ LANG: 'en_US.UTF-8' }, '1,234,567.89'],
  [{ LANG: 'en_US.UTF-8', LC_NUMERIC: 'de_DE.UTF-8' }, '1.234.567,89'],
  [{ LANG: 'de_DE.UTF-8', LC_ALL: 'C.UTF-8' }, '1234567.89'],
] as const)('numbers under %j', ([environment, expected]) => {
  expect(localized(1234567.89, 2, numberStyleOf(environment))).toBe(expected);
});

test.for([
  [0.5, 0, '0'],
  [1.5, 0, '2'],
  [0.125, 2, '0.12'],
  // These look like ties, but the first double is below its tie and the second above.
  [0.015, 2, '0.01'],
  [0.025, 2, '0.03'],
  [999.9996, 3, '1000.000'],
  [2 ** 63, 0, '9223372036854775808'],
  [-1.25, 1, '-1.2'],
] as const)('%d with %d decimals is rounded as by printf', ([value, decimals, expected]) => {
  const out = new TextBuffer();
  out.number(value, decimals);
  expect(taken(out)).toBe(expected);
});

test('the digits written as bytes are those of the exact way, in any locale and width', () => {
  const values = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.tuple(fc.maxSafeNat(), fc.nat(18)).map(([digits, power]) => digits / 10 ** power),
    fc.tuple(fc.nat(17), fc.integer({ min: -2, max: 2 })).map(([power, off]) => 10 ** power + off / 2),
    fc.nat().map((count) => count / 2000),
  );
  const styles = fc.constantFrom(...['C', 'en_US', 'de_DE', 'fr_FR'].map((LANG) => numberStyleOf({ LANG })));
  const out = new TextBuffer();
  const isExact = fc.property(values, fc.nat(9), fc.nat(24), styles, (value, decimals, width, style) => {
    const expected = localized(value, decimals, style).padStart(width);
    expect([out.number(value, decimals, width, style), taken(out)]).toEqual([expected.length, expected]);
  });
  fc.assert(isExact, { seed: 1, numRuns: 5000 });
});

test('text of any script survives as the buffer grows', () => {
  const out = new TextBuffer();
  const pieces = Array.from(
    { length: 3000 },
    (_, at) => ['plain', 'caf\u00e9', '\u{1f600}'.repeat(at % 7)][at % 3],
  );
  for (const piece of pieces) out.text(piece);
  expect(taken(out)).toBe(pieces.join(''));
});
