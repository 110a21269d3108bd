import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { proxyFor } from '../../../src/export/otlp/proxy.js';
import { Variables } from '../../../src/export/otlp/variables.js';
import { createAuthority } from '../../support/certificates.js';
import { startReceiver } from '../../support/otlp.js';
import { startGrpcServer } from './grpc-server.js';
import { pusherTo } from './pushing.js';

const chosen = (url: string, environment, protocol = 'http/protobuf') =>
  proxyFor(url, protocol, new Variables(environment));

test.each([
  ['http://a', { HTTP_PROXY: 'http://p:1', HTTPS_PROXY: 'http://q' }, 'http://p:1/'],
  ['http://a', { http_proxy: 'p:1' }, 'http://p:1/'],
  ['http://a', { HTTP_PROXY: 'http://p', http_proxy: 'http://q' }, 'http://p/'],
  ['http://a', { HTTP_PROXY: '', http_proxy: 'http://q' }, 'http://q/'],
  ['http://a', { HTTPS_PROXY: 'http://p' }, undefined],
  ['https://a', { HTTPS_PROXY: 'https://me:pw@p' }, 'https://me:pw@p/'],
  ['https://a', { https_proxy: 'http://p' }, 'http://p/'],
  ['https://a', { HTTP_PROXY: 'http://p' }, undefined],
  ['http://localhost:4318', { HTTP_PROXY: 'http://p' }, undefined],
  ['http://127.0.0.2', { HTTP_PROXY: 'http://p' }, undefined],
  ['http://[::1]', { HTTP_PROXY: 'http://p' }, undefined],
])('%s with %j goes through %s', (url, environment, proxy) => expect(chosen(url, environment)).toBe(proxy));

test('gRPC takes HTTPS_PROXY even without TLS, as it does in Go', () => {
  expect(chosen('http://a', { HTTP_PROXY: 'p', HTTPS_PROXY: 'q' }, 'grpc')).toBe('http://q/');
});

test.each([
  ['*', 'a.example', true],
  ['other, A.Example', 'a.example', true],
  ['example', 'a.example', true],
  ['ample', 'a.example', false],
  ['.example', 'a.example', true],
  ['*.example', 'a.example', true],
  ['.a.example', 'a.example', false],
  ['a.example:80', 'a.example', true],
  ['a.example:80', 'a.example:4318', false],
  ['192.0.2.0/24', '192.0.2.7', true],
  ['192.0.2.0/30', '192.0.2.7', false],
  ['192.0.2.7:4318', '192.0.2.7:4318', true],
  ['2.7,192.0.2.0/,192.0.2.0/99,::/0', '192.0.2.7', false],
  ['2001:db8::/32', '[2001:db8::1]', true],
  ['2001:db8:0::1', '[2001:db8::1]', true],
  ['[2001:db8::1]:81', '[2001:db8::1]', false],
])('NO_PROXY=%s covers %s: %s', (list, host, isCovered) => {
  for (const name of ['NO_PROXY', 'no_proxy']) {
    expect(chosen(`http://${host}`, { HTTP_PROXY: 'p', [name]: list }) === undefined).toBe(isCovered);
  }
});

/** Takes every host name for loopback, and wants the password "p@ss". */
async function startProxy() {
  const asked: string[] = [];
  const isAllowed = ({ method, url, headers }) => {
    asked.push(`${method} ${url}`);
    return headers['proxy-authorization'] === `Basic ${btoa('me:p@ss')}`;
  };
  const server = createServer((incoming, response) => {
    if (!isAllowed(incoming)) return response.writeHead(407).end();
    const { port, pathname: path } = new URL(incoming.url);
    const options = { host: '127.0.0.1', port, path, method: 'POST', headers: incoming.headers };
    incoming.pipe(request(options, (answer) => answer.pipe(response.writeHead(answer.statusCode))));
  });
  server.on('connect', (incoming, socket) => {
    if (!isAllowed(incoming)) return socket.end('HTTP/1.1 407 No\r\n\r\n');
    const onward = connect(Number(incoming.url.split(':')[1]), '127.0.0.1');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    for (const end of [socket, onward]) end.on('error', () => {});
    socket.pipe(onward).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return {
    asked,
    url: (password: string) => `http://me:${password}@127.0.0.1:${(server.address() as AddressInfo).port}`,
  };
}

test.each([
  ['http/json', false, /^POST http:\/\/collector.localhost:\d+\/v1\/metrics/],
  ['http/json', true, /^CONNECT collector.localhost:\d+$/],
  ['grpc', false, /^CONNECT collector.localhost:\d+$/],
  ['grpc', true, /^CONNECT collector.localhost:\d+$/],
] as const)('%s goes through a proxy (TLS: %s)', async (protocol, isSecure, line) => {
  const authority = createAuthority();
  const start = protocol === 'grpc' ? startGrpcServer : startReceiver;
  const server = await start(isSecure ? authority.issue(['collector.localhost']) : undefined);
  const collector = { url: server.url.replace('127.0.0.1', 'collector.localhost') };
  const proxy = await startProxy();
  const settings = { protocol, tls: { ca: authority.cert } };

  const right = pusherTo(collector, { ...settings, proxy: proxy.url('p%40ss') });
  await right.push();
  await right.push();
  expect([right.pusher.fault, right.pusher.exports.success]).toEqual([undefined, 2]);
  expect(proxy.asked[0]).toMatch(line);
  expect(right.lines.join()).not.toContain('p%40ss');

  const wrong = pusherTo(collector, { ...settings, proxy: proxy.url('wrong') });
  await wrong.push();
  expect(wrong.pusher.fault).toContain('answers 407');
});
