import { expect, test, vi } from 'vitest';
import { NODE, podObject } from '../../support/api-server.js';
import { host } from '../../support/machine.js';
import { temporaryTree } from '../../support/tree.js';
import { type Rendered, render, scrapeConfigOf } from '../ship/chart.js';
import { containerConfigOf, startNode } from '../ship/kubelet.js';
import { stolenTicks } from '../support/counts.js';
import { launchPrometheus } from '../support/prometheus-api.js';

const PATIENCE = { timeout: 60_000, interval: 100 };
const RULE_WINDOW_SECONDS = 300;
// It spins until the scheduler has charged it a second. `ulimit -t` goes by ticks, and ends early on a busy machine.
const ONE_SECOND = {
  command: ['sh', '-c', 'while read -r ns _ < /proc/$$/schedstat && [ $ns -lt 1000000000 ]; do :; done'],
};

const VALUES = {
  clusterName: 'eu',
  monitor: { enabled: true, interval: '1s' },
  prometheusRule: { enabled: true },
  // Only scrapes read the counters, so the test decides what falls between two reads. A busy machine drops some scrapes.
  config: { interval: '1h', 'scrape-interval': '4s' },
};

/** Prometheus 3 with the chart's monitor and rules, which it evaluates every second. */
async function startPrometheus(chart: Rendered, target: string) {
  const groups = chart.find('PrometheusRule').spec.groups.map((group) => ({ ...group, interval: '1s' }));
  const config = {
    rule_files: ['rules.yml'],
    scrape_configs: [scrapeConfigOf(chart, target, NODE)],
  };
  const files = { 'prometheus.yml': JSON.stringify(config), 'rules.yml': JSON.stringify({ groups }) };
  const flags = ['--scrape.discovery-reload-interval=100ms'];
  const { api, child } = await launchPrometheus(temporaryTree(files), { version: 3, flags });
  const query = async (expression: string, more = {}) =>
    (await api('query', { query: expression, ...more })).result;
  const first = (expression: string) => vi.waitUntil(async () => (await query(expression))[0], PATIENCE);

  /** The CPU time that a rule's rate stands for. At the time of a scrape, rate() has nothing to extrapolate. */
  async function secondsInRule(level: string, namespace: string) {
    const record = `${level}:hwc_cpu_seconds:rate5m`;
    const selector = `{cluster="eu", namespace="${namespace}"}`;
    await first(`hwc_${level}_cpu_seconds_total${selector} > 0.5`);
    const time = (await first(`timestamp(hwc_${level}_cpu_seconds_total${selector})`)).value[1];
    await first(`${record}${selector}`);
    const { expr } = groups.flatMap(({ rules }) => rules).find((rule) => rule.record === record);
    const { value } = (await query(expr, { time })).find(({ metric }) => metric.namespace === namespace);
    return Number(value[1]) * RULE_WINDOW_SECONDS;
  }
  return { child, query, first, secondsInRule };
}

export function testChartOnContainerd(image: () => string) {
  test("the chart's pod names containers, and one-second Jobs show in their namespaces' rules within 5%", async () => {
    const chart = await render(VALUES);
    const { api, runPod } = await startNode(image());
    const exporter = await runPod('watch', 'exporter', containerConfigOf(chart, api));
    await api.send('ADDED', exporter.object);
    await vi.waitFor(() => expect(exporter.log()).toContain('msg=ready'), PATIENCE);
    const [, address] = /msg=listening address=(\S+)/.exec(exporter.log());
    expect((await host.get(`http://${address}${chart.container.readinessProbe.httpGet.path}`)).status).toBe(
      200,
    );
    expect(await exporter.exec('cat', '/proc/1/status')).toMatch(/CapEff:\t0+c000000000\n.*Seccomp:\t2/s);
    const prometheus = await startPrometheus(chart, address);
    await prometheus.first(`hwc_exporter_engine_info{engine="bpf", cluster="eu", node="${NODE}"}`);

    async function runJob(namespace: string, isWatched: boolean) {
      const name = `${namespace}-x7k2p`;
      const metadata = { ownerReferences: [{ controller: true, kind: 'Job', name: 'report' }] };
      if (isWatched) await api.send('ADDED', podObject(name, { namespace, metadata }));
      const pod = await runPod(namespace, name, ONE_SECOND, metadata);
      const seconds = await pod.finish();
      expect(seconds).toBeGreaterThan(1);
      if (isWatched) await api.send('DELETED', pod.object);
      return { ...pod, seconds };
    }

    // Each Job is the first pod of its namespace, and its cgroup comes and goes between two scrapes.
    const stolenBefore = await stolenTicks(host);
    prometheus.child.kill('SIGSTOP');
    const [batch, late] = await Promise.all([runJob('batch', true), runJob('late', false)]);
    prometheus.child.kill('SIGCONT');
    const stolenSeconds = ((await stolenTicks(host)) - stolenBefore) / 100;
    // The watch tells of one only after the exporter has read its last counts.
    await prometheus.first(`hwc_pod_cpu_seconds_total{pod_uid="${late.object.metadata.uid}"} > 0.9`);
    await api.send('DELETED', late.object);

    // A scrape falls between this container's start and the kubelet's report of its id.
    await api.send('ADDED', podObject('web'));
    const web = await runPod('shop', 'web', { command: ['sleep', 'infinity'] });
    await prometheus.first('hwc_pod_cpu_seconds_total{pod="web"} > 0');
    await api.send('MODIFIED', web.object);
    const id = web.containerId.slice(0, 12);
    await prometheus.first(
      `hwc_container_page_faults_total{pod="web", container="main", container_id="${id}"} > 0`,
    );

    for (const level of ['namespace', 'workload']) {
      for (const [namespace, { seconds }] of Object.entries({ batch, late })) {
        const inRule = await prometheus.secondsInRule(level, namespace);
        expect(inRule, `${level} of ${namespace}`).toBeGreaterThan(0.95 * seconds);
        // The exporter goes by the clock, and cpu.stat leaves out what a hypervisor takes.
        expect(inRule, `${level} of ${namespace}`).toBeLessThan(1.05 * seconds + stolenSeconds);
      }
    }
    // No sandbox has had a series, and no container has had one without its name.
    const containers = await prometheus.query(
      'last_over_time(hwc_container_cpu_seconds_total{namespace=~"batch|shop"}[5m])',
    );
    expect(containers.map(({ metric }) => `${metric.pod}/${metric.container}`).sort()).toEqual([
      'batch-x7k2p/main',
      'web/main',
    ]);
  });
}
