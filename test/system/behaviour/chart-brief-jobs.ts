import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NODE } from '../../support/api-server.js';
import { host, type Machine } from '../../support/machine.js';
import { temporaryTree } from '../../support/tree.js';
import { type Cluster, PATIENCE } from '../cluster/cluster.js';
import { containerOf, cpuStatAt, manifestOf, specOf, WORK } from '../cluster/pods.js';
import type { Release } from '../cluster/release.js';
import { type Rendered, render, scrapeConfigOf } from '../ship/chart.js';
import { stolenTicks } from '../support/counts.js';
import { launchPrometheus } from '../support/prometheus-api.js';

const RULE_WINDOW_SECONDS = 300;
const BEST_EFFORT = 'kubepods/besteffort';

// Only scrapes read the counters, so the test decides what falls between two reads. A busy machine drops some scrapes.
const CONFIG = { interval: '1h', 'scrape-interval': '4s' };
// The cluster has no operator, so these are only rendered.
const MONITORING = {
  clusterName: 'eu',
  monitor: { enabled: true, interval: '1s' },
  prometheusRule: { enabled: true },
};

/** Prometheus 3 with the chart's monitor and rules, which it evaluates every second. */
async function startPrometheus(machine: Machine, chart: Rendered, target: string) {
  const groups = chart.find('PrometheusRule').spec.groups.map((group) => ({ ...group, interval: '1s' }));
  const config = {
    rule_files: ['rules.yml'],
    scrape_configs: [scrapeConfigOf(chart, target, NODE)],
  };
  const files = { 'prometheus.yml': JSON.stringify(config), 'rules.yml': JSON.stringify({ groups }) };
  const flags = ['--scrape.discovery-reload-interval=100ms'];
  const { address, child } = await launchPrometheus(temporaryTree(files), { version: 3, flags, machine });
  async function query(expression: string, more = {}) {
    const search = new URLSearchParams({ query: expression, ...more });
    return JSON.parse(String((await machine.get(`http://${address}/api/v1/query?${search}`)).body)).data
      .result;
  }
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

export function testBriefJobs(cluster: Cluster, release: Release) {
  /** A pod's cgroup goes when it ends. So a Job is the only BestEffort pod, and that class's cgroup keeps its CPU time. */
  async function runJob(namespace: string) {
    const before = cpuStatAt(cluster, BEST_EFFORT).seconds;
    const spec = specOf([containerOf('main', [WORK.burn(1)], { resources: {} })], { restartPolicy: 'Never' });
    await cluster.create(manifestOf('Job', `${namespace}/report`, { template: { spec } }));
    const pod = await vi.waitFor(async () => {
      const [found] = (await cluster.get(`--namespace=${namespace}`, 'pods')).items;
      expect(found.status.phase).toBe('Succeeded');
      expect(readdirSync(`${cluster.cgroupsIn('unified')}/${BEST_EFFORT}`).join()).not.toContain(
        found.metadata.uid,
      );
      return found;
    }, PATIENCE);
    const seconds = cpuStatAt(cluster, BEST_EFFORT).seconds - before;
    expect(seconds).toBeGreaterThan(1);
    return { uid: pod.metadata.uid, name: pod.metadata.name, seconds };
  }

  test("one-second Jobs show in their namespaces' rules within 5%, also when the watch tells of one late", async () => {
    await release.reconfigure(CONFIG);
    await cluster.createNamespaces('batch', 'late', 'front');
    const prometheus = await startPrometheus(cluster.machine, await render(MONITORING), release.address());
    await prometheus.first(`hwc_exporter_engine_info{engine="bpf", cluster="eu", node="${NODE}"}`);

    // Each Job is the first pod of its namespace, and its cgroup comes and goes between two scrapes.
    const stolenBefore = await stolenTicks(host);
    prometheus.child.kill('SIGSTOP');
    const batch = await runJob('batch');
    const deliver = await cluster.holdApiTraffic(await release.readyPod());
    onTestFinished(deliver);
    const late = await runJob('late');
    prometheus.child.kill('SIGCONT');
    const stolenSeconds = ((await stolenTicks(host)) - stolenBefore) / 100;
    await prometheus.first(`hwc_pod_cpu_seconds_total{pod_uid="${late.uid}", pod=""} > 0.9`);
    await deliver();

    // The kubelet reports a container's id about a second after its start, and scrapes fall in between.
    await cluster.create(manifestOf('Pod', 'front/web', specOf([containerOf('main', [WORK.rest])])));
    await prometheus.first(
      'hwc_container_page_faults_total{namespace="front", pod="web", container="main"} > 0',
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
      'last_over_time(hwc_container_cpu_seconds_total{namespace=~"batch|front"}[5m])',
    );
    expect(containers.map(({ metric }) => `${metric.pod}/${metric.container}`).sort()).toEqual([
      `${batch.name}/main`,
      'web/main',
    ]);
  });
}
