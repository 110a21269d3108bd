import { expect, onTestFinished, test, vi } from 'vitest';
import { ExporterStats } from '../../../src/export/exporter-stats.js';
import { Scraper } from '../../../src/export/prometheus/scraper.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import { scrapedBytes, scrapeOf } from '../../support/scraped.js';
import { sampleSnapshot, snapshotOf } from '../../support/snapshots.js';

const scraperOf = (read) => new Scraper(read, new ExporterStats());
const scraped = async (scraper: Scraper) => parseMetrics(await scrapedBytes(scraper));

test.each([
  ['text', 'golden-scrape.prom'],
  ['openmetrics', 'golden-scrape.om'],
] as const)('a scrape as %s matches %s', async (format, file) => {
  const steady = (await scrapeOf(sampleSnapshot(), format))
    .toString()
    .replace(/^(process_\w+|\w+_(?:render_duration|timestamp)_seconds) .*/gm, '$1 0')
    .replace(/version="[\d.]+"/g, 'version="x"');
  await expect(steady).toMatchFileSnapshot(file);
});

test("a client's slowness is in neither of a scrape's durations, and its leaving is no failure", async () => {
  let nowMs = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => clock.mockRestore());
  const scraper = scraperOf(async () => {
    nowMs += 2;
    return sampleSnapshot();
  });
  let last = '';
  for await (const chunk of await scraper.scrape()) [last, nowMs] = [`${chunk}`, nowMs + 1000];
  expect(last).toContain('\nhwc_exporter_render_duration_seconds 0\n');
  for await (const _ of await scraper.scrape()) break;
  const metrics = await scraped(scraper);
  expect(metrics.value('hwc_exporter_scrape_duration_seconds_sum')).toBe(0.004);
  expect(metrics.value('hwc_exporter_errors_total', { operation: 'scrape' })).toBe(0);
});

test('a failed scrape is counted, and the next one succeeds', async () => {
  const reads = [() => Promise.reject(new Error('no read')), async () => sampleSnapshot()];
  const scraper = scraperOf(() => reads.shift()());
  await expect(scraper.scrape()).rejects.toThrow('no read');
  const metrics = await scraped(scraper);
  expect(metrics.value('hwc_exporter_errors_total', { operation: 'scrape' })).toBe(1);
  expect(metrics.value('hwc_exporter_scrapes_total')).toBe(2);
});

test('an own series ends with its cause', async () => {
  const snapshots = [sampleSnapshot(), snapshotOf([])];
  const scraper = scraperOf(async () => snapshots.shift());
  expect((await scraped(scraper)).has('hwc_event_available', { reason: 'unsupported' })).toBe(true);
  const later = await scraped(scraper);
  expect(later.has('hwc_event_available', { reason: 'unsupported' })).toBe(false);
  expect(later.families.has('hwc_exporter_skipped_targets')).toBe(false);
});

test('the process metrics are in base units', async () => {
  const metrics = await scraped(scraperOf(async () => snapshotOf([])));
  const { user, system } = process.cpuUsage();
  expect(metrics.value('process_cpu_seconds_total')).toBeGreaterThan((user + system) / 2e6);
  expect(metrics.value('process_cpu_seconds_total')).toBeLessThanOrEqual((user + system) / 1e6);
  expect(metrics.value('process_resident_memory_bytes')).toBeGreaterThan(10e6);
  expect(metrics.value('process_start_time_seconds')).toBeCloseTo(Date.now() / 1000 - process.uptime(), -2);
});

test('each read and each earlier scrape is in a histogram once', async () => {
  const stats = new ExporterStats();
  const shared = snapshotOf([], { readSeconds: 0.003 });
  for (const snapshot of [shared, shared, snapshotOf([], { readSeconds: 100 })]) stats.noteRead(snapshot);
  const scraper = new Scraper(async () => shared, stats);
  await scraped(scraper);
  const metrics = await scraped(scraper);
  const reads = metrics.families.get('hwc_exporter_read_latency_seconds').samples;
  expect(reads.map(({ value }) => value)).toEqual([0, 0, 0, 1, 1, 1, 1, 1, 1, 2, 100.003, 2]);
  expect(metrics.value('hwc_exporter_scrape_duration_seconds_count')).toBe(1);
  expect(metrics.value('hwc_exporter_scrape_duration_seconds_sum')).toBeGreaterThan(0);
});

test("scrapes at the same time do not get each other's own metrics", async () => {
  const snapshots = ['perf', 'bpf'].map((engine) => snapshotOf([], { engine }));
  const scraper = scraperOf(async () => snapshots.shift());
  const both = await Promise.all([scraped(scraper), scraped(scraper)]);
  expect(
    both.map((metrics) => metrics.samples('hwc_exporter_engine_info').map(({ labels }) => labels)),
  ).toEqual([[{ engine: 'perf' }], [{ engine: 'bpf' }]]);
});
