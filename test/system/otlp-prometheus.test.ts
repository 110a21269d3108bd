import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { basename, join } from 'node:path';
import { millisToHrTime } from '@opentelemetry/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Batcher } from '../../src/export/otlp/batches.js';
import { CollectorClient } from '../../src/export/otlp/client.js';
import { DASHBOARDS, metricsIn, RULE_FILES, RULES } from '../dashboards/deployed.js';
import { NODE, podCgroup, podObject, startApiServer } from '../support/api-server.js';
import { startExporter } from '../support/exporter.js';
import { host } from '../support/machine.js';
import { PACKAGE_ROOT } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups } from './support/cgroups.js';
import { launchCollector } from './support/collector.js';
import { launchPrometheus, type PrometheusApi } from './support/prometheus-api.js';
import { ONLY_OURS, startCountedWorkload } from './support/subject.js';

const PATIENCE = { timeout: 120_000, interval: 250 };
const RECIPE = readFileSync(join(PACKAGE_ROOT, 'deploy/otlp/prometheus.yml'), 'utf8');
const EXPORTER_RECIPE = ['--config.file', join(PACKAGE_ROOT, 'deploy/otlp/hwc-exporter.yaml')];
const FAULTS = 'hwc_process_page_faults_total';
const DROPPED = 'hwc_exporter_otlp_dropped_points_total';

/** The two servers start at different times, and only a scrape marks series as stale. So both look back this far. */
const RECENT = '5s';
const overRecent = (rules: string) => rules.replaceAll('[5m]', `[${RECENT}]`);

/** Prometheus 3 with the shipped rules beside its config. They are evaluated every second. */
async function startPrometheus(config: string, flags: string[] = []) {
  const rules = RULE_FILES.map((file) => [
    basename(file),
    overRecent(readFileSync(file, 'utf8')).replace(/interval: \w+/g, 'interval: 1s'),
  ]);
  const folder = temporaryTree({ 'prometheus.yml': config, ...Object.fromEntries(rules) });
  const { api, address } = await launchPrometheus(folder, {
    version: 3,
    flags: ['--web.enable-otlp-receiver', ...flags],
  });
  return { api, address, endpoint: `http://${address}/api/v1/otlp` };
}

async function numberOf(api: PrometheusApi, query: string) {
  const { result } = await api('query', { query });
  return Number(result[0]?.value[1]);
}

/** The names and labels of the series that a query gives. */
async function seriesOf(api: PrometheusApi, query: string): Promise<string[]> {
  const { result } = await api('query', { query });
  return result.map(({ metric }) => JSON.stringify(metric)).sort();
}

/** A node with one busy pod. Returns the flags for its exporter. */
async function startNode() {
  const members = [podCgroup('pushed-0', 'app'), 'pushed.service'];
  const cgroups = await createCgroups(host, members);
  const [busy, idle] = [await startWorkload(), await startWorkload()];
  await cgroups.adopt(members[0], busy.pid);
  await cgroups.adopt(members[1], idle.pid);
  await busy.spin();
  const ownerReferences = [{ kind: 'StatefulSet', name: 'pushed', controller: true }];
  const { flags } = await startApiServer([
    podObject('pushed-0', { containers: ['app'], metadata: { ownerReferences } }),
  ]);
  const scope = 'host,socket,core,process,cgroup,pod,container,namespace,workload';
  return Object.entries({ ...flags, scope, engine: 'bpf' }).map(([flag, value]) => `--${flag}=${value}`);
}

const CHOICES = {
  node: NODE,
  namespace: 'shop',
  workload: 'pushed',
  __range: RECENT,
  __rate_interval: RECENT,
};
/** Only a scrape has this metric. */
const RENDER_TIME = 'hwc_exporter_render_duration_seconds';
const PANEL_QUERIES = DASHBOARDS.flatMap(({ panels }) => panels)
  .flatMap(({ targets = [] }) => targets)
  .map(({ expr }) => expr.replace(/\$([a-z_]+)/g, (_, variable) => CHOICES[variable] ?? '.*'))
  .filter((query) => !query.includes(RENDER_TIME));

