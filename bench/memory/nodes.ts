// npm run bench:memory prints the table of series and memory in docs/deployment.md. It needs root.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { podCgroup, podObject, startApiServer } from '../../test/support/api-server.js';
import { startExporter } from '../../test/support/exporter.js';
import { host } from '../../test/support/machine.js';
import { startWorkload } from '../../test/support/workload.js';
import { CHART, render } from '../../test/system/ship/chart.js';
import { buildImage, inCluster, planContainer, podman } from '../../test/system/ship/podman.js';
import { createCgroups } from '../../test/system/support/cgroups.js';
import { startCollector } from '../../test/system/support/collector.js';

const MIB = 2 ** 20;
const SCRAPES = 30;
const NAMESPACES = 10;
const PODS_IN_WORKLOAD = 2;

/** With no PMU, these give each target as many series as `overview` has with one. */
const STAND_INS = [
  'minor-faults',
  'page-faults:u',
  'alignment-faults',
  'emulation-faults',
  'cpu-clock',
  'cgroup-switches',
];
const SCREEN = {
  name: 'more',
  counters: STAND_INS.map((event, at) => ({ alias: `e${at}`, event })),
  columns: STAND_INS.map((_, at) => ({
    header: `r${at}`,
    format: '%9.0f',
    expr: `delta(e${at}) / duration_time`,
  })),
};

const CHART_SCOPES = parse(readFileSync(`${CHART}/values.yaml`, 'utf8')).config.scope;

const NODES = [
  { title: '30 pods', pods: 30 },
  { title: '110 pods', pods: 110 },
  { title: '250 pods', pods: 250 },
  { title: '110 pods, with `process` and `group`', pods: 110, tasks: true },
  { title: '250 pods, with `process` and `group`', pods: 250, tasks: true },
  { title: 'The same, also pushing OTLP over HTTP', pods: 250, tasks: true, protocol: 'http/protobuf' },
  { title: 'The same, over gRPC', pods: 250, tasks: true, protocol: 'grpc' },
];

const rows = ['| Node | Series | Scrape, before gzip | Peak resident memory |', '|---|---|---|---|'];
let image: string;
beforeAll(async () => {
  image = await buildImage();
});
afterAll(() => console.log(rows.join('\n')));

/** Each pod has two containers, and each container a process that wakes every second. */
async function startPods(count: number) {
  const pods = Array.from({ length: count }, (_, at) => {
    const owner = `service-${Math.floor(at / PODS_IN_WORKLOAD)}`;
    const name = `${owner}-${at % PODS_IN_WORKLOAD}`;
    const ownerReferences = [{ kind: 'StatefulSet', name: owner, controller: true }];
    const namespace = `team-${Math.floor(at / PODS_IN_WORKLOAD) % NAMESPACES}`;
    return { name, namespace, containers: [`${name}-app`, `${name}-proxy`], metadata: { ownerReferences } };
  });
  const paths = pods.flatMap(({ name, containers }) => containers.map((each) => podCgroup(name, each)));
  const cgroups = await createCgroups(host, paths);
  for (const [at, path] of paths.entries()) {
    const workload = await startWorkload();
    await cgroups.adopt(path, workload.pid);
    await workload.periodic({ periodMs: 1000, offsetUs: (at * 1e6) / paths.length });
  }
  return startApiServer(pods.map(({ name, ...rest }) => podObject(name, rest)));
}

test.for(NODES)('$title', async ({ title, pods, tasks, protocol }) => {
  const api = await startPods(pods);
  const collector = protocol && (await startCollector());
  const chart = await render({
    config: {
      scope: tasks ? [...CHART_SCOPES, 'process', 'group'] : CHART_SCOPES,
      ...(protocol && { otlp: { endpoint: collector.urlFor(protocol), protocol, interval: '10s' } }),
    },
    screens: { 'more.yaml': JSON.stringify({ screens: [SCREEN] }) },
  });
  const { name, command } = planContainer();
  const exporter = await startExporter([], {
    machine: { ...host, cli: () => [...command, ...inCluster(api, chart, image)] },
  });

  let scrape = await exporter.scrapeNow();
  for (let count = 0; count < SCRAPES; count++) {
    await host.sleep(1000);
    scrape = await exporter.scrapeNow();
  }
  expect(scrape.samples('hwc_pod_info').length).toBeGreaterThanOrEqual(pods);
  const pid = await podman('inspect', '--format={{.State.Pid}}', name);
  const peakKib = Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]);
  const series = (Math.round(scrape.all.length / 100) * 100).toLocaleString('en');
  const size = (Buffer.byteLength(scrape.text) / MIB).toFixed(1);
  rows.push(`| ${title} | ${series} | ${size} MiB | ${Math.round(peakKib / 1024)} MiB |`);
  await exporter.stop();
});
