import { podInfoMetric, watchMetrics } from '../../../src/sampler/pod-metrics.js';
import { WatchHealth } from '../../../src/workloads/kubernetes/watch-health.js';
import { parseMetrics } from '../../support/prometheus-text.js';
import { scrapeOf } from '../../support/scraped.js';
import { SAMPLE_PLAN, SNAPSHOT_TIME_MS, snapshotOf, statusesOf, tableOf } from '../../support/snapshots.js';
import type { Scrape } from './backfill.js';

export const END_SECONDS = SNAPSHOT_TIME_MS / 1000;
const DAY_SECONDS = 86_400;
const SCRAPE_SECONDS = 15;

const SOFTWARE = ['cpu_seconds', 'context_switches', 'cpu_migrations', 'page_faults'];
const HARDWARE = ['cycles', 'instructions', 'cache_references', 'cache_misses', 'branches', 'branch_misses'];
const UNCORE = ['memory_read_bytes', 'memory_write_bytes', 'power_package_joules'];
const SHARES = ['retiring', 'bad_speculation', 'frontend_bound', 'backend_bound'].map(
  (share) => `topdown_${share}_ratio`,
);

const renamed = (column, name: string) => ({ ...column, name, metric: { ...column.metric, name } });
const [, softwareCounter, hardwareCounter] = SAMPLE_PLAN.counters;
const PLAN = {
  ...SAMPLE_PLAN,
  counters: [
    ...[...SOFTWARE, ...UNCORE].map((name) => renamed(softwareCounter, name)),
    ...HARDWARE.map((name) => renamed(hardwareCounter, name)),
  ],
  gauges: SHARES.map((name) => ({ ...renamed(SAMPLE_PLAN.gauges[0], name), counters: [] })),
};

/** What a pod does in a second. */
function work(cpus: number, cycles: number, ipc: number, misses: number, retiring: number) {
  return {
    cpu_seconds: cpus,
    context_switches: 100,
    cpu_migrations: 10,
    page_faults: 1000,
    cycles,
    instructions: cycles * ipc,
    cache_references: cycles / 100,
    cache_misses: misses,
    branches: cycles / 10,
    branch_misses: cycles / 500,
    retiring,
  };
}

const named = (namespace: string, pod: string) => ({ namespace, pod, pod_uid: `uid-${pod}` });
const AT_REST = Object.fromEntries([...SOFTWARE, ...HARDWARE, 'retiring'].map((name) => [name, 0]));

const NODES = {
  metal: [
    { labels: named('shop', 'web-0'), workload: 'web', does: work(1, 3e9, 2, 1e6, 0.6) },
    // The pod that web-0 replaced, whose final totals are still exported.
    { labels: { ...named('shop', 'web-0'), pod_uid: 'uid-ended' }, workload: 'web', does: AT_REST },
    { labels: named('batch', 'sort-0'), workload: 'sort', does: work(2, 6e9, 0.5, 5e7, 0.1) },
    { labels: { pod_uid: 'uid-nameless' }, does: work(1, 1e9, 1, 2e6, 0.3) },
  ],
  small: [{ labels: named('shop', 'web-1'), workload: 'web', does: work(1, 1e9, 0.5, 3e6, 0.2) }],
  vm: [{ labels: named('shop', 'web-2'), workload: 'web', does: work(4, 0, 0, 0, 0) }],
};

