import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { WEB_SETTINGS } from '../../../src/export/http/flags.js';
import { formatListenAddress, parseListenAddress } from '../../../src/export/http/listen-address.js';
import { textReply } from '../../../src/export/http/reply.js';
import { HostError, UsageError } from '../../../src/support/errors.js';
import { givenByFlag } from '../../../src/support/setting.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import { scrapeOf } from '../../support/scraped.js';
import { snapshotOf, tableOf } from '../../support/snapshots.js';
import { routesOf, serve, sourceOf } from './serve.js';

test('it is healthy at once, and ready only when there are counters', async () => {
  let isReady = false;
  const { get } = await serve(routesOf({ ...sourceOf(), isReady: () => isReady }));
  const statuses = () =>
    Promise.all(['/-/healthy', '/-/ready', '/metrics', '/'].map(async (path) => (await get(path)).status));
  expect(await statuses()).toEqual([200, 503, 503, 503]);
  isReady = true;
  expect(await statuses()).toEqual([200, 200, 200, 200]);
});

test('when every event is forbidden it is not ready, says why, and still serves its metrics', async () => {
  const refusal = { what: 'every event is forbidden', cause: '', remedy: 'ask' };
  const { get } = await serve(routesOf({ ...sourceOf(), refusal }));
  expect(await get('/-/ready')).toMatchObject({
    status: 503,
    text: expect.stringContaining('forbidden; ask'),
  });
  expect([(await get('/-/healthy')).status, (await get('/metrics')).status]).toEqual([200, 200]);
});

test('it answers GET and HEAD on its paths, and refuses the rest', async () => {
  const { get } = await serve();
  expect((await get('/metrics?x=1')).text).toContain('\nhwc_host_cpu_seconds_total 0.3\n');
  expect(await get('/metrics', { method: 'HEAD' })).toMatchObject({ status: 200, text: '' });
  expect(await get('/metrics', { method: 'POST' })).toMatchObject({
    status: 405,
    headers: { allow: 'GET, HEAD' },
  });
  expect(await get('/metric')).toMatchObject({ status: 404, text: expect.stringContaining('/metrics') });
});

test.each([
  ['', 'text/plain; version=0.0.4'],
  ['text/html,application/xml;q=0.9,*/*;q=0.8', 'text/plain; version=0.0.4'],
  [
    'application/openmetrics-text;version=1.0.0;q=0.5,text/plain;version=0.0.4;q=0.4,*/*;q=0.1',
    'application/openmetrics-text; version=1.0.0',
  ],
  [
    'application/vnd.google.protobuf, Application/OpenMetrics-Text; q=0.7',
    'application/openmetrics-text; version=1.0.0',
  ],
  ['application/openmetrics-text;q=0.2, text/plain', 'text/plain; version=0.0.4'],
  ['application/openmetrics-text;q=0', 'text/plain; version=0.0.4'],
  ['application/openmetrics-text;version=2.0.0', 'text/plain; version=0.0.4'],
])('Accept: %s gives %s', async (accept, type) => {
  const { headers, text } = await (await serve()).get('/metrics', { headers: { accept } });
  expect(headers['content-type']).toBe(`${type}; charset=utf-8`);
  expect(text.endsWith('\n# EOF\n')).toBe(type.includes('openmetrics'));
});

test.each([
  ['gzip', true],
  ['br, GZIP;q=0.5', true],
  ['*', true],
  ['gzip;q=0, *', false],
  ['identity', false],
])('Accept-Encoding: %s is compressed: %s', async (encoding, compressed) => {
  const { headers, body } = await (await serve()).get('/metrics', {
    headers: { 'accept-encoding': encoding },
  });
  expect(headers['content-encoding']).toBe(compressed ? 'gzip' : undefined);
  expect(parseMetrics(compressed ? gunzipSync(body) : body).value('hwc_host_cpu_seconds_total')).toBe(0.3);
});