test.each([
  ['directly', false],
  ['over gRPC and through a Collector, with a resource for each pod', true],
])('pushed by the recipe %s, the series, rules and panels are those of a scrape', async (_, viaCollector) => {
  const flags = [`--query.lookback-delta=${RECENT}`];
  const pushed = await startPrometheus(RECIPE, flags);
  const route = viaCollector
    ? [
        '--otlp.endpoint',
        (await launchCollector(pushed.endpoint)).urlFor('grpc'),
        '--otlp.protocol=grpc',
        '--otlp.pod-attributes=resource',
      ]
    : ['--otlp.endpoint', pushed.endpoint];
  const exporter = await startExporter(
    [...EXPORTER_RECIPE, ...ONLY_OURS, ...(await startNode()), ...route, '--otlp.interval=500ms'],
    { env: { OTEL_RESOURCE_ATTRIBUTES: 'cluster=east' } },
  );
  // These are the target labels that the chart's monitor gives.
  const target = {
    targets: [new URL(exporter.url).host],
    labels: { node: NODE, instance: NODE, cluster: 'east' },
  };
  const scraped = await startPrometheus(
    JSON.stringify({
      // OTLP's exponential histograms are stored as native ones.
      global: { scrape_interval: '1s', scrape_native_histograms: true },
      rule_files: RULE_FILES.map((file) => basename(file)),
      scrape_configs: [{ job_name: 'hwc-exporter', honor_labels: true, static_configs: [target] }],
    }),
    flags,
  );

  const everything = `{__name__=~"(hwc|process)_.+|.+:hwc_.+", __name__!="${RENDER_TIME}"}`;
  const recorded = RULES.filter(({ record }) => record).map(({ expr }) => expr);
  const pending = new Set([everything, ...PANEL_QUERIES, ...recorded].map(overRecent));
  const agreed = new Map<string, string[]>();
  // Some series come and go with the host's load, so each query must agree at some time, and not all at once.
  await vi.waitFor(async () => {
    for (const query of pending) {
      const [actual, expected] = await Promise.all([
        seriesOf(pushed.api, query),
        seriesOf(scraped.api, query),
      ]);
      expect(await seriesOf(scraped.api, 'workload:hwc_cpu_seconds:rate5m{workload="pushed"}')).toHaveLength(
        1,
      );
      expect(actual, query).toEqual(expected);
      agreed.set(query, actual);
      pending.delete(query);
    }
  }, PATIENCE);
  expect(agreed.get(everything).join()).toMatch(
    /"hwc_container_cpu_seconds_total","cluster":"east","container":"app"/,
  );
  const aboutPods = [...agreed].filter(
    ([query, series]) => query.includes('namespace="shop"') && series.length > 0,
  );
  expect(aboutPods.length).toBeGreaterThan(3);
  expect((await exporter.scrapeNow()).value(DROPPED)).toBe(0);
});

test('every metric that a panel or a rule reads keeps its name, even those that this host cannot count', async () => {
  const { api, endpoint } = await startPrometheus(RECIPE);
  const names = metricsIn([...PANEL_QUERIES, ...RULES.map(({ expr }) => expr)].join(' ')).sort();
  const now = millisToHrTime(Date.now());
  const points = names.map((name) => {
    const metric = { name, help: '', kind: name.endsWith('_total') ? 'counter' : 'gauge' };
    return { metric, labels: {}, startTime: now, endTime: now, value: 1 };
  });
  const settings = {
    url: `${endpoint}/v1/metrics`,
    protocol: 'http/protobuf',
    timeoutMs: 60_000,
    resource: {},
  };
  const client = new CollectorClient(settings);
  onTestFinished(() => client.abort());
  await client.send(new Batcher(settings).resourceMetrics(points));
  expect((await api('label/__name__/values')).filter((name) => !name.includes(':'))).toEqual(names);
  expect(names).toContain('hwc_pod_cycles_total');
});

