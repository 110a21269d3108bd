import { describe, expect, test } from 'vitest';
import { startReceiver, totalOf } from '../../support/otlp.js';
import { SNAPSHOT_TIME_MS } from '../../support/snapshots.js';
import { accept, FAULTS, pusherTo, refuse, skipAhead, timeline } from './pushing.js';

const hangUp = (response) => response.destroy();
const faultsIn = ({ points }) => points.filter(({ name }) => name === FAULTS);
const valuesIn = (batch) => faultsIn(batch).map(({ value }) => value);

describe.each(['cumulative', 'delta'] as const)('%s', (temporality) => {
  test('the last points of ended series go apart, the oldest first, and one that is too old costs only itself', async () => {
    const receiver = await startReceiver();
    const { push, pusher, lines } = pusherTo(receiver, { temporality });
    const next = timeline();
    receiver.answer = refuse(503);
    // The first series to end is not the one with the oldest point.
    await push(next({ 1: 10, 2: 20 }));
    await push(next({ 1: Number.NaN, 2: 21 }));
    await push(next({ 1: Number.NaN, 3: 30 }));
    receiver.requests.length = 0;
    receiver.answer = (response, { points }) =>
      points.some(({ timeMs }) => timeMs <= SNAPSHOT_TIME_MS + 1000)
        ? response.writeHead(400, { 'Content-Type': 'text/plain' }).end('too old sample\n')
        : accept(response);
    await push(next({ 4: 40 }));
    expect(receiver.requests.map(valuesIn)).toEqual([[10], [21], [30], [40]]);
    expect(pusher).toMatchObject({ droppedPoints: 1, fault: 'the collector answers 400 (too old sample)' });
    expect(lines.at(-1)).toMatch(/dropped OTLP points.* points=1 .*too old sample/);

    await push(next({ 5: 50 }));
    expect(receiver.requests.slice(4).map(valuesIn)).toEqual([[50]]);
    expect(pusher).toMatchObject({ droppedPoints: 1, fault: undefined });
  });

  test.each([301, 400, 401, 403, 404, 405, 408, 413, 415, 422, 500, 501])(
    'a batch that gets %i is dropped and counted, and never sent again',
    async (status) => {
      const receiver = await startReceiver();
      const { push, pusher } = pusherTo(receiver, { temporality, timeoutMs: 60_000 });
      const next = timeline();
      receiver.answer = refuse(status);
      await push(next({ 1: 10, 2: 20 }));
      expect(receiver.requests).toHaveLength(1);
      expect(pusher.droppedPoints).toBe(receiver.requests[0].points.length);
      receiver.answer = accept;
      await push(next({ 1: 14 }));
      expect(receiver.batches.flatMap(valuesIn)).toEqual([temporality === 'delta' ? 4 : 14]);
    },
  );

  test('a wrong token costs one batch, however long it stays wrong', async () => {
    const receiver = await startReceiver();
    const { push, pusher } = pusherTo(receiver, { temporality });
    const next = timeline();
    receiver.answer = refuse(401);
    for (const total of [1, 2, 3]) await push(next({ 1: total }));
    expect(receiver.requests.map(valuesIn)).toEqual([[1], [], []]);
    expect(pusher.fault).toContain('answers 401; check OTEL_EXPORTER_OTLP_HEADERS');
    // A receiver may well find fault with the empty batch that tries it.
    receiver.answer = (response, { points }) => (points.length === 0 ? refuse(400) : accept)(response);
    await push(next({ 1: 10 }));
    expect(receiver.batches.flatMap(valuesIn)).toEqual([temporality === 'delta' ? 9 : 10]);
    expect(pusher).toMatchObject({ fault: undefined, droppedPoints: receiver.requests[0].points.length });
  });
});

test('the batches after a refused one are still sent', async () => {
  const receiver = await startReceiver();
  const { push, pusher } = pusherTo(receiver);
  receiver.answer = (response) => (receiver.requests.length === 1 ? refuse(400) : accept)(response);
  await push(timeline()(Object.fromEntries(Array.from({ length: 6000 }, (_, pid) => [pid, 1]))));
  expect(receiver.points(FAULTS).length + pusher.droppedPoints).toBe(6000);
  expect(receiver.batches.length).toBeGreaterThan(1);
});

test.each([
  ['a hang-up', hangUp],
  ['a gateway timeout', refuse(504)],
])('after %s deltas are sent again as they were, and that is counted and logged', async (_, answer) => {
  const receiver = await startReceiver();
  const { push, pusher, lines } = pusherTo(receiver, { temporality: 'delta' });
  const next = timeline();
  receiver.answer = answer;
  await push(next({ 1: 10 }));
  await push(next({ 1: 12 }));
  receiver.answer = accept;
  await push(next({ 1: 15 }));
  const sums = receiver.requests[0].points.filter(({ kind }) => kind === 'delta');
  expect(receiver.batches.find(({ points }) => points.length > 0).points).toEqual(sums);
  expect(receiver.batches.flatMap(valuesIn)).toEqual([10, 5]);
  expect(pusher.points).toEqual({ refused: 0, unconfirmed: sums.length });
  expect(lines.join()).toContain('may count them twice');
});

