import { setTimeout } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { ATTRIBUTE_NAMES } from '../../src/export/otlp/names.js';
import { startExporter } from '../support/exporter.js';
import { type Receiver, startReceiver, totalOf } from '../support/otlp.js';
import { startWorkload } from '../support/workload.js';
import { startCollector } from './support/collector.js';
import { ONLY_OURS, startCountedWorkload } from './support/subject.js';

const PATIENCE = { timeout: 60_000, interval: 100 };
const OUTAGE_SECONDS = Number(process.env.HWC_OUTAGE_SECONDS ?? 4);
const FAULTS = 'hwc.process.page_faults';
const SCRAPED_FAULTS = 'hwc_process_page_faults_total';

const pushingTo = (url: string, ...more: string[]) => [
  ...ONLY_OURS,
  '--otlp.endpoint',
  url,
  '--otlp.interval=500ms',
  ...more,
];
const faultsOf = (backend: Receiver, pid: number) => totalOf(backend.points(FAULTS, { 'process.pid': pid }));

/** The points of the next export that is read from now on, once the one after it has begun. */
async function nextExport(backend: Receiver) {
  const sinceMs = Date.now();
  backend.batches.length = 0;
  return vi.waitFor(() => {
    const timed = backend.batches
      .map(({ points }) => points.at(-1).timeMs)
      .filter((timeMs) => timeMs > sinceMs);
    const [first, second] = new Set(timed);
    if (second === undefined) throw new Error('no two exports yet');
    return backend.batches
      .filter(({ points }) => points.at(-1).timeMs === first)
      .flatMap(({ points }) => points);
  }, PATIENCE);
}

test.each([
  ['http/protobuf', 'gzip'],
  ['http/json', 'none'],
  ['grpc', 'gzip'],
])('a Collector takes %s, and the values agree with /metrics', async (protocol, compression) => {
  const { urlFor, backend } = await startCollector();
  const env = {
    OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    OTEL_EXPORTER_OTLP_COMPRESSION: compression,
    NODE_NAME: 'node-1',
  };
  const exporter = await startExporter(pushingTo(urlFor(protocol), '--interval=200ms'), { env });
  const { workload, pid } = await startCountedWorkload(exporter, {});
  await workload.touch(5000);
  await exporter.scrapeUntil((metrics) => metrics.value('hwc_process_cpu_usage_cores', { pid }) === 0);

  const before = await exporter.scrape();
  const points = await nextExport(backend);
  const after = await exporter.scrape();
  const labelOf = new Map([...ATTRIBUTE_NAMES].map(([label, attribute]) => [attribute, label]));
  const names = new Set<string>();
  for (const { name: dotted, kind, attributes, value, histogram } of points) {
    const family = dotted.replaceAll('.', '_') + (kind === 'gauge' || histogram ? '' : '_total');
    const name = histogram ? `${family}_count` : family;
    const labels = Object.fromEntries(
      Object.entries(attributes).map(([key, text]) => [labelOf.get(key) ?? key, text]),
    );
    names.add(family);
    // A busy counter lies between the two scrapes, and the idle workload's values equal both.
    if (kind === 'gauge' && labels.pid !== pid) continue;
    expect(value, name).toBeGreaterThanOrEqual(before.value(name, labels) ?? 0);
    expect(value, name).toBeLessThanOrEqual(after.value(name, labels));
  }
  // A CPU's gauges that divide by its busy time need 0.2 s of it, which only some of these windows have.
  const comesAndGoes = /^hwc_(host|socket|core)_(cpu_wait_ratio|frequency_hertz)$/;
  expect([...after.families.keys()].filter((name) => !names.has(name) && !comesAndGoes.test(name))).toEqual([
    'hwc_exporter_render_duration_seconds',
  ]);
  expect(faultsOf(backend, pid)).toBe(after.value(SCRAPED_FAULTS, { pid }));
  expect(faultsOf(backend, pid)).toBeGreaterThanOrEqual(5000);
  expect(backend.batches[0].resource).toMatchObject({
    'service.name': 'hwc-exporter',
    'k8s.node.name': 'node-1',
    'host.cpu.model.name': expect.any(String),
  });
});

