import { expect, vi } from 'vitest';
import { collect, start } from '../../support/machine.js';
import { type Metrics, parseMetrics } from '../../support/prometheus-text.js';
import { CHART } from '../ship/chart.js';
import { type Cluster, PATIENCE } from './cluster.js';

export const NAMESPACE = 'watch';
export const DAEMON_SET = 'daemonset/hwc-exporter';

/** The chart as a release on the cluster. */
export function releaseOn(cluster: Cluster) {
  let address: string;
  const inNamespace = `--namespace=${NAMESPACE}`;

  /** Gives the exporter's pod once there is one and it is ready. */
  async function readyPod() {
    await cluster.kubectl(inNamespace, 'rollout', 'status', DAEMON_SET, '--timeout=120s');
    const { items } = await cluster.get(inNamespace, 'pods');
    const pod = items.find(({ metadata }) => !metadata.deletionTimestamp);
    address = `${pod.status.podIP}:${pod.spec.containers[0].ports[0].containerPort}`;
    return pod;
  }
  const scrape = async () => parseMetrics((await cluster.machine.get(`http://${address}/metrics`)).body);
  const execCommand = (flags: string[], command: string[]) => [
    ...['kubectl', inNamespace, 'exec', ...flags, DAEMON_SET, '--'],
    ...command,
  ];

  /** Gives the first scrape for which `check` does not throw. */
  const scrapeUntil = (check: (metrics: Metrics) => unknown) =>
    vi.waitFor(async () => {
      const metrics = await scrape();
      await check(metrics);
      return metrics;
    }, PATIENCE);

  /** Installs or upgrades the release, and gives what Helm prints. Values that are not given are the chart's own. */
  const apply = (values: object, ...flags: string[]) =>
    cluster.helm(
      ['upgrade', '--install', inNamespace, 'hwc-exporter', CHART, '--values=-', ...flags],
      JSON.stringify({ readinessProbe: { periodSeconds: 1 }, ...values }),
    );

  return {
    apply,
    /** Upgrades to another config, and waits until the running pod has reloaded. */
    async reconfigure(config: object) {
      const reloadedAt = (metrics: Metrics) =>
        metrics.value('hwc_exporter_config_last_reload_success_timestamp_seconds');
      const before = reloadedAt(await scrape());
      await apply({ config }, '--wait');
      return scrapeUntil((metrics) => expect(reloadedAt(metrics)).toBeGreaterThan(before));
    },
    uninstall: () => cluster.helm(['uninstall', inNamespace, 'hwc-exporter', '--wait']),
    readyPod,
    /** That of the last `readyPod`, in the node's network. */
    address: () => address,
    /** Forwards a port to the Service until the test ends. Gives its URL, for the processes of `cluster.machine`. */
    async portForward() {
      const command = [
        'kubectl',
        inNamespace,
        'port-forward',
        '--address=127.0.0.1',
        'service/hwc-exporter',
        ':metrics',
      ];
      const output = collect((await start(command, { machine: cluster.machine })).stdout);
      return `http://${await vi.waitUntil(() => /127\.0\.0\.1:\d+(?= )/.exec(output())?.[0], PATIENCE)}`;
    },
    scrape,
    scrapeUntil,
    /** The `kubectl exec`, with these flags, that runs a command in the exporter's container. */
    execCommand,
    exec: (...command: string[]) => cluster.kubectl(...execCommand([], command).slice(1)),
  };
}

export type Release = ReturnType<typeof releaseOn>;
