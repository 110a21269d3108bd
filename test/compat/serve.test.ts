import { expect, test } from 'vitest';
import { startExporter } from '../support/exporter.js';
import { start } from '../support/machine.js';
import { startReceiver } from '../support/otlp.js';
import { parseMetrics } from '../support/prometheus-text.js';
import { onEveryHost, otlpFacts, scrapeFacts } from './metric-facts.js';
import { expectReleased, fixture, linesOf, shapeOf, skipUnlessCounting, under } from './released.js';

const OPEN_METRICS = 'application/openmetrics-text;version=1.0.0';
const PROTOBUF = 'application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited';

async function routeFacts(url: string) {
  const requests: [string, string, Record<string, string>?][] = [
    ...['/', '/metrics', '/-/healthy', '/-/ready', '/nothing'].map((path): [string, string] => ['GET', path]),
    ['HEAD', '/metrics'],
    ['GET', '/metrics?collect[]=nothing'],
    ['GET', '/metrics', { accept: OPEN_METRICS }],
    ['GET', '/metrics', { accept: PROTOBUF }],
    ['GET', '/metrics?collect[]=user&collect[]=job&exclude[]=namespace&exclude[]=workload'],
    ['GET', '/metrics', { 'accept-encoding': 'gzip' }],
  ];
  const facts = [];
  for (const [method, path, headers = {}] of requests) {
    const response = await fetch(url + path, {
      method,
      headers: { 'accept-encoding': 'identity', ...headers },
    });
    await response.arrayBuffer();
    const answer = [
      response.status,
      ...['type', 'encoding'].map((part) => response.headers.get(`content-${part}`)),
    ];
    facts.push(`${[method, path, ...Object.values(headers)].join(' ')}: ${answer.filter(Boolean).join(' ')}`);
  }
  return facts;
}

test('routes, Prometheus text, OpenMetrics and OTLP, under a released config', async (context) => {
  await skipUnlessCounting(context);
  // The config selects this process, and gives it a group.
  const { pid } = await start(['sleep', '600.25']);
  const receiver = await startReceiver();
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' };
  const exporter = await startExporter(['--config.file', fixture('served.yaml')], { env });
  const { url } = exporter;
  const get = async (path: string, headers = {}) => (await fetch(url + path, { headers })).text();

  // A second point shows that a whole export with gauges has arrived.
  const gauges = () => receiver.points('hwc.process.cpu_usage_cores', { 'process.pid': pid }).length;
  await expect.poll(gauges, { timeout: 20_000 }).toBeGreaterThan(1);
  const metrics = await exporter.scrapeUntil((scrape) => scrape.has('hwc_process_cpu_usage_cores', { pid }));
  expect(metrics.has('hwc_process_cpu_seconds_total', { pid, comm: 'sleep' })).toBe(true);
  expect(metrics.has('hwc_group_cpu_seconds_total', { group: 'sleepers' })).toBe(true);
  expect(metrics.value('hwc_event_available', { event: 'task-clock', reason: 'ok' })).toBe(1);
  expectReleased('prometheus', onEveryHost(scrapeFacts(metrics)));

  const openMetrics = await get('/metrics', { accept: OPEN_METRICS });
  expect(openMetrics.endsWith('\n# EOF\n')).toBe(true);
  const withoutValues = (line: string) =>
    line.startsWith('#') ? line : shapeOf(line.replace(/\{.*\}| \S+$/g, ''));
  const lines = linesOf(openMetrics).filter((line) => !line.startsWith('# HELP'));
  expectReleased('openmetrics', onEveryHost(lines.map(withoutValues)));

  const [{ path, resource }] = receiver.batches;
  expectReleased('otlp', [
    `path ${path}`,
    `service.name is ${resource['service.name']}`,
    ...under(
      'resource',
      Object.keys(resource).filter((key) => key !== 'host.id'),
    ),
    ...onEveryHost(otlpFacts(receiver.batches)),
  ]);

  expectReleased('routes', await routeFacts(url));
  for (const [query, expected] of [
    ['collect[]=thread', [false, true]],
    ['exclude[]=thread', [true, false]],
  ]) {
    const filtered = parseMetrics(await get(`/metrics?${query}`));
    expect(['process', 'thread'].map((scope) => filtered.has(`hwc_${scope}_cpu_seconds_total`))).toEqual(
      expected,
    );
  }
  expect(await exporter.stop()).toEqual({ status: 0, signal: null });
});