test('a retry within one export is counted too, but only of deltas that may have arrived', async () => {
  const cases = [
    ['delta', hangUp],
    ['delta', refuse(503)],
    ['cumulative', hangUp],
  ] as const;
  const runs = cases.map(async ([temporality, answer]) => {
    const receiver = await startReceiver();
    const { push, pusher } = pusherTo(receiver, { temporality, timeoutMs: 60_000 });
    receiver.answer = (response) => (receiver.requests.length === 1 ? answer : accept)(response);
    await push(timeline()({ 1: 10 }));
    expect([receiver.requests.length, totalOf(receiver.points(FAULTS)), pusher.fault]).toEqual([
      2,
      10,
      undefined,
    ]);
    return pusher.points.unconfirmed > 0;
  });
  expect(await Promise.all(runs)).toEqual([true, false, false]);
});

test.each([
  ['seconds', 429, { 'Retry-After': '600' }, 600],
  [
    'a date, by a clock that is wrong',
    503,
    { Date: 'Sat, 01 Jan 2000 00:00:00 GMT', 'Retry-After': 'Sat, 01 Jan 2000 00:10:00 GMT' },
    600,
  ],
  ['more than the longest wait', 503, { 'Retry-After': '9'.repeat(30) }, 3600],
])('Retry-After as %s holds between exports, and loses nothing', async (_, status, headers, seconds) => {
  const receiver = await startReceiver();
  const { push, pusher } = pusherTo(receiver, { temporality: 'delta', timeoutMs: 60_000 });
  const next = timeline();
  receiver.answer = refuse(status, headers);
  await push(next({ 1: 10 }));
  receiver.answer = accept;
  skipAhead((seconds - 100) * 1000);
  await push(next({ 1: 11 }));
  expect([receiver.requests.length, pusher.fault]).toEqual([1, expect.stringContaining('asked to wait')]);
  skipAhead(seconds * 1000);
  await push(next({ 1: 12 }));
  expect(receiver.batches.flatMap(valuesIn)).toEqual([12]);
});

test.each(['soon', '-5', 'Sat, 01 Jan 2000 00:00:00 GMT'])(
  'Retry-After: %s holds nothing back',
  async (value) => {
    const receiver = await startReceiver();
    const { push } = pusherTo(receiver);
    receiver.answer = refuse(503, { 'Retry-After': value });
    await push();
    await push();
    expect(receiver.requests).toHaveLength(2);
  },
);

test.each([
  ['some', () => 3],
  ['all', ({ points }) => points.length],
])(
  'a reply that rejects %s points is a failure, and they are counted and not sent again',
  async (_, rejectedOf) => {
    const receiver = await startReceiver();
    const { push, pusher } = pusherTo(receiver, { temporality: 'delta' });
    const next = timeline();
    receiver.answer = (response, batch) =>
      response.end(
        JSON.stringify({
          partialSuccess: { rejectedDataPoints: `${rejectedOf(batch)}`, errorMessage: 'no room' },
        }),
      );
    await push(next({ 1: 10 }));
    const droppedPoints = rejectedOf(receiver.requests[0]);
    expect(pusher).toMatchObject({ exports: { success: 0, failure: 1 }, droppedPoints });
    expect(pusher.fault).toMatch(new RegExp(`rejects ${droppedPoints} of \\d+ points \\(no room\\)`));
    receiver.answer = accept;
    await push(next({ 1: 14 }));
    expect(valuesIn(receiver.batches[1])).toEqual([4]);
  },
);

test.each([
  ['{"partialSuccess":{"errorMessage":"use gzip"}}', [expect.stringContaining('use gzip')]],
  ['{"partialSuccess":{}}', []],
  ['null', []],
  ['OK', []],
  ['', []],
])('the answer %j is a success', async (body, warnings) => {
  const receiver = await startReceiver();
  const { push, pusher, lines } = pusherTo(receiver);
  receiver.answer = (response) => response.end(body);
  await push();
  await push();
  expect([pusher.exports, lines.slice(1)]).toEqual([{ success: 2, failure: 0 }, warnings]);
});

test.each([
  ['a Status in JSON', 'application/json', '{"code":3,"message":"bad label"}', '400 (bad label)'],
  ['a Status in protobuf', 'application/x-protobuf', '\x08\x03\x12\x09bad label', '400 (bad label)'],
  ['a Status that is cut off', 'application/x-protobuf', '\x08\x03\x12\x7fbad', 'answers 400'],
  ['text for a terminal', 'text/plain', 'a\r\n\x1b[2Jb', '400 (a \\x1b[2Jb)'],
  ['a token', 'text/plain', 'abcd1234 has expired', '400 (*** has expired)'],
  ['a long page', 'text/html', 'x'.repeat(9999), `400 (${'x'.repeat(300)}…)`],
  ['too much', 'text/html', 'x'.repeat(5_000_000), 'larger than 4 MiB'],
])('an error with %s is reported', async (_, type, body, ending) => {
  const receiver = await startReceiver();
  const { push, pusher } = pusherTo(receiver, { headers: { authorization: 'Bearer abcd1234' } });
  receiver.answer = (response) => response.writeHead(400, { 'Content-Type': type }).end(body);
  await push();
  expect(pusher.fault.slice(-ending.length)).toBe(ending);
});
