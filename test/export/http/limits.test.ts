import { Agent } from 'node:http';
import { expect, test, vi } from 'vitest';
import { textReply } from '../../../src/export/http/reply.js';
import { getOf, stalledClient } from '../../support/http.js';
import { serve } from './serve.js';

const PATIENCE_MS = 20_000;
/** More than the kernel's buffers hold. */
const LARGE = { status: 200, headers: {}, body: Array(1024).fill(Buffer.alloc(64 * 1024)) };

function routes() {
  const large = vi.fn(() => LARGE);
  const small = () => textReply(200, 'small');
  return {
    large,
    map: new Map([
      ['/large', { answer: large }],
      ['/small', { answer: small }],
      ['/probe', { isProbe: true, answer: small }],
    ]),
  };
}

test('requests beyond the limit get 503, probes do not, and a client that leaves frees its place', async () => {
  const { large, map } = routes();
  const { url, get, refused, lines } = await serve(map, { maxRequests: 2 });
  await stalledClient(url, getOf('/large').repeat(10));
  await vi.waitFor(() => expect(large).toHaveBeenCalled(), PATIENCE_MS);
  // Pipelined requests take one place between them.
  expect((await get('/small')).status).toBe(200);

  const { socket } = await stalledClient(url, getOf('/large'));
  await vi.waitFor(() => expect(large).toHaveBeenCalledTimes(2), PATIENCE_MS);
  expect([(await get('/small')).status, (await get('/probe')).status]).toEqual([503, 200]);
  expect(refused.overloaded).toBe(1);
  socket.destroy();
  await vi.waitFor(async () => expect((await get('/small')).status).toBe(200), PATIENCE_MS);
  expect(lines.join()).not.toContain('level=error');
});

test.each([{ stallMs: 50 }, { answerMs: 50 }])(
  'a client that takes nothing is cut off by %o',
  async (timeouts) => {
    const { url, refused } = await serve(routes().map, { timeouts: { stallMs: 600_000, ...timeouts } });
    const { socket, closed } = await stalledClient(url, getOf('/large'));
    await vi.waitFor(() => expect(refused.stalled).toBe(1), PATIENCE_MS);
    socket.resume();
    await closed;
    expect(socket.bytesRead).toBeLessThan(32 * 2 ** 20);
  },
);

test.each([
  ['sends nothing', '', { firstRequestMs: 50 }],
  ['pipelines without end', 'GET /small HTTP/1.1\r\nhost: a\r\n\r\n'.repeat(300), {}],
  ['sends half a request', 'GET /small HTTP/1.1\r\n', { firstRequestMs: 50 }],
  ['sends half of its second request', `${getOf('/small')}GET /sm`, { idleMs: 50 }],
])('a client that %s is dropped', async (_, text, timeouts) => {
  const { url } = await serve(routes().map, { timeouts: { firstRequestMs: 600_000, ...timeouts } });
  const { socket, closed } = await stalledClient(url, text);
  socket.resume();
  await closed;
  expect(socket.bytesRead > 0).toBe(text.includes('Host'));
});

test('at the limit of connections the idlest gives way, and a busy one never does', async () => {
  const { large, map } = routes();
  const { url, get } = await serve(map, { maxConnections: 2 });
  await stalledClient(url, getOf('/large'));
  await vi.waitFor(() => expect(large).toHaveBeenCalledTimes(1), PATIENCE_MS);
  const idle = await stalledClient(url);
  idle.socket.resume();
  expect((await get('/small')).status).toBe(200);
  await idle.closed;

  await stalledClient(url, getOf('/large'));
  await vi.waitFor(() => expect(large).toHaveBeenCalledTimes(2), PATIENCE_MS);
  await expect(get('/small')).rejects.toThrow(/hang up|ECONNRESET|EPIPE/);
});

test('a scraper keeps its connection', async () => {
  const ports = new Set();
  const answer = ({ socket }) => textReply(200, `${ports.add(socket.remotePort).size}`);
  const { get } = await serve(new Map([['/', { answer }]]));
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  for (let scrape = 0; scrape < 20; scrape++) expect((await get('/', { agent })).text).toBe('1\n');
});
