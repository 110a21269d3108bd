import { millisToHrTime } from '@opentelemetry/core';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Backlog } from '../../../src/export/otlp/backlog.js';
import { ColumnMaker } from '../../../src/export/otlp/columns.js';
import { OtlpOutput } from '../../../src/export/otlp/output.js';
import { Pusher } from '../../../src/export/otlp/pusher.js';
import type { OtlpSettings } from '../../../src/export/otlp/settings.js';
import { Scraper } from '../../../src/export/prometheus/scraper.js';
import { ExporterStats } from '../../../src/export/stats.js';
import { createAuthority } from '../../support/certificates.js';
import { keptLog } from '../../support/kept-log.js';
import { type Receiver, startReceiver, totalOf } from '../../support/otlp.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import {
  SAMPLE_PLAN,
  SNAPSHOT_TIME_MS,
  sampleSnapshot,
  snapshotOf,
  tableOf,
} from '../../support/snapshots.js';

const FAULTS = 'hwc.process.page_faults';
const accept = (response) => response.end('{}');
const refuse = (status: number) => (response) => response.writeHead(status).end('token=secret');

/** Snapshots a second apart, from page faults by pid. A pid keeps its series object. */
function timeline() {
  const known = new Map();
  let timeMs = SNAPSHOT_TIME_MS;
  return (faults: Record<string, number>, plan = SAMPLE_PLAN) => {
    const rows = Object.entries(faults).map(([pid, total]) => ({
      labels: { pid },
      totals: { 'page-faults': total },
    }));
    const table = tableOf('process', rows, plan);
    const series = table.series.map(
      (one) => known.get(one.labels.pid) ?? known.set(one.labels.pid, one).get(one.labels.pid),
    );
    timeMs += 1000;
    return snapshotOf([{ ...table, series }], { timeMs, plan });
  };
}

/** `push` exports a snapshot at once, and no timer ever does. */
function pusherTo(receiver: Receiver, own: Partial<OtlpSettings> = {}) {
  const settings: OtlpSettings = {
    url: `${receiver.url}/v1/metrics?token=secret`,
    protocol: 'http/json',
    intervalMs: 3_600_000,
    timeoutMs: 20_000,
    temporality: 'cumulative',
    compression: 'none',
    headers: {},
    tls: { ca: undefined, cert: undefined, key: undefined },
    resource: { 'service.name': 'test' },
    retentionMs: 3_600_000,
    ...own,
  };
  const { lines, log } = keptLog();
  const output = new OtlpOutput();
  const stats = new ExporterStats(output.metrics);
  let snapshot = sampleSnapshot();
  vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'clearTimeout', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const pusher = new Pusher({ snapshot: async () => snapshot, stats, log }, settings);
  Object.assign(output, { pusher });
  const show = (next) => {
    snapshot = next;
  };
  const push = (next = snapshot) => {
    show(next);
    return pusher.flush();
  };
  return { pusher, settings, show, push, lines };
}

test('it carries the points of /metrics, under the names of OpenTelemetry', async () => {
  const receiver = await startReceiver();
  await pusherTo(receiver).push();
  const { all } = parseMetrics(
    Buffer.concat(await new Scraper(async () => sampleSnapshot(), new ExporterStats()).scrape()),
  );
  const [{ points, resource }] = receiver.batches;
  const comparable = (name: string) => !/^process|otlp|scrapes|render|timestamp/.test(name);
  expect(
    points
      .filter(({ name }) => comparable(name))
      .map(
        ({ name, kind, value }) => `${name.replaceAll('.', '_')}${kind === 'gauge' ? '' : '_total'} ${value}`,
      )
      .sort(),
  ).toEqual(
    all
      .filter(({ name }) => comparable(name))
      .map(({ name, value }) => `${name} ${value}`)
      .sort(),
  );
  expect(resource).toEqual({ 'service.name': 'test' });
  expect(receiver.points(FAULTS, { 'process.pid': 42 })).toEqual([
    {
      name: FAULTS,
      unit: '{event}',
      kind: 'cumulative',
      attributes: { 'process.pid': 42, 'process.executable.name': 'a "b"\\\nç' },
      startMs: SNAPSHOT_TIME_MS - 60_000,
      timeMs: SNAPSHOT_TIME_MS,
      value: 12,
    },
  ]);
  expect(receiver.points('hwc.core.cycles')[1].attributes).toEqual({
    socket: '0',
    core: '8',
    core_type: 'atom',
  });
  expect(receiver.points('hwc.pod.info')[0].attributes).toMatchObject({
    'k8s.namespace.name': 'shop',
    'k8s.pod.name': 'web-0',
  });
  const units = ['host.cpu_seconds', 'host.memory_read_bytes', 'core.coverage_ratio', 'host.ipc'];
  expect(units.map((name) => receiver.points(`hwc.${name}`)[0].unit)).toEqual(['s', 'By', '1', '']);
  expect(receiver.points('hwc.exporter.otlp_exports').map(({ attributes }) => attributes.result)).toEqual([
    'success',
    'failure',
  ]);
});

