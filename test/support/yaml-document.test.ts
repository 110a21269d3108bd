import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { UsageError } from '../../src/support/errors.js';
import { parseYaml, validateYaml } from '../../src/support/yaml-document.js';

test('finds the line of a path, through aliases, or of its nearest ancestor', () => {
  const document = parseYaml('# note\na: &x\n  b:\n    - 1\n    - 2\nc: *x\nd:\n  <<: *x\n', 'f');
  expect(document.value).toEqual({ a: { b: [1, 2] }, c: { b: [1, 2] }, d: { b: [1, 2] } });
  const paths = [['a'], ['a', 'b', 1], ['c', 'b'], ['d', 'none'], []];
  expect(paths.map((path) => String(document.placeOf(path)))).toEqual(['f:2', 'f:5', 'f:3', 'f:7', 'f:2']);
});

const multiplying = Array.from(
  { length: 9 },
  (_, n) => `k${n}: &a${n} [${(n ? `*a${n - 1},` : '1,').repeat(9)}]`,
);

test.each([
  ['a repeated key', 'a: 1\nb: 2\na: 3', /^f:3: the key "a" is given twice.*"a: 3"/],
  ['a tab', 'a:\n\tb: 1', /^f:2: Tabs/],
  ['two documents', 'a: 1\n---\nb: 2', /^f:2: a second document/],
  ['an unknown tag', 'a: !secret x', /^f:1: Unresolved tag/],
  ['a dangling alias', 'a: &base 1\nb: *bsae', /^f:2: .*did you mean "base"/],
  ['a loop', 'a: &a [*a]', /inside its own anchor/],
  ['aliases that multiply', multiplying.join('\n'), /limit of 100000 values/],
  ['too many aliases', `a: &a 1\nb: [${'*a,'.repeat(1001)}]`, /limit of 1000 aliases/],
  ['a no-break space', 'a:\xa01\nb: 2', /no-break space/],
  ['a flood of tokens', '#\n'.repeat(100_001), /limit of 200000 YAML tokens/],
  ['deep brackets', '['.repeat(100_000), /limit of 64 levels/],
  ['deep lists', '- '.repeat(100_000), /limit of 64 levels/],
])('refuses %s', (_, text, message) => expect(() => parseYaml(text, 'f')).toThrow(message));

const schema = z.strictObject({
  engine: z.enum(['auto', 'perf']).optional(),
  web: z.strictObject({ address: z.string(), port: z.number().max(9).optional() }).optional(),
  rules: z.array(z.union([z.string(), z.strictObject({ match: z.string() })])).default([]),
});

test.each([
  ['engine: pref', 'f:1: engine must be one of auto, perf, not "pref"; did you mean "perf"?'],
  [
    'web:\n  adress: x',
    'f:2: unknown key "adress" in web; did you mean "address"?\nf:1: web.address is missing',
  ],
  ['web:\n  address: [1]', 'f:2: web.address must be text, not a list'],
  ['web: {address: x, port: 10}', '(found 10)'],
  ['rules:\n  - a\n  - 3', 'f:3: rules[1] must be text or keys with values, not 3'],
  ['rules:\n  - mach: a', 'f:2: unknown key "mach" in rules[0]; did you mean "match"?'],
  ['zzz: 1', 'f:1: unknown key "zzz"; the keys here are engine, web, rules'],
  ['__proto__: 1', 'f:1: unknown key "__proto__"'],
])('explains %j', (text, message) =>
  expect(() => validateYaml(parseYaml(text, 'f'), schema)).toThrow(message),
);

test('any text parses or is refused as a usage error', () => {
  const piece = fc.constantFrom(...'a:-[]{},"#|?!\n \t', '&a ', '*a', '<<: ', ': ', '- ');
  fc.assert(
    fc.property(fc.string({ unit: piece }), (text) => {
      try {
        return /^f:[1-9]\d*$/.test(parseYaml(text, 'f').placeOf(['a', 0]));
      } catch (error) {
        return error instanceof UsageError;
      }
    }),
    { seed: 2, numRuns: 2000 },
  );
});
