import { byLabel, byLabels, byPod, byWorkload, NO_PODS } from './breakdowns.js';
import { podsBehindWhom, podsThatWait, WAIT_SHARE, waitsAndThrottling } from './contention.js';
import { anyOf, cacheLevelAmong, IN_CLUSTER, type Outline } from './dashboard.js';
import { graphOf, number, total } from './graphs.js';
import type { PanelBuilder } from './panel.js';
import { selector } from './promql.js';
import {
  BRANCH_MISS_RATIO,
  CACHE_MISS_RATIO,
  CONTEXT_SWITCHES,
  CPU,
  IPC,
  MEMORY_READS,
  MEMORY_WRITES,
  PAGE_FAULTS,
  POWER,
} from './quantities.js';
import { busiest, busiestWorkloads, table } from './tables.js';
import { P99_WAIT, timeGraph, timeTable } from './time-spent.js';
import { topDownGraph, topDownTable } from './top-down.js';

const ON_NODES = [IN_CLUSTER, 'node=~"$node"'];
const HOSTS = { scope: 'host', matchers: ON_NODES };
const IN_NAMESPACES = [...ON_NODES, 'namespace=~"$namespace"'];

const NODES = { ...byLabels('node', ['cluster', 'node'], HOSTS), legend: '{{node}}' };
const SOCKETS_BY_NODE = { ...NODES, selection: { ...NODES.selection, scope: 'socket' } };
const NAMESPACES = {
  ...byLabel('namespace', { scope: 'namespace', matchers: IN_NAMESPACES }),
  whenMissing: NO_PODS,
};
const WORKLOADS = { ...byWorkload(IN_NAMESPACES), legend: '{{namespace}}/{{workload}}' };
const PODS = byPod({ matchers: IN_NAMESPACES });

const CYCLES_AVAILABLE = selector('hwc_event_available', [...ON_NODES, 'event="cycles"']);

function summary(): PanelBuilder[] {
  return [
    number(
      {
        title: 'Nodes',
        unit: 'none',
        help: 'Nodes whose exporter answers. Fewer than the cluster has means that some are down or not scraped.',
      },
      `count(group by (cluster, node) (${selector('hwc_exporter_build_info', ON_NODES)}))`,
    ),
    number(
      {
        title: 'With no PMU',
        unit: 'none',
        help: 'Nodes that cannot count cycles, for any reason. They are in the software panels, and in none of the ratios.',
      },
      `sum(1 - max by (cluster, node) (${CYCLES_AVAILABLE}))`,
    ),
    ...[CPU, IPC, CACHE_MISS_RATIO, BRANCH_MISS_RATIO].map((quantity) => total(quantity, HOSTS)),
  ];
}

function nodesWithNoPmu(): PanelBuilder {
  const missing = `${selector('hwc_event_available', ON_NODES)} == 0`;
  return table(
    {
      title: 'Nodes with no PMU, and why',
      help: 'Nodes that cannot count cycles. With no_pmu the machine offers no hardware counters, as most virtual ones do not; for any other reason, hwc-exporter doctor on the node gives the remedy.',
      whenMissing: 'None',
    },
    ['cluster', 'node', 'reason'],
    [
      {
        title: 'Events missing',
        unit: 'none',
        expression: `count by (cluster, node, reason) (group by (cluster, node, reason, event) (${missing}))\nand on (cluster, node, reason) ${CYCLES_AVAILABLE} == 0`,
      },
    ],
  );
}

export function fleet(): Outline {
  return {
    name: 'fleet',
    description:
      'IPC, cache and branch misses by node and by namespace, who waits for a CPU, and the nodes that have no PMU.',
    variables: [
      anyOf('node', selector('hwc_exporter_build_info', [IN_CLUSTER])),
      anyOf('namespace', selector('hwc_pod_info', ON_NODES)),
      cacheLevelAmong(selector('hwc_exporter_build_info', ON_NODES)),
    ],
    sections: [
      { title: 'Summary', lines: [summary()] },
      {
        title: 'Nodes',
        lines: [
          [
            graphOf('lowest', IPC, NODES),
            graphOf('highest', CACHE_MISS_RATIO, NODES),
            graphOf('highest', BRANCH_MISS_RATIO, NODES),
          ],
          [CPU, CONTEXT_SWITCHES, PAGE_FAULTS].map((quantity) => graphOf('highest', quantity, NODES)),
          [busiest({ title: 'Busiest nodes', help: 'Select a node to open it.' }, NODES)],
          [nodesWithNoPmu().height(6)],
        ],
      },
      {
        title: 'Namespaces',
        lines: [
          [CPU, IPC].map((quantity) => graphOf('busiest', quantity, NAMESPACES)),
          [CACHE_MISS_RATIO, BRANCH_MISS_RATIO].map((quantity) => graphOf('busiest', quantity, NAMESPACES)),
          [busiestWorkloads(IN_NAMESPACES)],
        ],
      },
      {
        title: 'Where the time of workloads goes',
        lines: [
          [timeGraph({ ...WORKLOADS.selection, by: [] }), graphOf('highest', P99_WAIT, WORKLOADS)],
          [timeTable(WORKLOADS)],
        ],
      },
      {
        title: 'Contention',
        lines: [
          [graphOf('highest', WAIT_SHARE, NODES), ...waitsAndThrottling(NAMESPACES)],
          [podsThatWait(PODS)],
          [podsBehindWhom(PODS)],
        ],
      },
      {
        title: 'Top-down, memory bandwidth and power',
        lines: [
          [topDownGraph(HOSTS)],
          [topDownTable(NAMESPACES)],
          [MEMORY_READS, MEMORY_WRITES, POWER].map((quantity) =>
            graphOf('highest', quantity, SOCKETS_BY_NODE),
          ),
        ],
      },
    ],
  };
}