describe.each(['cumulative', 'delta'] as const)('%s', (temporality) => {
  test('no mix of gaps, ends and refusals loses or repeats a count', async () => {
    const receiver = await startReceiver();
    const step = fc.record({
      status: fc.constantFrom(200, 200, 400, 500),
      added: fc.nat(1000),
      gap: fc.boolean(),
    });
    await fc.assert(
      fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 6 }), async (steps) => {
        const { push } = pusherTo(receiver, { temporality });
        const next = timeline();
        receiver.batches.length = 0;
        let total = 0;
        for (const [index, { status, added, gap }] of steps.entries()) {
          receiver.answer = status === 200 ? accept : refuse(status);
          total += added;
          await push(next({ 1: gap ? Number.NaN : total, [100 + index]: added }));
        }
        receiver.answer = accept;
        await push(next({ 1: total }));

        const points = receiver.points(FAULTS, { 'process.pid': 1 });
        expect(totalOf(points)).toBe(total);
        const starts = points.map(
          (_, at) => (temporality === 'delta' && points[at - 1]?.timeMs) || SNAPSHOT_TIME_MS - 60_000,
        );
        expect(points.map(({ startMs }) => startMs)).toEqual(starts);
        for (const [index, { added }] of steps.entries()) {
          expect(receiver.points(FAULTS, { 'process.pid': 100 + index }).map(({ value }) => value)).toEqual([
            added,
          ]);
        }
      }),
      { seed: 9742, numRuns: 20 },
    );
  });

  test('a large export is split, and a refused batch alone is made up for', async () => {
    const receiver = await startReceiver();
    const { push, pusher } = pusherTo(receiver, { temporality });
    const next = timeline();
    const all = (total: number) => Object.fromEntries(Array.from({ length: 6000 }, (_, pid) => [pid, total]));
    let batches = 0;
    receiver.answer = (response) => (++batches === 2 ? refuse(400) : accept)(response);
    await push(next(all(5)));
    expect(batches).toBeGreaterThan(2);
    await push(next(all(7)));
    const latest = receiver
      .points(FAULTS)
      .filter(({ kind, timeMs }) => kind === 'delta' || timeMs > SNAPSHOT_TIME_MS + 1000);
    expect(latest.reduce((sum, { value }) => sum + value, 0)).toBe(6000 * 7);
    expect(Math.max(...receiver.batches.map(({ bytes }) => bytes))).toBeLessThan(600_000);
    expect(pusher).toMatchObject({ exports: { success: 1, failure: 1 } });
  });

  test('an event that a reload takes away and brings back starts anew', async () => {
    const receiver = await startReceiver();
    const { push } = pusherTo(receiver, { temporality });
    const next = timeline();
    await push(next({ 1: 10 }));
    await push(next({ 1: 0 }, { ...SAMPLE_PLAN, counters: SAMPLE_PLAN.counters.slice(0, 1) }));
    await push(next({ 1: 25 }));
    expect(receiver.points(FAULTS).map(({ value, startMs }) => [value, startMs - SNAPSHOT_TIME_MS])).toEqual([
      [10, -60_000],
      [25, 2000],
    ]);
  });
});

