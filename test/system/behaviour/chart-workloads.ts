import { expect, onTestFinished, test } from 'vitest';
import { host } from '../../support/machine.js';
import type { Cluster } from '../cluster/cluster.js';
import {
  cgroupOf,
  containerOf,
  controllerOf,
  cpuStatAt,
  idOf,
  manifestOf,
  specOf,
  uidOf,
  WORK,
} from '../cluster/pods.js';
import type { Release } from '../cluster/release.js';
import { expectWithin, stolenTicks } from '../support/counts.js';

const PAGES = 100_000;
// They rest after their work, so that their cgroups stay and both sides have final totals.
const KNOWN_WORK = [WORK.touch(PAGES), WORK.burn(0.3), WORK.rest];
const app = (more = {}) => containerOf('app', KNOWN_WORK, more);
const limits = (cpu: string) => ({ resources: { limits: { cpu, memory: '64Mi' } } });

/** Each workload has one pod, whose name starts with the workload's. */
const KINDS = {
  web: 'Deployment',
  db: 'StatefulSet',
  agent: 'DaemonSet',
  once: 'Job',
  report: 'CronJob',
  etcd: 'StaticPod',
  limited: 'Pod',
};

export function testWorkloads(cluster: Cluster, release: Release) {
  async function startWorkloads() {
    const initContainers = [
      containerOf('migrate', [WORK.touch(PAGES)]),
      containerOf('sidecar', KNOWN_WORK, { restartPolicy: 'Always' }),
    ];
    const job = { template: { spec: specOf([app()], { restartPolicy: 'Never' }) } };
    const schedule = { schedule: '* * * * *', concurrencyPolicy: 'Forbid', jobTemplate: { spec: job } };
    await cluster.createNamespaces('shop');
    cluster.addStaticPod(manifestOf('Pod', 'shop/etcd', specOf([app()], { hostNetwork: true })));
    await cluster.create(
      controllerOf('Deployment', 'shop/web', specOf([app()], { initContainers })),
      controllerOf('StatefulSet', 'shop/db', specOf([app(limits('500m'))])),
      controllerOf('DaemonSet', 'shop/agent', specOf([app()])),
      manifestOf('Job', 'shop/once', job),
      manifestOf('CronJob', 'shop/report', schedule),
      // With a container that has no limit, the pod has no quota, and one cpu.stat has all the throttled time.
      manifestOf('Pod', 'shop/limited', specOf([app(limits('200m')), containerOf('free', KNOWN_WORK)])),
    );
    // A CronJob that has missed a run starts it at once.
    const missed = JSON.stringify({ status: { lastScheduleTime: new Date(Date.now() - 120_000) } });
    await cluster.kubectl(
      '-n=shop',
      'patch',
      'cronjob/report',
      '--subresource=status',
      '--type=merge',
      `-p=${missed}`,
    );
  }

  test('each kind of workload has its names, its known page faults, and the times of its cpu.stat', async () => {
    const stolenBefore = await stolenTicks(host);
    await startWorkloads();

    await release.scrapeUntil(async (metrics) => {
      const { items } = await cluster.get('-n=shop', 'pods');
      const stolenSeconds = ((await stolenTicks(host)) - stolenBefore) / 100;
      function expectSeconds(scope: string, labels: Record<string, string>, seconds: number) {
        const [counted, what] = [
          metrics.value(`hwc_${scope}_cpu_seconds_total`, labels),
          JSON.stringify(labels),
        ];
        expect(counted, what).toBeGreaterThan(Math.max(0.3, 0.95 * seconds));
        // The exporter goes by the clock, and cpu.stat leaves out what a hypervisor takes.
        expect(counted, what).toBeLessThan(1.05 * seconds + stolenSeconds);
      }

      let namespaceSeconds = 0;
      for (const [workload, kind] of Object.entries(KINDS)) {
        const pod = items.find(({ metadata }) => metadata.name.startsWith(workload));
        const names = { namespace: 'shop', pod: pod.metadata.name, pod_uid: uidOf(pod) };
        const owner = { namespace: 'shop', workload, workload_kind: kind };
        expect(metrics.value('hwc_pod_info', { ...names, ...owner, qos_class: pod.status.qosClass })).toBe(1);
        const { seconds } = cpuStatAt(cluster, cgroupOf(pod));
        expectSeconds('pod', names, seconds);
        expectSeconds('workload', owner, seconds);
        namespaceSeconds += seconds;

        const statuses = [...(pod.status.initContainerStatuses ?? []), ...pod.status.containerStatuses];
        // The sandbox has no series.
        expect(metrics.samples('hwc_container_page_faults_total', names)).toHaveLength(statuses.length);
        for (const status of statuses) {
          const labels = { ...names, container: status.name, container_id: idOf(status).slice(0, 12) };
          // runc and the shell have faults of their own.
          expectWithin(3, metrics.value('hwc_container_page_faults_total', labels), PAGES, status.name);
          if (status.state.terminated) continue;
          const kernel = cpuStatAt(cluster, `${cgroupOf(pod)}/${idOf(status)}`);
          expectSeconds('container', labels, kernel.seconds);
          if (workload !== 'limited' || status.name !== 'app') continue;
          expect(kernel.throttledSeconds).toBeGreaterThan(0);
          const throttled = metrics.value('hwc_container_cpu_throttled_seconds_total', labels);
          expectWithin(5, throttled, kernel.throttledSeconds, 'the throttled time');
        }
      }
      expectSeconds('namespace', { namespace: 'shop' }, namespaceSeconds);
    });
  });

  test('each run of a container that crashes has a series, and the pod has their sum', async () => {
    const crash = containerOf('crash', [WORK.touch(PAGES), 'exit 1']);
    await cluster.create(manifestOf('Pod', 'default/crasher', specOf([crash])));
    onTestFinished(async () => void (await cluster.kubectl('delete', 'pod/crasher', '--wait=false')));
    await release.scrapeUntil((metrics) => {
      const runs = metrics.samples('hwc_container_page_faults_total', { pod: 'crasher', container: 'crash' });
      expect(runs.length).toBeGreaterThan(1);
      for (const { value } of runs) expectWithin(3, value, PAGES);
      expectWithin(5, metrics.value('hwc_pod_page_faults_total', { pod: 'crasher' }), runs.length * PAGES);
    });
  });
}
