import { CHART_HISTOGRAMS, CHART_SCOPES } from '../../dashboards/deployed.js';
import type { Machine } from '../../support/machine.js';
import type { Scrape } from './backfill.js';
import { type Pod, startNode } from './model-node.js';

const replicaSet = { kind: 'ReplicaSet', name: 'checkout-7d9f8b6c5d' };
const checkout = (suffix: string): Pod => ({
  namespace: 'shop',
  name: `${replicaSet.name}-${suffix}`,
  container: 'server',
  owner: replicaSet,
});
const ownedBy = (kind: string, namespace: string, name: string, suffix: string): Pod => ({
  namespace,
  name: `${name}-${suffix}`,
  container: name,
  owner: { kind, name },
});

export const VICTIM = checkout('x7k2p');
export const NEIGHBOUR = ownedBy('Job', 'analytics', 'nightly-report', '9qv4z');
export const THROTTLED = checkout('m3w8r');
const DATABASE = ownedBy('StatefulSet', 'shop', 'postgres', '0');

export const TARGET = { cluster: 'eu-west', job: 'hwc-exporter', instance: 'worker-1', node: 'worker-1' };
const SCREENS = ['overview', 'topdown', 'memory', 'power'].map((screen) => `--screen=${screen}`);

/**
 * Scrapes of two sockets with a model PMU, a second or more apart. Halfway through, a memory-bound Job starts on the CPU of one
 * of the pods of `checkout`. The other has a quota, and a service gets only the time that the pods leave.
 */
export async function recordNode(machine: Machine, count: number) {
  const { exporter, service, servicesCpu, workloadOf, cpuOf } = await startNode(
    machine,
    [VICTIM, NEIGHBOUR, THROTTLED, DATABASE],
    [
      ...SCREENS,
      `--scope=${CHART_SCOPES},process`,
      `--wait-histogram=${CHART_HISTOGRAMS}`,
      '--interval=2s',
      '--overhead.max=1',
    ],
  );
  await (await cpuOf(THROTTLED)).limit(20);
  await workloadOf(NEIGHBOUR).behaveAs('memory-bound');
  await workloadOf(DATABASE).behaveAs('branchy');
  for (const pod of [VICTIM, NEIGHBOUR]) await workloadOf(pod).pin(1);
  await service.pin(1);
  await (await servicesCpu()).takeOnlyIdleTime();
  await service.spin();
  await workloadOf(DATABASE).periodic({ periodMs: 100, burstUs: 10_000 });
  for (const pod of [VICTIM, THROTTLED]) await workloadOf(pod).spin();
  await exporter.scrapeUntil((metrics) => metrics.has('hwc_workload_topdown_retiring_ratio'));

  const scrapes: Scrape[] = [];
  while (scrapes.length < count) {
    if (scrapes.length === Math.floor(count / 2)) await workloadOf(NEIGHBOUR).spin();
    await machine.sleep(1000);
    scrapes.push({ seconds: Date.now() / 1000, metrics: await exporter.scrapeNow(), target: TARGET });
  }
  return scrapes;
}
