import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadKernel } from '../../../src/engine/kernel/kernel.js';
import { familiesOf, trimmed } from '../../../src/export/families.js';
import { textEncoder } from '../../../src/export/prometheus/family-text.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import { type Row, snapshotOf, tableOf } from '../../support/snapshots.js';

const SEEDED = { seed: 9742, numRuns: 200 };

async function rendered(rows: Row[]) {
  const chunksOf = textEncoder('text');
  const families = [...familiesOf(snapshotOf([tableOf('process', rows)]))];
  return parseMetrics(families.flatMap((family) => Array.from(chunksOf(family), String)).join(''));
}

/** `into` has exactly the length that the addon asks for, so that the sanitizers see a write beyond it. */
function lineOf(...values: number[]) {
  const write = (into) =>
    loadKernel().sampleLines(Buffer.of(), 'm', Buffer.from(' \n'), Float64Array.from(values), into);
  const into = Buffer.alloc(-write(Buffer.of()));
  return into.toString('utf8', 0, write(into));
}

test('any label value comes back as it went in, and adds no line of its own', async () => {
  const piece = fc.oneof(
    fc.constantFrom('"', '\\', '\n', '\r', '\0', '\\n', '"} 1\nforged{a="', '# TYPE', '$&', '\u2028'),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  const name = fc.array(piece).map((pieces) => pieces.join(''));
  await fc.assert(
    fc.asyncProperty(fc.array(name, { minLength: 1 }), async (names) => {
      const labels = names.map((comm, pid) => ({ comm, pid: String(pid) }));
      const { all } = await rendered(labels.map((one) => ({ labels: one, totals: { cycles: 1 } })));
      expect(all.map((sample) => sample.labels)).toEqual(labels);
    }),
    SEEDED,
  );
});

test('any finite value is written as JavaScript writes it', () => {
  const edges = Array.from({ length: 32 }, (_, at) => Number(`1e${at - 9}`)).flatMap((ten) => [
    ten - 1,
    ten,
    ten + 1,
    ten - 1e-9,
  ]);
  const decimal = fc
    .tuple(fc.maxSafeNat(), fc.nat(15), fc.nat(20))
    .map(([digits, cut, places]) => Number(`${String(digits).slice(cut) || 0}e-${places}`));
  const value = fc.oneof(
    fc.maxSafeInteger(),
    fc.nat(),
    decimal,
    fc.double({ noNaN: true, noDefaultInfinity: true }),
  );
  const more = [
    -0,
    2 ** 31,
    9_007_198_999_999_999,
    9_007_199_199_999_999,
    2 ** 53 - 1,
    2 ** 53,
    -0.0000012345678901234567,
  ];
  fc.assert(
    fc.property(value, (one) => lineOf(one) === `m ${one}\n`),
    { ...SEEDED, numRuns: 20_000, examples: [...edges, ...more].map((one): [number] => [one]) },
  );
});

test('values without a line of labels are refused', () => {
  expect(() => lineOf(1, 2)).toThrow('a line for each value');
});

test('a gauge keeps ten significant digits at least, and loses the noise of a quotient', async () => {
  const { text } = await rendered(
    [0.1 + 0.2, 1 / 3, 1e-13 / 3, 2e9 / 3].map((ipc, pid) => ({
      labels: { pid: `${pid}` },
      gauges: { ipc },
    })),
  );
  expect(text.match(/(?<=\} ).*/g)).toEqual(['0.3', '0.333333333333', `${1e-13 / 3}`, '666666666.666667']);
  fc.assert(
    fc.property(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      (one) => Math.abs(trimmed(one) - one) <= Math.abs(one) * 5.1e-10,
    ),
    SEEDED,
  );
});

test('nanoseconds become seconds with at most nine decimals', async () => {
  await fc.assert(
    fc.asyncProperty(fc.double({ min: 1000, max: 1e15, noNaN: true }), async (nanoseconds) => {
      const { all } = await rendered([{ totals: { 'task-clock': nanoseconds } }]);
      expect(all[0].value).toBe(Number(`${Math.round(nanoseconds)}e-9`));
    }),
    { ...SEEDED, examples: [[3e8]] },
  );
});

test('samples survive the ends of chunks, and a label longer than a chunk', async () => {
  const rows = Array.from({ length: 5000 }, (_, pid) => ({
    labels: { pid: String(pid), comm: 'é'.repeat(pid === 2500 ? 50_000 : pid % 40) },
    totals: { cycles: pid * 1_000_003 },
  }));
  const { all } = await rendered(rows);
  expect(all.map(({ labels, value }) => ({ labels, totals: { cycles: value } }))).toEqual(rows);
});

test('a snapshot with no sample gives no text', async () => {
  expect((await rendered([{ gauges: { ipc: Number.NEGATIVE_INFINITY } }])).text).toBe('');
});
