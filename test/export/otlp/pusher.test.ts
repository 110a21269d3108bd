import { millisToHrTime } from '@opentelemetry/core';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { Backlog } from '../../../src/export/otlp/backlog.js';
import { ColumnMaker } from '../../../src/export/otlp/columns.js';
import { createAuthority } from '../../support/certificates.js';
import { startReceiver, totalOf } from '../../support/otlp.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import { scrapeOf } from '../../support/scraped.js';
import { SAMPLE_PLAN, SNAPSHOT_TIME_MS, sampleSnapshot } from '../../support/snapshots.js';
import { accept, FAULTS, pusherTo, refuse, timeline } from './pushing.js';

test('it carries the points of /metrics, under the names of OpenTelemetry', async () => {
  const receiver = await startReceiver();
  await pusherTo(receiver).push();
  const { all } = parseMetrics(await scrapeOf(sampleSnapshot()));
  const [{ points, resource }] = receiver.batches;
  const comparable = (name: string) =>
    !/^process|otlp|scrapes|render|timestamp|latency|scrape_duration/.test(name);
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
      resource,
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
  test('no mix of gaps, ends and outages loses or repeats a count', async () => {
    const receiver = await startReceiver();
    const step = fc.record({
      status: fc.constantFrom(200, 200, 429, 502, 503),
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

  test('a large export is split, and what an outage cuts off is made up for', async () => {
    const receiver = await startReceiver();
    const { push, pusher } = pusherTo(receiver, { temporality });
    const next = timeline();
    const all = (total: number) => Object.fromEntries(Array.from({ length: 6000 }, (_, pid) => [pid, total]));
    let batches = 0;
    receiver.answer = (response) => (++batches === 2 ? refuse(503) : accept)(response);
    await push(next(all(5)));
    expect(batches).toBe(2);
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
  const [backlog, columns, next] = [new Backlog(), new ColumnMaker(), timeline()];
  for (let pid = 1; pid <= 10; pid++) {
    const snapshot = next({ [pid]: pid });
    backlog.open(snapshot);
    const [faults] = columns.columnsOf(snapshot, []);
    backlog.record(faults, millisToHrTime(snapshot.timeMs));
    backlog.trim(3);
  }
  const values = backlog
    .leftovers(millisToHrTime(0), 'delta')
    .map((points) => points.map(({ value }) => value));
  expect([backlog.overflowed, values]).toEqual([6, [[7], [8], [9], [10]]]);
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
  for (const answer of [refuse(503), refuse(503), accept, refuse(503), accept]) {
    receiver.answer = answer;
    await push();
  }
  expect(pusher).toMatchObject({ exports: { success: 2, failure: 3 }, fault: undefined });
  expect(lines).toEqual([
    expect.stringContaining('pushing OTLP'),
    expect.stringContaining('answers 503 (token=***)'),
    expect.stringContaining('arrive again'),
  ]);
  expect(lines.join()).not.toContain('=secret');
});

test('two exports of one read have two times, since the counts of exports differ', async () => {
  const receiver = await startReceiver();
  const { push } = pusherTo(receiver);
  await push();
  await push();
  const points = receiver.points('hwc.exporter.otlp_exports', { result: 'success' });
  expect(points.map(({ timeMs, value }) => [timeMs - SNAPSHOT_TIME_MS, value])).toEqual([
    [0, 0],
    [1, 1],
  ]);
});

test('a silent collector holds one request, however many intervals pass, and then it is aborted', async () => {
  const receiver = await startReceiver();
  const answer = vi.fn();
  const asked = new Promise((resolve) => answer.mockImplementation(resolve));
  receiver.answer = answer;
  const { push, pusher } = pusherTo(receiver, { intervalMs: 100, timeoutMs: 21_000 });
  const pushed = push();
  await asked;
  await vi.advanceTimersByTimeAsync(20_000);
  expect([answer.mock.calls.length, pusher.exports.failure]).toEqual([1, 0]);
  await vi.advanceTimersByTimeAsync(1000);
  await pushed;
  expect(pusher).toMatchObject({ exports: { failure: 1 }, fault: 'no answer within 21s' });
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

test('nothing is sent while a file for TLS is bad', async () => {
  const receiver = await startReceiver();
  const { push, pusher } = pusherTo(receiver, { tlsFault: 'no certificate found' });
  await push();
  expect([receiver.requests, pusher.fault]).toEqual([[], 'no certificate found']);
});

test('the user and password of the URL are sent, and not logged when they come back', async () => {
  const receiver = await startReceiver();
  receiver.answer = (response, { headers }) =>
    response.writeHead(401).end(`${headers.authorization} is p@ssword`);
  const { push, pusher } = pusherTo({ url: receiver.url.replace('//', '//me:p%40ssword@') });
  await push();
  expect(receiver.requests[0].headers.authorization).toBe(`Basic ${btoa('me:p@ssword')}`);
  expect(pusher.fault).toContain('(*** is ***)');
});
