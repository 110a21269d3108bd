import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { createAuthority } from '../../support/certificates.js';
import { startReceiver } from '../../support/otlp.js';
import { fail, startGrpcServer, succeed } from './grpc-server.js';
import { pusherTo, skipAhead } from './pushing.js';

// The system tests have a real Collector read the messages. These are about the answers that it does not give.

const GRPC = { protocol: 'grpc', temporality: 'delta' } as const;
/** What grpc-go makes of RESOURCE_EXHAUSTED with an ErrorInfo, and a RetryInfo of 200.5 s. */
const RETRY_INFO =
  'CAgSCXNsb3cgZG93bhovCih0eXBlLmdvb2dsZWFwaXMuY29tL2dvb2dsZS5ycGMuRXJyb3JJbmZvEgMKAXgaNwoodHlwZS5nb29nbGVhcGlzLmNvbS9nb29nbGUucnBjLlJldHJ5SW5mbxILCgkIyAEQgMq17gE';
const THREE_REJECTED = Buffer.from('\x0a\x08\x08\x03\x12\x04full');

test('of the status codes, those that OTLP calls retryable keep their points, and the others drop them', async () => {
  const server = await startGrpcServer();
  const kept = [];
  for (let code = 1; code <= 17; code++) {
    const { push, pusher } = pusherTo(server, GRPC);
    server.answer = fail(code, { 'grpc-message': 'caf%C3%A9 100%' });
    await push();
    expect(pusher.fault).toMatch(/^the collector answers [A-Z_]+.* \(café 100%\)$/);
    if (pusher.droppedPoints === 0) kept.push(code);
  }
  expect(kept).toEqual([1, 4, 10, 11, 14, 15]);
});

test.each([8, 14])(
  'code %i with RetryInfo keeps the points, and holds back exports for that long',
  async (code) => {
    const server = await startGrpcServer();
    const { push, pusher } = pusherTo(server, GRPC);
    server.answer = fail(code, { 'grpc-status-details-bin': RETRY_INFO });
    await push();
    server.answer = succeed();
    skipAhead(150_000);
    await push();
    expect(server.calls).toHaveLength(1);
    skipAhead(200_500);
    await push();
    expect(pusher).toMatchObject({ exports: { success: 1, failure: 2 }, droppedPoints: 0 });
  },
);

test.each([
  ['plain', succeed(THREE_REJECTED)],
  ['compressed', succeed(gzipSync(THREE_REJECTED), 1)],
])('a %s partial success is read', async (_, answer) => {
  const server = await startGrpcServer();
  const { push, pusher } = pusherTo(server, GRPC);
  server.answer = answer;
  await push();
  expect(pusher.fault).toMatch(/rejects 3 of \d+ points \(full\)/);
});

test("a gateway's HTTP status counts as it does over HTTP", async () => {
  const server = await startGrpcServer();
  const { push, pusher } = pusherTo(server, GRPC);
  server.answer = (stream) => stream.respond({ ':status': 503 }, { endStream: true });
  await push();
  expect(pusher).toMatchObject({ fault: 'the collector answers 503', droppedPoints: 0 });
});

test.each([
  ['a reset stream', (stream) => stream.close(2)],
  ['a stream that ends with no status', (stream) => stream.close()],
  ['a lost connection', (stream) => stream.session.destroy()],
  ['silence', () => void vi.advanceTimersByTime(100)],
])('%s is no success, and the next export has a new connection', async (_, answer) => {
  const server = await startGrpcServer();
  const { push, pusher } = pusherTo(server, GRPC);
  server.answer = answer;
  await push();
  server.answer = succeed();
  await push();
  expect(pusher).toMatchObject({ exports: { success: 1, failure: 1 }, droppedPoints: 0 });
  expect([pusher.points.unconfirmed > 0, server.sessions.length]).toEqual([true, 2]);
});

test('one connection serves until the server sends it away', async () => {
  const server = await startGrpcServer();
  const { push, pusher } = pusherTo(server, GRPC);
  await push();
  await push();
  const [session, ...others] = server.sessions;
  session.close();
  await once(session, 'close');
  await push();
  expect([others, pusher.exports]).toEqual([[], { success: 3, failure: 0 }]);
});

test('it speaks TLS with a client certificate and headers, and only to a collector that it trusts', async () => {
  const authority = createAuthority();
  const server = await startGrpcServer({ ...authority.issue(), ca: authority.cert, requestCert: true });
  const tls = { ca: authority.cert, ...authority.issue() };
  await pusherTo(server, { ...GRPC, tls, headers: { 'x-token': 'a b' } }).push();
  const { push, pusher } = pusherTo(server, {
    ...GRPC,
    tls: { ...tls, ca: createAuthority('another').cert },
  });
  await push();
  expect(server.calls).toMatchObject([{ 'x-token': 'a b', ':scheme': 'https' }]);
  expect([pusher.fault, pusher.points.unconfirmed]).toEqual([expect.stringContaining('certificate'), 0]);
});

test('a receiver of the other protocol is a failure, either way', async () => {
  for (const [server, protocol] of [
    [await startReceiver(), 'grpc'],
    [await startGrpcServer(), 'http/protobuf'],
  ] as const) {
    const { push, pusher } = pusherTo(server, { protocol });
    await push();
    expect(pusher).toMatchObject({ exports: { failure: 1 }, droppedPoints: 0 });
  }
});
