import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchText } from '../../src/support/linear-pattern.js';

const found = (match) => match && { all: match[0], ...match.groups };

// Most of these mean something else to RE2, or are errors there.
const CHARACTERS =
  String.raw`a b k S é . \s \S \w \W \d \a \A \z \Q \pL \p{L} \x61 \x{61} \u0061 \u{2} \cJ \c \0 \012 \- \/ 😀
  [😀] [^a] [] [^] [\b] [\d-a] [[a] [\]a] [\S\n] [\1] ] } {,2}`.split(/\s+/);
const LETTERS = [...'aabbkKsSAzQupLxc1-/\\[]{},2 \n\r\v\b\0\x01\x07\u00a0\u2028\u212a\u017féÉ😀\ue000\uffff'];

test('a pattern finds what it finds in JavaScript', () => {
  const count = fc.constantFrom('', '', '*', '+', '?', '*?', '+?', '{2}', '{01,2}');
  const item = fc.oneof(
    { weight: 8, arbitrary: fc.tuple(fc.constantFrom(...CHARACTERS), count).map((parts) => parts.join('')) },
    fc.constantFrom('^', '$', '\\b', '\\B', '|'),
  );
  const items = fc.array(item, { maxLength: 2 }).map((parts) => parts.join(''));
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...LETTERS) }), { minLength: 30, maxLength: 30 });
  fc.assert(
    fc.property(items, items, fc.constantFrom('', 'i'), texts, (before, inside, flags, samples) => {
      const source = `${before}(?<name>${inside})x*`;
      // A count after a count, as in \u{2}+, is no pattern.
      fc.pre(!/\{(2|61)\}[*+{]/.test(source));
      const pattern = new RegExp(source, flags);
      expect(samples.map((text) => found(matchText(pattern, text)))).toEqual(
        samples.map((text) => found(pattern.exec(text))),
      );
    }),
    { numRuns: 400 },
  );
});

test.each([
  [/^(?!kworker)\w+/, 'kworker'],
  [/(?<name>\w+)(?=\.jar)/, 'java app.jar'],
  [/(?<=-jar )(?<name>\S+)/, 'java -jar app'],
  [/(\w+) \1/, 'sh go go'],
  [/(?<name>\w+) \k<name>/, 'sh go go'],
  [/^a{1001}$/, 'a'.repeat(1001)],
  [/(?:(?<name>a)|b)+/, 'ab'],
  [/(?:(?<name>a)?b)+/, 'abb'],
  [/(?<name>(?:.*?|b)*)/, 'baab'],
])('%s, which RE2 cannot run, keeps its meaning', (pattern, text) => {
  expect(found(matchText(pattern, text))).toEqual(found(pattern.exec(text)));
});

test.each([/^(\w+ ?)+$/i, /^(?:(?<word>\w+)\s?)+$/, /^(.+)+\d$/])('%s does not backtrack', (pattern) => {
  expect(matchText(pattern, `${'a'.repeat(5000)}😀\r!`)).toBeNull();
});