test('with 2,500 processes and after four turnovers, an export holds the live ones and no others', async () => {
  const { url, backend } = await startCollector();
  const args = [
    '--scope=process',
    '--process.max=3000',
    '--process.match=^hwc-turnover$',
    '--retention=1s',
    '--otlp.interval=1s',
  ];
  const exporter = await startExporter(pushingTo(url, ...args));
  for (let generation = 0; generation <= 4; generation++) {
    const parent = await startWorkload();
    await parent.rename('hwc-turnover');
    const live = [parent.pid, ...(await parent.spawnIdleChildren(2499))].sort();
    const points = await vi.waitFor(async () => {
      const exported = await nextExport(backend);
      const pids = exported
        .filter(({ name }) => name === FAULTS)
        .flatMap(({ attributes }) => attributes['process.pid'] ?? []);
      expect(pids.sort()).toEqual(live);
      return exported;
    }, PATIENCE);
    expect(new Set(points.flatMap(({ attributes }) => attributes['process.pid'] ?? [])).size).toBe(2500);
    expect(points.filter(({ attributes }) => 'otel.metric.overflow' in attributes)).toEqual([]);
    await parent.exit();
  }
  expect((await exporter.scrapeNow()).value('hwc_exporter_otlp_exports_total', { result: 'failure' })).toBe(
    0,
  );
});

test(`an outage of ${OUTAGE_SECONDS} s loses no count, under either temporality and over gRPC`, async () => {
  const cases = [
    ['cumulative', 'http/protobuf'],
    ['delta', 'http/protobuf'],
    ['delta', 'grpc'],
  ];
  const runs = cases.map(async ([temporality, protocol]) => {
    const { urlFor, backend, stop, restart } = await startCollector();
    const args = [
      '--scope=process',
      '--retention=2s',
      '--otlp.timeout=3s',
      `--otlp.temporality=${temporality}`,
      `--otlp.protocol=${protocol}`,
    ];
    const exporter = await startExporter(pushingTo(urlFor(protocol), ...args));
    const { workload, pid } = await startCountedWorkload(exporter, {});
    await workload.touch(1000);
    await vi.waitFor(() => expect(faultsOf(backend, pid)).toBeGreaterThanOrEqual(1000), PATIENCE);

    await stop();
    const outage = setTimeout(OUTAGE_SECONDS * 1000);
    await workload.touch(2000);
    // This one starts, ends and leaves /metrics while the Collector is away.
    const brief = await startCountedWorkload(exporter, {});
    await brief.workload.touch(3000);
    await brief.workload.exit();
    let briefFaults = 0;
    await exporter.scrapeUntil((metrics) => {
      briefFaults = metrics.value(SCRAPED_FAULTS, { pid: brief.pid }) ?? briefFaults;
      return !metrics.has(SCRAPED_FAULTS, { pid: brief.pid });
    });
    await exporter.scrapeUntil((metrics) =>
      metrics.value('hwc_exporter_otlp_exports_total', { result: 'failure' }),
    );
    await outage;
    await restart();
    await vi.waitFor(() => expect(exporter.log()).toContain('arrive again'), PATIENCE);

    await workload.touch(4000);
    const faults = (await exporter.scrape()).value(SCRAPED_FAULTS, { pid });
    expect(await exporter.stop()).toEqual({ status: 0, signal: null });
    expect(backend.points(FAULTS)[0].kind).toBe(temporality);
    expect([faultsOf(backend, pid), faultsOf(backend, brief.pid)]).toEqual([faults, briefFaults]);
    expect([faults >= 7000, briefFaults >= 3000]).toEqual([true, true]);
    expect(exporter.log().match(/cannot export OTLP/g)).toHaveLength(1);
  });
  await Promise.all(runs);
});

test.each(['http/protobuf', 'grpc'])(
  "a Collector's refusal over %s is logged in its words",
  async (protocol) => {
    const { urlFor, backend } = await startCollector();
    backend.answer = (response) => response.writeHead(400).end();
    const exporter = await startExporter(
      pushingTo(urlFor(protocol), '--scope=host', `--otlp.protocol=${protocol}`),
    );
    await exporter.scrapeUntil((metrics) => metrics.value('hwc_exporter_otlp_dropped_points_total') > 0);
    await vi.waitFor(
      () => expect(exporter.log()).toMatch(/answers (400|INVALID_ARGUMENT) .*error exporting items/),
      PATIENCE,
    );
  },
);

test('a collector that never answers does not keep the exporter from stopping', async () => {
  const receiver = await startReceiver();
  receiver.answer = () => {};
  const exporter = await startExporter(
    pushingTo(receiver.url, '--otlp.protocol=http/json', '--otlp.timeout=1h'),
  );
  expect(await exporter.stop()).toEqual({ status: 0, signal: null });
  expect(exporter.log()).toContain('gave up on the last OTLP export');
});
