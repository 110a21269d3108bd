import { setPriority } from 'node:os';
import { expect, test, vi } from 'vitest';
import { host } from '../support/machine.js';
import { totalOf } from '../support/otlp.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { startCollector } from './support/collector.js';
import { launchPrometheus } from './support/prometheus-api.js';
import { ONLY_OURS, serve, startCountedWorkload } from './support/subject.js';

const PATIENCE = { timeout: 60_000, interval: 250 };
const NAME = 'hwc_process_cpu_wait_duration_seconds';
const OTLP_NAME = 'hwc.process.cpu_wait_duration_seconds';

function serveHistograms(...flags: string[]) {
  const own = ['--scope=process', '--wait-histogram=process', '--otlp.interval=500ms'];
  return serve({ machine: host, engine: 'bpf' }, [...ONLY_OURS, ...own, ...flags]);
}

/** A workload that has shared a CPU with another, as an equal and then with less weight. It now rests. */
async function waitBehindRival(exporter, phaseMs: number) {
  const { workload, pid } = await startCountedWorkload(exporter, {});
  const rival = await startWorkload();
  for (const one of [workload, rival]) await one.pin(0);
  await rival.spin();
  const short = await workload.timeWaits(phaseMs);
  setPriority(pid, 12);
  const long = await workload.timeWaits(phaseMs);
  await rival.exit();
  return { pid, waits: [...short, ...long].sort((a, b) => a - b) };
}

const startPrometheus = (config: object) =>
  launchPrometheus(temporaryTree({ 'prometheus.yml': JSON.stringify(config) }), {
    version: 3,
    flags: ['--web.enable-otlp-receiver', '--scrape.discovery-reload-interval=100ms'],
  });

test('histogram_quantile is within one bucket of the waits that the workload timed, in every format', async () => {
  const pushed = await startPrometheus({});
  const exporter = await serveHistograms(
    `--otlp.endpoint=http://${pushed.address}/api/v1/otlp`,
    '--otlp.attribute-names=prometheus',
  );
  const { pid, waits } = await waitBehindRival(exporter, 3000);
  const job = (job_name: string, protocol: string, scrape_native_histograms = false) => {
    const static_configs = [{ targets: [new URL(exporter.url).host] }];
    return { job_name, static_configs, scrape_protocols: [protocol], scrape_native_histograms };
  };
  const scraped = await startPrometheus({
    global: { scrape_interval: '1s' },
    scrape_configs: [
      job('text', 'PrometheusText0.0.4'),
      job('openmetrics', 'OpenMetricsText1.0.0'),
      job('protobuf', 'PrometheusProto'),
      job('native', 'PrometheusProto', true),
    ],
  });

  const metrics = await exporter.scrape();
  const count = metrics.value(`${NAME}_count`, { pid });
  // The workload also waits as it starts and between its requests. Each such wait can shift a quantile by one place.
  const untimed = count - waits.length;
  expect(untimed).toBeGreaterThanOrEqual(0);
  expect(untimed).toBeLessThan(waits.length / 4);
  const timedAt = (rank: number) => waits[Math.min(Math.max(Math.round(rank), 0), waits.length - 1)];

  for (const [job, { api }, growth] of [
    ['text', scraped, 4],
    ['openmetrics', scraped, 4],
    ['protobuf', scraped, 4],
    ['native', scraped, 2],
    ['hwc-exporter', pushed, 2],
  ] as const) {
    const numberOf = async (query: string) => Number((await api('query', { query })).result[0]?.value[1]);
    const labels = `{job="${job}",pid="${pid}"}`;
    const [buckets, counted] =
      growth === 4
        ? [`${NAME}_bucket${labels}`, `${NAME}_count${labels}`]
        : [NAME + labels, `histogram_count(${NAME}${labels})`];
    await vi.waitFor(async () => expect(await numberOf(counted), job).toBe(count), PATIENCE);
    for (const quantile of [0.25, 0.5, 0.9, 0.99]) {
      const seconds = await numberOf(`histogram_quantile(${quantile}, ${buckets})`);
      const rank = quantile * waits.length;
      expect(seconds, `${job} at ${quantile}`).toBeGreaterThan(timedAt(rank - untimed) / growth);
      expect(seconds, `${job} at ${quantile}`).toBeLessThan(timedAt(rank + untimed) * growth);
    }
  }
});

test.each([
  ['http/protobuf', 'delta'],
  ['http/json', 'delta'],
  ['grpc', 'cumulative'],
])('a Collector gets the buckets of a scrape over %s, as %s', async (protocol, temporality) => {
  const { urlFor, backend } = await startCollector();
  const exporter = await serveHistograms(
    `--otlp.endpoint=${urlFor(protocol)}`,
    `--otlp.protocol=${protocol}`,
    `--otlp.temporality=${temporality}`,
  );
  const { pid } = await waitBehindRival(exporter, 500);
  const metrics = await exporter.scrape();
  const count = metrics.value(`${NAME}_count`, { pid });
  expect(count).toBeGreaterThan(10);
  const points = await vi.waitFor(() => {
    const received = backend.points(OTLP_NAME, { 'process.pid': pid });
    expect(totalOf(received)).toBe(count);
    return received;
  }, PATIENCE);

  const total = (of: (histogram) => number) =>
    totalOf(points.map((point) => ({ ...point, value: of(point.histogram) })));
  expect(total(({ sum }) => sum)).toBeCloseTo(metrics.value(`${NAME}_sum`, { pid }), 6);
  for (const { labels, value } of metrics.samples(`${NAME}_bucket`, { pid })) {
    const bound = Number(labels.le.replace('Inf', 'Infinity'));
    const upToBound = ({ buckets }) =>
      Object.entries(buckets).reduce((sum, [upper, waits]) => sum + (Number(upper) <= bound ? waits : 0), 0);
    expect(total(upToBound), labels.le).toBe(value);
  }
  const starts = points
    .slice(0, -1)
    .map(({ timeMs }) => (temporality === 'delta' ? timeMs : points[0].startMs));
  expect(points.slice(1).map(({ startMs }) => startMs)).toEqual(starts);
  expect(points[0]).toMatchObject({ kind: temporality, unit: 's', histogram: { scale: 0 } });
});