function snapshotAt(node: string, seconds: number, ipcFactor: number) {
  const pods = NODES[node];
  const hasPmu = node !== 'vm';
  const row = (labels, some, more = {}) => {
    const sum = (of) => some.reduce((total, { does }) => total + of(does), 0);
    const totals = Object.fromEntries(
      [...SOFTWARE, ...HARDWARE].map((name) => [name, sum((does) => does[name]) * seconds]),
    );
    totals.instructions *= ipcFactor;
    const retiring = sum((does) => does.retiring * does.cycles) / sum((does) => does.cycles);
    const shares = [retiring, 0.1, 0.2, 0.7 - retiring].map((share) =>
      Number.isNaN(retiring) ? undefined : share,
    );
    const gauges = Object.fromEntries(SHARES.map((name, index) => [name, shares[index]]));
    return { labels, totals: { ...totals, ...more }, gauges, coverage: hasPmu ? 0.5 : undefined };
  };
  const uncore = {
    memory_read_bytes: 8e9 * seconds,
    memory_write_bytes: 2e9 * seconds,
    power_package_joules: 150 * seconds,
  };
  const rows = {
    host: [row({}, pods)],
    socket: [row({ socket: '0' }, pods, uncore)],
    core: pods.map((pod, core) => ({ ...row({ socket: '0', core: `${core}` }, [pod]), coreType: 'core' })),
    process: [row({ pid: '7', comm: 'web' }, pods.slice(0, 1)), row({ comm: '[other]' }, pods.slice(1))],
    cgroup: [row({ cgroup: '/system.slice/cron.service' }, pods.slice(0, 1))],
    pod: pods.map((pod) => row(pod.labels, [pod])),
    container: pods.flatMap((pod) => [
      row({ ...pod.labels, container: 'app', container_id: 'app' }, [pod]),
      row({ ...pod.labels, container_id: 'sandbox' }, []),
    ]),
  };

  const missing = { metal: [], small: UNCORE, vm: [...HARDWARE, ...UNCORE] }[node];
  const status = { available: false, reason: hasPmu ? 'unsupported' : 'no_pmu', cause: '', remedy: '' };
  const known = pods
    .filter(({ workload }) => workload)
    .map(({ labels, workload }) => ({ info: { ...labels, workload, workload_kind: 'StatefulSet' } }));
  const cacheLevel = { metal: 'llc', small: 'l1d' }[node];
  const counters = PLAN.counters.map((counter) =>
    counter.name.startsWith('cache_') ? { ...counter, cacheLevel } : counter,
  );
  return snapshotOf(
    Object.entries(rows).map(([scope, some]) => tableOf(scope, some, PLAN)),
    {
      plan: { ...PLAN, counters },
      statuses: statusesOf(Object.fromEntries(missing.map((name) => [name, status])), PLAN),
      health: { ...snapshotOf([]).health, overflows: { slices: 0, cgroup_events: 0 } },
      skipped: [{ scope: 'process', reason: 'series_budget', targets: 17 }],
      workloadMetrics: [podInfoMetric(known), ...watchMetrics(new WatchHealth())],
    },
  );
}

async function metricsOf(snapshot) {
  return parseMetrics(await scrapeOf(snapshot));
}

/**
 * The exporter's own scrapes of three made-up nodes: for some minutes before END_SECONDS,
 * and before the same time a day and a week earlier, when every IPC was twice and four times as high. The cluster `west` has a twin of one node.
 */
export async function fleetHistory() {
  const scrapes: Scrape[] = [];
  for (const [daysAgo, ipcFactor, duration] of [
    [7, 4, 60],
    [1, 2, 60],
    [0, 1, 300],
  ]) {
    for (let seconds = 0; seconds <= duration; seconds += SCRAPE_SECONDS) {
      const time = END_SECONDS - daysAgo * DAY_SECONDS - duration + seconds;
      for (const node of Object.keys(NODES)) {
        // One exporter moves to a new address, so that for a while each of its series is there twice.
        const instance = node === 'small' && time > END_SECONDS - 150 ? 'small-moved' : node;
        const metrics = await metricsOf(snapshotAt(node, seconds, ipcFactor));
        const target = { job: 'hwc', instance, node };
        scrapes.push({ seconds: time, metrics, target });
        if (node === 'metal')
          scrapes.push({ seconds: time, metrics, target: { ...target, cluster: 'west' } });
      }
    }
  }
  return scrapes;
}
