// The part of test/compat/ that needs root or Helm.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { onEveryHost, otlpFacts, scrapeFacts } from '../compat/metric-facts.js';
import { expectReleased, fixture, keysOf, linesOf, succeed, under } from '../compat/released.js';
import { podCgroup, podObject, startApiServer } from '../support/api-server.js';
import { startExporter } from '../support/exporter.js';
import { host } from '../support/machine.js';
import { startReceiver } from '../support/otlp.js';
import { startWorkload } from '../support/workload.js';
import { WORKLOAD_NAME } from '../support/workload-binary.js';
import { render } from './ship/chart.js';
import { createCgroups, TEST_CGROUPS } from './support/cgroups.js';

const SCOPES = 'host,socket,die,cluster,cache,numa,core,cpu,process,thread,group,cgroup,pod,container';

/** A busy process in a container of a pod that a stand-in API server names. */
async function startPod() {
  const name = `web-${process.pid}`;
  const metadata = { labels: { team: 'perf' } };
  const api = await startApiServer([podObject(name, { containers: ['app'], metadata })]);
  const cgroups = await createCgroups(host, [podCgroup(name, 'app')]);
  const workload = await startWorkload();
  await cgroups.adopt(podCgroup(name, 'app'), workload.pid);
  await workload.spin();
  return { name, flags: Object.entries(api.flags).map(([key, value]) => `--${key}=${value}`) };
}

test.for(['bpf', 'perf'])('the metrics and labels of every scope, from the %s engine', async (engine) => {
  const pod = await startPod();
  const receiver = await startReceiver();
  const exporter = await startExporter([
    ...['--engine', engine, '--scope', SCOPES, '--interval', '200ms', ...pod.flags],
    ...['--process.match', WORKLOAD_NAME, '--cgroup.match', TEST_CGROUPS, '--kubernetes.pod-labels', 'team'],
    // The pod has several cgroups, so some are skipped.
    ...['--cgroup.max', '1'],
    ...['--otlp.endpoint', receiver.url, '--otlp.protocol', 'http/json', '--otlp.interval', '200ms'],
  ]);
  // A second point shows that a whole export with gauges has arrived.
  const gauges = () => receiver.points('hwc.container.cpu_usage_cores', { 'k8s.pod.name': pod.name }).length;
  await expect.poll(gauges, { timeout: 20_000 }).toBeGreaterThan(1);
  const metrics = await exporter.scrapeUntil((scrape) =>
    scrape.has('hwc_container_cpu_usage_cores', { pod: pod.name }),
  );
  // Root can count these on every host.
  const kept = (facts: string[]) => [
    ...onEveryHost(facts),
    ...facts.filter((fact) => /context_switches|migrations|skipped_targets/.test(fact)),
  ];
  expectReleased(`root-prometheus-${engine}`, kept(scrapeFacts(metrics)));
  expectReleased(`root-otlp-${engine}`, kept(otlpFacts(receiver.batches)));
});

test("top's rows of other kinds, and a saved state that has them", async () => {
  const once = ['top', '-n', '1', '--format', 'csv', '--engine', 'perf', '--cgroup.match', TEST_CGROUPS];
  const header = async (args: string[]) => linesOf((await succeed([...once, ...args])).stdout)[0].split(',');
  const facts = under('saved', await header(['-W', fixture('cgroups.tiptoprc')]));
  expect(facts).not.toContain('saved: pid');
  for (const kind of ['pod', 'container', 'core', 'socket']) {
    facts.push(...under(kind, await header(['--by', kind, '-S', 'scheduling'])));
  }
  expectReleased('root-top', facts);
});

test("the keys of doctor's JSON for the bpf engine and cgroups", async () => {
  const { engine, cgroups } = JSON.parse((await succeed(['doctor', '--json', '--engine', 'bpf'])).stdout);
  expectReleased('root-doctor', keysOf({ engine, cgroups }));
});

/** Each value with its path. Places in lists are left out, so that a list may gain items. */
function valuesOf(value: unknown, path: string): string[] {
  if (Array.isArray(value)) return value.flatMap((item) => valuesOf(item, `${path}[]`));
  if (typeof value !== 'object' || value === null) return [`${path} ${JSON.stringify(value)}`];
  return Object.entries(value).flatMap(([key, item]) => valuesOf(item, `${path}.${key}`));
}

test('every released value of the chart still has its effect on the manifests', async () => {
  const factsOf = async (values: object) =>
    (await render(values)).manifests.flatMap(({ kind, data, ...manifest }) => [
      `${kind} named ${manifest.metadata.name}`,
      ...valuesOf({ ...manifest, config: parse(data?.['config.yaml'] ?? '') }, kind),
    ]);
  const defaults = await factsOf({});
  const changed = await factsOf(parse(readFileSync(fixture('chart-values.yaml'), 'utf8')));
  // The texts of rules, checksums and versions may change.
  const isFree = (fact: string) => /spec\.groups|checksum|helm\.sh\/chart|\/version|\.config null/.test(fact);
  expectReleased(
    'chart-manifests',
    [
      // Kubernetes refuses an upgrade that changes a selector.
      ...under(
        'default',
        defaults.filter((fact) => / named |^DaemonSet\.spec\.selector/.test(fact)),
      ),
      ...changed,
    ],
    (fact) => !defaults.includes(fact) && !isFree(fact),
  );
});
