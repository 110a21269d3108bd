// The chart on a real cluster. The tests share one release, and the last ones replace and remove it.
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { NODE } from '../support/api-server.js';
import { host, shell } from '../support/machine.js';
import { type Metrics, parseMetrics } from '../support/prometheus-text.js';
import { testBriefJobs } from './behaviour/chart-brief-jobs.js';
import { testExec } from './behaviour/chart-exec.js';
import { testWorkloads } from './behaviour/chart-workloads.js';
import { PATIENCE, useCluster } from './cluster/cluster.js';
import { containerOf, manifestOf, specOf, WORK } from './cluster/pods.js';
import { DAEMON_SET, NAMESPACE, releaseOn } from './cluster/release.js';
import { expectNoCounterFell, expectWithin, increase } from './support/counts.js';

const PAGES = 100_000;
const FAULTS = 'hwc_pod_page_faults_total';
const NOBODY = 65_534;
const EXPORTER = { namespace: NAMESPACE };

const cluster = useCluster();
const release = releaseOn(cluster);
const engineOf = (metrics: Metrics) => metrics.samples('hwc_exporter_engine_info')[0].labels.engine;

async function startThrottledPod(name: string) {
  const spin = containerOf('spin', [WORK.spin], { resources: { limits: { cpu: '100m' } } });
  await cluster.create(manifestOf('Pod', `default/${name}`, specOf([spin])));
  onTestFinished(async () => void (await cluster.kubectl('delete', `pod/${name}`, '--wait=false')));
  await cluster.kubectl('wait', '--for=condition=Ready', `pod/${name}`, '--timeout=120s');
}

/** The exporter's pod has no hostPID, so `why` sees none of the other pod's tasks. */
async function expectWhyToFindQuota(engine: string) {
  const name = `throttled-${engine}`;
  await startThrottledPod(name);
  const answer = JSON.parse(
    await release.exec('hwc-exporter', 'why', `--pod=default/${name}`, '--duration=2', '--json'),
  );
  expect(answer.engine).toBe(engine);
  expect(answer.findings[0], JSON.stringify(answer)).toMatchObject({
    kind: 'cpu_throttled',
    target: { pod: name },
  });
  expect(answer.findings[0].share).toBeGreaterThan(0.5);
}

beforeAll(async () => {
  await release.apply({}, '--create-namespace', '--wait');
  await release.readyPod();
});

test('with its defaults, the DaemonSet has the bpf engine and names its own pod', async () => {
  const metrics = await release.scrapeUntil((each) =>
    expect(each.value(FAULTS, EXPORTER)).toBeGreaterThan(0),
  );
  expect(engineOf(metrics)).toBe('bpf');
  expect(metrics.value('hwc_pod_info', { workload: 'hwc-exporter', workload_kind: 'DaemonSet' })).toBe(1);
});

test('the Service leads to the exporter', async () => {
  const { body } = await cluster.machine.get(`${await release.portForward()}/metrics`);
  expect(engineOf(parseMetrics(body))).toBe('bpf');
});

testWorkloads(cluster, release);
testBriefJobs(cluster, release);

test('through an outage of the API server it counts, and is not healthy until it has listed again', async () => {
  const up = (metrics: Metrics) => metrics.value('hwc_exporter_kubernetes_up');
  const before = await release.scrapeUntil((metrics) => expect(up(metrics)).toBe(1));
  // The server will come back at a later version than the watch has seen.
  await cluster.kubectl('create', 'configmap', 'later');
  const restart = await cluster.stopApiServer();
  onTestFinished(restart);

  cluster.addStaticPod(
    manifestOf('Pod', 'default/newcomer', specOf([containerOf('app', [WORK.touch(PAGES), WORK.rest])])),
  );
  const during = await release.scrapeUntil((metrics) => {
    expect(
      increase(before, metrics, 'hwc_exporter_kubernetes_errors_total', { reason: 'connection' }),
    ).toBeGreaterThan(2);
    const unnamed = metrics
      .samples(FAULTS)
      .filter(({ labels }) => labels.pod_uid && !labels.pod && !before.has(FAULTS, labels));
    expectWithin(5, unnamed[0].value, PAGES);
  });
  expect([up(during), during.has(FAULTS, EXPORTER)]).toEqual([0, true]);

  await restart();
  const after = await release.scrapeUntil((metrics) => expect(up(metrics)).toBe(1));
  expect(increase(before, after, 'hwc_exporter_kubernetes_lists_total')).toBeGreaterThan(0);
  const named = await release.scrapeUntil((metrics) => {
    expect(metrics.has(FAULTS, { namespace: 'default', pod: 'newcomer-node-1' })).toBe(true);
  });
  expectNoCounterFell([before, during, after, named]);
});

testExec(cluster, release);

test('why finds the quota of a throttled pod', () => expectWhyToFindQuota('bpf'));

