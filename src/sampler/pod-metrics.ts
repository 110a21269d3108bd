import type { WatchHealth } from '../workloads/kubernetes/watch-health.js';
import type { Pod } from '../workloads/pod.js';
import type { WorkloadMetric } from './snapshot.js';

export function podInfoMetric(pods: readonly Pod[]): WorkloadMetric {
  return {
    name: 'hwc_pod_info',
    kind: 'gauge',
    help: 'A pod of this node, with its workload, its QoS class and the labels that are allowed. Always 1.',
    samples: pods.map(({ info }) => ({ labels: info, value: 1 })),
  };
}

export function watchMetrics({ up, lists, events, errors }: WatchHealth): WorkloadMetric[] {
  return [
    {
      name: 'hwc_exporter_kubernetes_up',
      kind: 'gauge',
      help: "Whether this node's pods are being watched, so that their names are current.",
      samples: [{ labels: {}, value: Number(up) }],
    },
    {
      name: 'hwc_exporter_kubernetes_lists_total',
      kind: 'counter',
      help: "Complete lists of this node's pods that were fetched.",
      samples: [{ labels: {}, value: lists }],
    },
    {
      name: 'hwc_exporter_kubernetes_events_total',
      kind: 'counter',
      help: 'Changes to pods that the watch delivered.',
      samples: [{ labels: {}, value: events }],
    },
    {
      name: 'hwc_exporter_kubernetes_errors_total',
      kind: 'counter',
      help: 'Requests to the API server that failed.',
      samples: Object.entries(errors).map(([reason, value]) => ({ labels: { reason }, value })),
    },
  ];
}
