import { expect, test } from 'vitest';
import { waitHistogramKey } from '../../../src/events/wait-histogram.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import { scrapeOf } from '../../support/scraped.js';
import { SNAPSHOT_TIME_MS, sampleSnapshot, snapshotOf, tableOf } from '../../support/snapshots.js';

function readerOf(bytes: Buffer) {
  let at = 0;
  const take = (length: number) => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  const varint = (): number => {
    const [byte] = take(1);
    return byte < 0x80 ? byte : byte - 0x80 + 0x80 * varint();
  };
  return { take, varint, hasMore: () => at < bytes.length };
}

/** The values of a message, by field number. */
function fieldsOf(bytes: Buffer) {
  const { take, varint, hasMore } = readerOf(bytes);
  const readers = [varint, () => take(8).readDoubleLE(), () => take(varint())];
  const fields = {};
  while (hasMore()) {
    const tag = varint();
    fields[tag >> 3] = [...(fields[tag >> 3] ?? []), readers[tag & 7]()];
  }
  return fields;
}

const signed = (zigzag: number) => (zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2);

function startMsOf(start: Buffer[] | undefined) {
  const time = start && fieldsOf(start[0]);
  return time && time[1][0] * 1000 + time[2][0] / 1e6;
}

/** The samples that Prometheus makes of the classic buckets. The last also has the native ones, by upper bound. */
function histogramSamples(name: string, labels: object, bytes: Buffer) {
  const {
    1: [count],
    2: [sum],
    3: classic,
    5: [schema],
    6: [zero],
    7: [zeroCount],
    12: [span],
    13: deltas = [],
    15: start,
  } = fieldsOf(bytes);
  const {
    1: [offset],
    2: [length],
  } = fieldsOf(span);
  expect([schema, length]).toEqual([0, deltas.length]);
  const native = { [zero]: zeroCount };
  let inBucket = 0;
  for (const [at, delta] of deltas.entries()) {
    inBucket += signed(delta);
    if (inBucket !== 0) native[2 ** (signed(offset) + at)] = inBucket;
  }
  const buckets = [...classic.map(fieldsOf), { 1: [count], 2: [Number.POSITIVE_INFINITY] }];
  return [
    ...buckets.map(({ 1: [value], 2: [le] }) => ({
      name: `${name}_bucket`,
      labels: { ...labels, le },
      value,
    })),
    { name: `${name}_sum`, labels, value: sum },
    { name: `${name}_count`, labels, value: count, startMs: startMsOf(start), native },
  ];
}

function decode(bytes: Buffer) {
  const { take, varint, hasMore } = readerOf(bytes);
  const samples = [];
  while (hasMore()) {
    const { 1: name, 3: type, 4: metrics } = fieldsOf(take(varint()));
    for (const { 1: pairs = [], 2: gauge, 3: counter, 7: histogram } of metrics.map(fieldsOf)) {
      const labels = Object.fromEntries(
        pairs.map(fieldsOf).map((pair) => [String(pair[1]), String(pair[2])]),
      );
      if (type[0] === 4) {
        samples.push(...histogramSamples(String(name), labels, histogram[0]));
        continue;
      }
      const { 1: value, 3: start } = fieldsOf((type[0] === 0 ? counter : gauge)[0]);
      samples.push({ name: String(name), labels, value: value[0], startMs: startMsOf(start) });
    }
  }
  return samples;
}

const manyRows = Array.from({ length: 1500 }, (_, pid) => ({
  labels: { pid: `${pid}`, comm: '"名\n'.repeat(pid === 7 ? 20_000 : pid % 40) },
  totals: pid % 3 ? { cycles: 2 ** 53 - pid } : {},
  gauges: { ipc: pid / 8 },
  waits: pid % 5 ? [pid / 1e6, pid / 100] : undefined,
}));

test.each([
  ['every kind of column', sampleSnapshot()],
  ['rows that cross chunks or have no sample', snapshotOf([tableOf('process', manyRows)])],
])('protobuf has the samples of the text format, for %s', async (_, snapshot) => {
  const steady = (samples) =>
    samples.map(({ name, labels, value }) => [
      name,
      { ...labels, le: Number(String(labels.le).replace('+Inf', 'Infinity')) },
      /^process_|_seconds$/.test(name) ? 0 : value,
    ]);
  const text = parseMetrics(await scrapeOf(snapshot, 'text'));
  expect(steady(decode(await scrapeOf(snapshot, 'protobuf')))).toEqual(steady(text.all));
});

test('a counter starts with its series, or with the later reload that added it; a gauge has no start', async () => {
  const totals = { cycles: 1, 'page-faults': 1, 'cache-misses': 1 };
  const addedMs = new Map([
    ['page-faults', SNAPSHOT_TIME_MS - 1234],
    ['cache-misses', SNAPSHOT_TIME_MS - 90_000],
  ]);
  const snapshot = snapshotOf([tableOf('host', [{ totals, gauges: { ipc: 1 } }])], { addedMs });
  const samples = decode(await scrapeOf(snapshot, 'protobuf'));
  expect(Object.fromEntries(samples.map(({ name, startMs }) => [name, startMs]))).toMatchObject({
    hwc_host_cycles_total: SNAPSHOT_TIME_MS - 60_000,
    hwc_host_page_faults_total: SNAPSHOT_TIME_MS - 1234,
    hwc_host_cache_misses_total: SNAPSHOT_TIME_MS - 60_000,
    hwc_host_ipc: undefined,
    hwc_exporter_scrapes_total: Math.floor(performance.timeOrigin),
  });
});

test.each([
  [[], { [2 ** -15]: 0 }],
  [[1e-6, 2 ** -15], { [2 ** -15]: 2 }],
  [[4e-5, 0.1, 0.1, 0.125, 3, 500], { [2 ** -15]: 0, [2 ** -14]: 1, 0.125: 3, 4: 1, 64: 1 }],
])('the waits %j are a native histogram that starts with its series', async (waits, native) => {
  const samples = decode(await scrapeOf(snapshotOf([tableOf('host', [{ waits }])]), 'protobuf'));
  expect(samples.find(({ name }) => name === 'hwc_host_cpu_wait_duration_seconds_count')).toEqual({
    name: expect.anything(),
    labels: {},
    value: waits.length,
    startMs: SNAPSHOT_TIME_MS - 60_000,
    native,
  });
});

test('a histogram has room for the largest counts, and starts with the reload that turned it on', async () => {
  const waitHistogram = Float64Array.from({ length: 23 }, (_, at) => (at % 2 ? 2 ** 49 : 1));
  const addedMs = new Map([[waitHistogramKey('host'), SNAPSHOT_TIME_MS - 1234]]);
  const snapshot = snapshotOf([{ ...tableOf('host', [{}]), waitHistogram }], { addedMs });
  const samples = decode(await scrapeOf(snapshot, 'protobuf'));
  expect(samples.find(({ name }) => name === 'hwc_host_cpu_wait_duration_seconds_count')).toMatchObject({
    value: 11 * 2 ** 49 + 11,
    startMs: SNAPSHOT_TIME_MS - 1234,
    native: { 16: 2 ** 49, 32: 1, 64: 2 ** 49 },
  });
});
