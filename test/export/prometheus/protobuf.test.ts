import { expect, test } from 'vitest';
import { ExporterStats } from '../../../src/export/own-metrics.js';
import { Scraper } from '../../../src/export/prometheus/scraper.js';
import { parseMetrics } from '../../support/prometheus-text.js';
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

function decode(chunks: Buffer[]) {
  const { take, varint, hasMore } = readerOf(Buffer.concat(chunks));
  const samples = [];
  while (hasMore()) {
    const { 1: name, 3: type, 4: metrics } = fieldsOf(take(varint()));
    for (const { 1: pairs = [], 2: gauge, 3: counter } of metrics.map(fieldsOf)) {
      const { 1: value, 3: start } = fieldsOf((type[0] === 0 ? counter : gauge)[0]);
      const time = start && fieldsOf(start[0]);
      samples.push({
        name: String(name),
        labels: Object.fromEntries(pairs.map(fieldsOf).map((pair) => [String(pair[1]), String(pair[2])])),
        value: value[0],
        startMs: time && time[1][0] * 1000 + time[2][0] / 1e6,
      });
    }
  }
  return samples;
}

const scraperOf = (snapshot) => new Scraper(async () => snapshot, new ExporterStats());

const manyRows = Array.from({ length: 1500 }, (_, pid) => ({
  labels: { pid: `${pid}`, comm: '"名\n'.repeat(pid === 7 ? 20_000 : pid % 40) },
  totals: pid % 3 ? { cycles: 2 ** 53 - pid } : {},
  gauges: { ipc: pid / 8 },
}));

test.each([
  ['every kind of column', sampleSnapshot()],
  ['rows that cross chunks or have no sample', snapshotOf([tableOf('process', manyRows)])],
])('protobuf has the samples of the text format, for %s', async (_, snapshot) => {
  const steady = (samples) =>
    samples.map(({ name, labels, value }) => [name, labels, /^process_|_seconds$/.test(name) ? 0 : value]);
  const text = parseMetrics(Buffer.concat(await scraperOf(snapshot).scrape('text')));
  expect(steady(decode(await scraperOf(snapshot).scrape('protobuf')))).toEqual(steady(text.all));
});

test('a counter starts with its series, or with the later reload that added it; a gauge has no start', async () => {
  const totals = { cycles: 1, 'page-faults': 1, 'cache-misses': 1 };
  const addedMs = new Map([
    ['page-faults', SNAPSHOT_TIME_MS - 1234],
    ['cache-misses', SNAPSHOT_TIME_MS - 90_000],
  ]);
  const snapshot = snapshotOf([tableOf('host', [{ totals, gauges: { ipc: 1 } }])], { addedMs });
  const samples = decode(await scraperOf(snapshot).scrape('protobuf'));
  expect(Object.fromEntries(samples.map(({ name, startMs }) => [name, startMs]))).toMatchObject({
    hwc_host_cycles_total: SNAPSHOT_TIME_MS - 60_000,
    hwc_host_page_faults_total: SNAPSHOT_TIME_MS - 1234,
    hwc_host_cache_misses_total: SNAPSHOT_TIME_MS - 60_000,
    hwc_host_ipc: undefined,
    hwc_exporter_scrapes_total: Math.floor(performance.timeOrigin),
  });
});