test('collect[] and exclude[] pick scopes, and the own metrics always come', async () => {
  const { get } = await serve();
  const parts = async (query: string) => {
    const { all } = parseMetrics((await get(`/metrics?${query}`)).body);
    return [...new Set(all.flatMap(({ name }) => /^hwc_([a-z]+)/.exec(name)?.[1] ?? []))].join(' ');
  };
  expect(await parts('collect[]=host&collect%5B%5D=process')).toBe('host process event exporter');
  expect(await parts('collect[]=pod')).toBe('pod event exporter');
  expect(await parts('exclude[]=process')).toBe('host core pod event exporter');
  expect(await get('/metrics?collect[]=hosts')).toMatchObject({
    status: 400,
    text: expect.stringContaining('"hosts" is not a scope'),
  });
});

test('a failing read gives 500 and one log line, however often it is scraped', async () => {
  const { get, lines } = await serve(routesOf(sourceOf(() => Promise.reject(new Error('no read')))));
  expect([(await get('/metrics')).status, (await get('/metrics')).status]).toEqual([500, 500]);
  expect(lines.filter((line) => line.includes('no read'))).toHaveLength(1);
});

test('the event loop keeps turning during a scrape of 100,000 series', async () => {
  const totals = { 'task-clock': 1234, 'page-faults': 1, cycles: 1e12, 'cache-misses': 1 };
  const rows = Array.from({ length: 25_000 }, (_, pid) => ({ labels: { pid: `${pid}`, comm: 'a' }, totals }));
  const snapshot = snapshotOf([tableOf('process', rows)]);
  const source = sourceOf(async () => snapshot);
  const { get } = await serve(routesOf(source));

  let turns = 0;
  let ticker = setImmediate(function tick() {
    turns++;
    ticker = setImmediate(tick);
  });
  await scrapeOf(snapshot).finally(() => clearImmediate(ticker));
  expect(100_000 / turns).toBeLessThan(2000);
  const { body } = await get('/metrics', { headers: { 'accept-encoding': 'gzip' } });
  expect(
    gunzipSync(body)
      .toString()
      .match(/^hwc_process_/gm),
  ).toHaveLength(100_000);
});

test.each(['identity', 'gzip'])(
  'large scrapes stay whole and apart while their clients wait, as %s',
  async (encoding) => {
    const snapshots = [1, 2].map((scrape) => {
      const rowOf = (_, pid) => ({
        labels: { pid: `${pid}`, comm: randomUUID().repeat(8) },
        totals: { cycles: scrape * pid },
      });
      return snapshotOf([tableOf('process', Array.from({ length: 30_000 }, rowOf))]);
    });
    const unread = [...snapshots];
    const { url } = await serve(routesOf(sourceOf(async () => unread.shift())));
    const responses = [];
    for (const _ of snapshots) {
      const request = httpGet(`${url}/metrics`, { agent: false, headers: { 'accept-encoding': encoding } });
      responses.push((await once(request, 'response'))[0]);
    }
    const samplesOf = (bytes) => bytes.subarray(0, bytes.indexOf('# HELP hwc_event'));
    for (const at of [1, 0]) {
      const body = Buffer.concat(await responses[at].toArray());
      const wanted = samplesOf(await scrapeOf(snapshots[at]));
      expect(samplesOf(encoding === 'gzip' ? gunzipSync(body) : body).equals(wanted)).toBe(true);
    }
  },
);

test.each([0, 1, 2 ** 18 - 1, 2 ** 18, 2 ** 19, 2 ** 19 + 1])(
  'a body of %i bytes arrives whole',
  async (length) => {
    const bytes = randomBytes(length);
    const answer = () => ({ status: 200, headers: {}, body: [bytes.subarray(0, 7), bytes.subarray(7)] });
    const { get } = await serve(new Map([['/', { answer }]]));
    const { headers, body } = await get('/');
    expect([headers['content-length'], body.equals(bytes)]).toEqual([
      length < 2 ** 18 ? `${length}` : undefined,
      true,
    ]);
    const zipped = await get('/', { headers: { 'accept-encoding': 'gzip' } });
    expect((length > 1 ? gunzipSync(zipped.body) : zipped.body).equals(bytes)).toBe(true);
  },
);

