import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import {
  CHART_HISTOGRAMS,
  CHART_SCOPES,
  MANUAL,
  metricsIn,
  needsPmu,
  RULE_FILES,
  RULES,
} from '../../dashboards/deployed.js';
import { podCgroup, podObject, startApiServer } from '../../support/api-server.js';
import { host } from '../../support/machine.js';
import { temporaryTree } from '../../support/tree.js';
import { startWorkload } from '../../support/workload.js';
import { createCgroups } from '../support/cgroups.js';
import { launchPrometheus } from '../support/prometheus-api.js';
import { ONLY_OURS, serve } from '../support/subject.js';
import { startDrawing } from './drawing.js';
import { openDashboard } from './grafana.js';

const POD = 'live-0';
const CHOICES = { fleet: {}, node: { node: '127.0.0.1' }, workload: { namespace: 'shop', workload: 'live' } };

async function startOtlpSink() {
  const server = createServer((request, response) => request.resume().on('end', () => response.end()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** An exporter with the chart's scopes, one busy pod, and more services than its budget. */
async function startNode(histograms = CHART_HISTOGRAMS) {
  const members = [podCgroup(POD, 'app'), 'idle.service', 'other.service'];
  const cgroups = await createCgroups(host, members);
  const [busy, idle] = [await startWorkload(), await startWorkload()];
  await cgroups.adopt(members[0], busy.pid);
  await cgroups.adopt(members[1], idle.pid);
  // Each wake-up is a wait, which a task that spins on a free CPU would lack.
  await busy.periodic({ periodMs: 10, burstUs: 2000 });

  const ownerReferences = [{ kind: 'StatefulSet', name: 'live', controller: true }];
  const { flags } = await startApiServer([
    podObject(POD, { containers: ['app'], metadata: { ownerReferences } }),
  ]);
  const settings = {
    ...flags,
    scope: CHART_SCOPES.join(),
    'wait-histogram': histograms.join(),
    'cgroup.max': 1,
    // The host may have other pods.
    'namespace.include': 'shop',
    'otlp.endpoint': await startOtlpSink(),
    'otlp.interval': '1s',
  };
  const args = Object.entries(settings).map(([flag, value]) => `--${flag}=${value}`);
  return serve({ machine: host, engine: 'bpf' }, [...ONLY_OURS, ...args]);
}

function manualsConfigFor(url: string) {
  const config = parse(/```yaml\n([^`]+)```/.exec(MANUAL)[1]);
  config.scrape_configs[0].static_configs = [{ targets: [new URL(url).host] }];
  return { ...config, rule_files: RULE_FILES, global: { scrape_interval: '1s' } };
}

const openNow = (api, name: string) =>
  openDashboard(api, name, {
    variables: CHOICES[name],
    endSeconds: Math.floor(Date.now() / 1000),
    rangeSeconds: 20,
    rateSeconds: 20,
  });

test('every query whose events this host can count returns data from a live exporter, and the other panels say why not', async () => {
  const exporter = await startNode();
  const scrape = await exporter.scrapeUntil((metrics) =>
    metrics.has('hwc_container_cpu_seconds_total', { pod: POD }),
  );
  const folder = temporaryTree({ 'prometheus.yml': JSON.stringify(manualsConfigFor(exporter.url)) });
  const { api } = await launchPrometheus(folder, { version: 3 });

  // The test on the model PMU has the processes, the neighbours and the quota that this one lacks.
  const isCounted = (metric: string) =>
    needsPmu(metric) ? scrape.has(metric) : !/^hwc_process_|_wait_by_|_quota_|_periods_/.test(metric);
  const isLive = (expression: string) =>
    !expression.includes('offset') && metricsIn(expression).every(isCounted);
  const open = (name: string) => openNow(api, name);
  for (const name of Object.keys(CHOICES)) {
    await vi.waitFor(() => open(name).expectData(isLive), { timeout: 60_000, interval: 1000 });
  }
  const cpus = await open('workload').latest('CPUs busy by container', 'container');
  expect(cpus).toEqual({ app: expect.toSatisfy((busy) => busy > 0 && busy < 1.1) });

  const draw = await startDrawing();
  const hints = {};
  for (const name of Object.keys(CHOICES)) hints[name] = (await draw(open(name))).empty;
  expect(JSON.stringify(hints)).not.toContain('No data');
  expect(hints.node['Busiest processes']).toMatch(/--scope lacks process/);

  // The tests of the rules make up their input, so only this shows that they read series that exist.
  const { families } = await exporter.scrape();
  // Only a fallback reads the histogram of pods, which the next test has.
  const read = RULES.flatMap(({ expr }) => metricsIn(expr))
    .filter((metric) => isCounted(metric) && !metric.startsWith('hwc_pod_cpu_wait_duration'))
    .map((metric) => metric.replace(/_bucket$/, ''));
  expect([...families.keys()]).toEqual(expect.arrayContaining(read));
});

test.for(['workload', 'pod'])(
  "a workload's p99 wait comes from native or classic buckets of the %s scope",
  async (scope) => {
    const exporter = await startNode(['host', scope]);
    const { expr } = RULES.find(({ record }) => record?.includes(':p99_'));
    for (const isNative of [true, false]) {
      const config = manualsConfigFor(exporter.url);
      config.scrape_configs[0].scrape_native_histograms = isNative;
      const { api } = await launchPrometheus(temporaryTree({ 'prometheus.yml': JSON.stringify(config) }), {
        version: 3,
      });
      const isWait = expect.toSatisfy((seconds) => seconds > 0 && seconds < 1);
      await vi.waitFor(
        async () => {
          expect(await openNow(api, 'workload').latest('p99 wait')).toEqual({ '': isWait });
          expect(await openNow(api, 'node').latest('p99 wait')).toEqual({ '': isWait });
          expect(await openNow(api, 'fleet').latest('p99 wait by workload', 'workload')).toEqual({
            live: isWait,
          });
          const { result } = await api('query', { query: expr });
          expect(result.map(({ metric, value }) => [metric.workload, Number(value[1])])).toEqual([
            ['live', isWait],
          ]);
        },
        { timeout: 60_000, interval: 1000 },
      );
      const stored = await api('label/__name__/values');
      expect(stored.includes(`hwc_${scope}_cpu_wait_duration_seconds_bucket`)).toBe(!isNative);
    }
  },
);