test('a series that comes and goes between two exports is still exported', async () => {
  const receiver = await startReceiver();
  const { show, push } = pusherTo(receiver, { retentionMs: 1000 });
  const next = timeline();
  show(next({ 7: 70 }));
  await vi.advanceTimersByTimeAsync(999);
  await push(next({}));
  expect(receiver.points(FAULTS).map(({ value }) => value)).toEqual([70]);
});

test('undelivered are bounded, and the oldest go first', () => {
  const [backlog, columns, next] = [new Backlog(), new ColumnMaker(new ExporterStats()), timeline()];
  let dropped = 0;
  for (let pid = 1; pid <= 10; pid++) {
    const snapshot = next({ [pid]: pid });
    backlog.open(snapshot);
    const [faults] = columns.columnsOf(snapshot);
    backlog.record(faults, millisToHrTime(snapshot.timeMs));
    dropped += backlog.trim(3);
  }
  const values = [...backlog.points(millisToHrTime(0), 'delta')].flatMap(([, points]) =>
    points.map(({ value }) => value),
  );
  expect([dropped, values]).toEqual([6, [7, 8, 9, 10]]);
});

test('deltas carry on after a pause, and under new settings', async () => {
  const [first, second] = [await startReceiver(), await startReceiver()];
  const { pusher, settings, push } = pusherTo(first, { temporality: 'delta' });
  const next = timeline();
  await push(next({ 1: 10 }));
  await pusher.pause();
  pusher.configure({ ...settings, url: second.url });
  await push(next({ 1: 14 }));
  expect(second.points(FAULTS).map(({ value }) => value)).toEqual([4]);
});

test('failures are all counted and logged once, without secrets', async () => {
  const receiver = await startReceiver();
  const { push, lines, pusher } = pusherTo(receiver);
  for (const answer of [refuse(401), refuse(401), accept, refuse(401), accept]) {
    receiver.answer = answer;
    await push();
  }
  expect(pusher).toMatchObject({ exports: { success: 2, failure: 3 }, fault: undefined });
  expect(lines).toEqual([
    expect.stringContaining('pushing OTLP'),
    expect.stringContaining('answers 401; check OTEL_EXPORTER_OTLP_HEADERS'),
    expect.stringContaining('arrive again'),
  ]);
  expect(lines.join()).not.toContain('secret');
});

test('points that the collector rejects are logged', async () => {
  const receiver = await startReceiver();
  receiver.answer = (response) => response.end('{"partialSuccess":{"rejectedDataPoints":3}}');
  const { push, lines } = pusherTo(receiver);
  await push();
  expect(lines.at(-1)).toMatch(/level=warn.*rejectedDataPoints\W+3/);
});

test('a silent collector holds one request, however many intervals pass, and then it is aborted', async () => {
  const receiver = await startReceiver();
  const answer = vi.fn();
  const asked = new Promise((resolve) => answer.mockImplementation(resolve));
  receiver.answer = answer;
  const { push, pusher } = pusherTo(receiver, { intervalMs: 100 });
  const pushed = push();
  await asked;
  await vi.advanceTimersByTimeAsync(20_000);
  expect([answer.mock.calls.length, pusher.exports.failure]).toEqual([1, 0]);
  // The library times its retries by the date.
  vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 21_000);
  onTestFinished(() => void vi.restoreAllMocks());
  await vi.advanceTimersByTimeAsync(1000);
  await pushed;
  expect(pusher.exports.failure).toBe(1);
});

test('it speaks TLS with a client certificate, gzip and headers, and only to a collector that it trusts', async () => {
  const authority = createAuthority();
  const receiver = await startReceiver({ ...authority.issue(), ca: authority.cert, requestCert: true });
  const tls = { ca: authority.cert, ...authority.issue() };
  await pusherTo(receiver, { tls, compression: 'gzip', headers: { 'x-token': 'a b' } }).push();
  expect(receiver.batches[0].headers).toMatchObject({ 'content-encoding': 'gzip', 'x-token': 'a b' });

  const { push, pusher } = pusherTo(receiver, { tls: { ...tls, ca: createAuthority('another').cert } });
  await push();
  expect(pusher.fault).toContain('certificate');
});