test.each(['identity', 'gzip'])(
  'a body that fails on the way breaks the connection and is logged, as %s',
  async (encoding) => {
    function* body() {
      yield randomBytes(2 ** 20);
      throw new Error('no more');
    }
    const { get, lines } = await serve(
      new Map([['/', { answer: () => ({ status: 200, headers: {}, body: body() }) }]]),
    );
    await expect(get('/', { headers: { 'accept-encoding': encoding } })).rejects.toThrow('aborted');
    expect(lines.at(-1)).toContain('cannot answer a request: no more');
  },
);

test('closing lets an answer in flight finish', async () => {
  let closed: Promise<void> | undefined;
  const answer = async () => {
    closed = server.close();
    await new Promise(setImmediate);
    return textReply(200, 'done');
  };
  const { server, get } = await serve(new Map([['/slow', { answer }]]));
  expect((await get('/slow')).text).toBe('done\n');
  await closed;
  await expect(get('/slow')).rejects.toThrow('ECONNREFUSED');
});

describe('addresses', () => {
  test('the log gives the port that the kernel chose', async () => {
    const { bound, lines } = await serve(new Map());
    expect(bound).toMatch(/:[1-9]\d*$/);
    expect(lines[0]).toContain(`msg=listening address=${bound} tls=false`);
  });

  test('a port in use is a host error with its remedy', async () => {
    const { bound } = await serve(new Map());
    const error = await serve(new Map(), { address: bound }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(HostError);
    expect(error.message).toBe(
      `cannot listen on ${bound}: another program listens there; stop it, or choose another port with --web.listen-address`,
    );
  });

  test.each([
    [':9742', undefined, 9742],
    ['[::1]:9742', '::1', 9742],
    ['[fe80::1%eth0]:1', 'fe80::1%eth0', 1],
    ['localhost:0', 'localhost', 0],
    ['0.0.0.0:65535', '0.0.0.0', 65_535],
  ])('%s is read and written back', (text, host, port) => {
    expect(parseListenAddress(text)).toEqual({ host, port });
    expect(formatListenAddress({ host, port })).toBe(text);
  });

  test.each(['', '9742', 'localhost', '::1:9742', '[nope]:1', ':65536', ':-1', 'http://localhost:9742'])(
    '"%s" is refused',
    (text) => expect(() => parseListenAddress(text)).toThrow(UsageError),
  );
});

test.each([
  ['', '127.0.0.1:9742'],
  ['127.0.0.1:1 [::1]:1 :2', '127.0.0.1:1 [::1]:1 :2'],
  ['127.0.0.1:0 127.0.0.1:0', '127.0.0.1:0 127.0.0.1:0'],
  ['0.0.0.0:1 [::1]:1', '0.0.0.0:1 [::1]:1'],
  [':1 :2 127.0.0.1:1', ':2 127.0.0.1:1'],
  ['127.0.0.1:1 0.0.0.0:1', '0.0.0.0:1'],
  ['127.0.0.1:1 127.0.0.1:1', '127.0.0.1:1'],
  [':1 :2 none', ''],
  ['none :1', ':1'],
])('the addresses "%s" come to "%s"', (given, wanted) => {
  const flags = given
    .split(' ')
    .filter(Boolean)
    .map((text) => givenByFlag('web.listen-address', text));
  expect(WEB_SETTINGS['web.listen-address'].read(flags).map(formatListenAddress).join(' ')).toBe(wanted);
});

test.each([
  ['proto=io.prometheus.client.MetricFamily;encoding=delimited', 'application/vnd.google.protobuf;'],
  ['proto=io.prometheus.client.MetricFamily;encoding=text', 'text/plain;'],
  ['proto=other.Message;encoding=delimited', 'text/plain;'],
])('protobuf with %s is answered as %s', async (parameters, type) => {
  const accept = `application/vnd.google.protobuf;${parameters};q=0.6,text/plain;q=0.5`;
  const { headers } = await (await serve()).get('/metrics', { headers: { accept } });
  expect(headers['content-type'].split(' ')[0]).toBe(type);
});