test('through a port-forward, an ordinary user sees the pods in top, and why finds a quota', async () => {
  const name = 'throttled-remote';
  // An earlier test has made the interval an hour.
  await release.reconfigure({});
  await startThrottledPod(name);
  const url = await release.portForward();
  const asNobody = [
    'setpriv',
    `--reuid=${NOBODY}`,
    `--regid=${NOBODY}`,
    '--clear-groups',
    ...host.cli(NOBODY),
  ];
  const remote = (...args: string[]) => shell(cluster.machine, '"$@"', ...asNobody, ...args, `--url=${url}`);
  const throttled = await release.scrapeUntil((metrics) =>
    expect(metrics.value('hwc_pod_cpu_throttled_seconds_total', { pod: name })).toBeGreaterThan(3),
  );
  // Both commands read windows that have closed, and a gauge changes when one does.
  const gaugeOf = (metrics: Metrics) => metrics.samples('hwc_pod_cpu_wait_ratio', { pod: name })[0]?.value;
  await release.scrapeUntil((metrics) => expect(gaugeOf(metrics)).not.toBe(gaugeOf(throttled)));

  expect(await remote('top', '--by=pod', '-b', '-n', '1')).toContain(name);
  const answer = JSON.parse(await remote('why', `--pod=default/${name}`, '--since=10m', '--json'));
  expect(answer.findings[0], JSON.stringify(answer)).toMatchObject({
    kind: 'cpu_throttled',
    target: { pod: name },
  });
  expect(await remote('why', '--since=1m')).toMatch(new RegExp(`^Host ${NODE},`));
});

test('the host and each workload have a histogram of their waits, and pods have none', async () => {
  const waits = (scope: string) => `hwc_${scope}_cpu_wait_duration_seconds_count`;
  const metrics = await release.scrapeUntil((each) =>
    expect(each.value(waits('workload'), { workload: 'hwc-exporter' })).toBeGreaterThan(0),
  );
  expect([metrics.has(waits('host')), metrics.has(waits('pod'))]).toEqual([true, false]);
});

test('an upgrade of the config keeps the pod and its totals, and one with an unknown key is refused', async () => {
  const [pod, before] = [await release.readyPod(), await release.scrape()];
  await expect(release.apply({}, '--set=config.intervall=5s', '--wait')).rejects.toThrow('intervall');
  const after = await release.reconfigure({ event: ['minor-faults'] });
  await release.scrapeUntil((metrics) =>
    expect(metrics.value('hwc_host_minor_faults_total')).toBeGreaterThan(0),
  );
  expect((await release.readyPod()).status.containerStatuses).toEqual(pod.status.containerStatuses);
  expect(increase(before, after, FAULTS, EXPORTER)).toBeGreaterThan(0);
});

test('an upgrade to the perf engine replaces the pod, which counts with one capability', async () => {
  await release.apply({ config: { engine: 'perf' } }, '--wait');
  await release.readyPod();
  expect(await release.exec('cat', '/proc/1/status')).toMatch(/CapEff:\t0+4000000000\n/);
  await cluster.create(manifestOf('Pod', 'default/idle', specOf([containerOf('app', [WORK.rest])])));
  await cluster.kubectl('wait', '--for=condition=Ready', 'pod/idle', '--timeout=120s');
  const touch = (pages: number) => cluster.kubectl('exec', 'idle', '--', 'sh', '-c', WORK.touch(pages));
  // This engine counts a cgroup from the read that finds it, and gives it a series once it has run.
  await release.scrape();
  await touch(1);
  const before = await release.scrapeUntil((metrics) =>
    expect(metrics.has(FAULTS, { pod: 'idle' })).toBe(true),
  );
  expect(engineOf(before)).toBe('perf');
  await touch(PAGES);
  await release.scrapeUntil((metrics) =>
    expectWithin(5, increase(before, metrics, FAULTS, { pod: 'idle' }), PAGES),
  );
});

test('why finds the quota on the perf engine too', async () => {
  await release.apply({ config: { engine: 'perf' } }, '--wait');
  await release.readyPod();
  await expectWhyToFindQuota('perf');
});

test("an uninstall leaves nothing, and under Pod Security's baseline the notes' commands bring the pod back", async () => {
  const kinds = 'all,configmaps,serviceaccounts,clusterroles,clusterrolebindings';
  const objects = () =>
    cluster.kubectl('get', kinds, '-A', '-l=app.kubernetes.io/instance=hwc-exporter', '-o=name');
  expect(await objects()).toMatch(/^pod\/.*^clusterrole\./ms);
  await release.uninstall();
  await expect.poll(objects, PATIENCE).toBe('');

  await cluster.kubectl('label', 'namespace', NAMESPACE, 'pod-security.kubernetes.io/enforce=baseline');
  const notes = await release.apply({});
  const describe = () => cluster.kubectl(`-n=${NAMESPACE}`, 'describe', DAEMON_SET);
  await expect.poll(describe, PATIENCE).toContain('violates PodSecurity');
  expect(await objects()).not.toMatch(/^pod\//m);
  await shell(cluster.machine, notes.match(/^ +kubectl .*(?:label|rollout) .*/gm).join('\n'));
  await release.readyPod();
  expect(engineOf(await release.scrape())).toBe('bpf');
});