/** A way to this address that the test can cut. */
async function startLink(address: string) {
  const sockets = new Set<Socket>();
  let isUp = true;
  const server = createServer((socket) => {
    if (!isUp) return socket.destroy();
    const onward = connect(Number(address.split(':')[1]), '127.0.0.1');
    for (const end of [socket, onward]) sockets.add(end.on('error', () => {}));
    socket.pipe(onward).pipe(socket);
  });
  const setUp = (up: boolean) => {
    isUp = up;
    for (const socket of sockets) if (!up) socket.destroy();
  };
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    setUp(false);
  });
  return { address: `127.0.0.1:${(server.address() as AddressInfo).port}`, setUp };
}

/** Prometheus takes points in order back to half a block before its newest. That is an hour, unless a flag says so. */
const WINDOW_SECONDS = 3;

/** An outage that outlasts both that window and --retention, with a process that ends during it. */
async function outlastOutage(config: string) {
  // The rule stands for Prometheus' other sources, which move its newest time on during the outage.
  const clock = {
    groups: [{ name: 'clock', interval: '250ms', rules: [{ record: 'clock', expr: 'vector(time())' }] }],
  };
  const clockFile = join(temporaryTree({ 'clock.yaml': JSON.stringify(clock) }), 'clock.yaml');
  const { api, address } = await startPrometheus(
    config.replace(/^rule_files:[\s\S]*/m, `rule_files: [${clockFile}]`),
    [`--storage.tsdb.min-block-duration=${2 * WINDOW_SECONDS}s`],
  );
  const link = await startLink(address);
  const exporter = await startExporter([
    ...[...EXPORTER_RECIPE, ...ONLY_OURS, '--scope=process', '--retention=2s'],
    ...[`--otlp.endpoint=http://${link.address}/api/v1/otlp`, '--otlp.interval=500ms', '--otlp.timeout=2s'],
  ]);
  const faultsOf = (pid: number) => numberOf(api, `${FAULTS}{pid="${pid}"}`);
  const live = await startCountedWorkload(exporter, {});
  await vi.waitFor(async () => expect(await faultsOf(live.pid)).toBeGreaterThanOrEqual(0), PATIENCE);

  link.setUp(false);
  const brief = await startCountedWorkload(exporter, {});
  await brief.workload.touch(3000);
  await brief.workload.exit();
  await exporter.scrapeUntil((metrics) => !metrics.has(FAULTS, { pid: brief.pid }));
  const tooOldAt = Date.now() / 1000 + WINDOW_SECONDS;
  await vi.waitFor(async () => expect(await numberOf(api, 'clock')).toBeGreaterThan(tooOldAt), PATIENCE);
  await live.workload.touch(2000);
  link.setUp(true);

  const faults = (await exporter.scrape()).value(FAULTS, { pid: live.pid });
  await vi.waitFor(async () => expect(await faultsOf(live.pid)).toBe(faults), PATIENCE);
  await vi.waitFor(() => expect(exporter.log()).toContain('arrive again'), PATIENCE);
  return {
    log: exporter.log(),
    dropped: (await exporter.scrapeNow()).value(DROPPED),
    briefFaults: await faultsOf(brief.pid),
  };
}

test('pushing recovers from a long outage; the recipe takes the series that ended, and the defaults refuse them', async () => {
  const [recipe, defaults] = await Promise.all([RECIPE, 'rule_files: []'].map(outlastOutage));
  expect(recipe.briefFaults).toBeGreaterThanOrEqual(3000);
  expect(recipe.dropped).toBe(0);
  expect(defaults.briefFaults).toBeNaN();
  expect(defaults.dropped).toBeGreaterThan(0);
  expect(defaults.log).toMatch(/dropped OTLP points.*answers 400 \(out of bounds/);
});
