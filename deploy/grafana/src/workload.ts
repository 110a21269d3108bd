import { byContainer, byLabel, byPod } from './breakdowns.js';
import {
  limitGraphs,
  limitTable,
  podsBehindWhom,
  WAIT_SHARE,
  waitsAndThrottling,
  waitsByNeighbour,
} from './contention.js';
import { anyOf, cacheLevelAmong, IN_CLUSTER, type Outline, oneOf } from './dashboard.js';
import { graph, graphOf, graphOfAll, number, total } from './graphs.js';
import type { PanelBuilder } from './panel.js';
import { among, selector } from './promql.js';
import {
  BRANCH_MISS_RATIO,
  CACHE_MISS_RATIO,
  CACHE_MPKI,
  CONTEXT_SWITCHES,
  CPU,
  FREQUENCY,
  IPC,
  PAGE_FAULTS,
  type Quantity,
} from './quantities.js';
import { busiest, busiestWorkloads, suspects } from './tables.js';
import { P99_WAIT, timeGraph, timeTable } from './time-spent.js';
import { topDownGraph, topDownTable } from './top-down.js';

const IN_NAMESPACE = [IN_CLUSTER, 'namespace="$namespace"'];
const WORKLOAD = {
  scope: 'workload',
  matchers: IN_NAMESPACE,
  owners: [...IN_NAMESPACE, 'workload="$workload"'],
};
const ITS_PODS = selector('hwc_pod_info', WORKLOAD.owners);

const PODS = byPod(WORKLOAD);
const CONTAINERS = byLabel('container', { ...WORKLOAD, scope: 'container' });
const NEIGHBOURS = byPod({ matchers: [IN_CLUSTER, 'node=~"$node"'] });

const RELATIVE_IPC: Quantity = {
  ...IPC,
  title: 'Relative IPC',
  unit: 'percentunit',
  help: 'The IPC of a pod as a share of that of the whole workload. A busy pod far below 100% has a noisy neighbour, an older CPU or different work.',
  of: (selection) =>
    `(${IPC.of(selection)})\n/ on () group_left ()\n(${IPC.of({ ...selection, by: [] })} > 0)`,
};

function againstItsPast(quantity: Quantity): PanelBuilder {
  const help = `${quantity.help} The dashed lines are the same workload earlier, whatever its pods were then.`;
  return graph(
    { ...quantity, title: `${quantity.title}, now and before`, help },
    {
      Now: quantity.of(WORKLOAD),
      'A day ago': quantity.of({ ...WORKLOAD, modifier: 'offset 1d' }),
      'A week ago': quantity.of({ ...WORKLOAD, modifier: 'offset 1w' }),
    },
  ).overrideByRegexp('/ ago$/', [{ id: 'custom.lineStyle', value: { fill: 'dash', dash: [10, 10] } }]);
}

function summary(): PanelBuilder[] {
  return [
    number(
      {
        title: 'Pods',
        unit: 'none',
        help: 'Pods of the workload that an exporter sees. Those on a node with no PMU add to CPU time, and to none of the ratios.',
      },
      `count(group by (cluster, pod_uid) (${ITS_PODS}))`,
    ),
    ...[CPU, WAIT_SHARE, IPC, CACHE_MISS_RATIO, FREQUENCY].map((quantity) => total(quantity, WORKLOAD)),
  ];
}

export function workload(): Outline {
  return {
    name: 'workload',
    description: 'The pods and containers of one workload, against its own past and against each other.',
    variables: [
      oneOf('namespace', selector('hwc_pod_info', [IN_CLUSTER])),
      oneOf('workload', selector('hwc_pod_info', IN_NAMESPACE)),
      anyOf('node', ITS_PODS).label('Suspects on node'),
      cacheLevelAmong(ITS_PODS),
    ],
    sections: [
      { title: 'Summary', lines: [summary()] },
      {
        title: 'Where the time goes',
        lines: [
          [timeGraph(WORKLOAD), graph(P99_WAIT, { 'All pods': P99_WAIT.of(WORKLOAD) }).height(9)],
          [timeTable(PODS)],
        ],
      },
      {
        title: 'Against its past',
        lines: [
          [IPC, CPU],
          [CACHE_MPKI, BRANCH_MISS_RATIO],
        ].map((line) => line.map(againstItsPast)),
      },
      {
        title: 'Pods',
        lines: [
          [IPC, RELATIVE_IPC].map((quantity) => graphOf('lowest', quantity, PODS)),
          [CPU, CACHE_MPKI].map((quantity) => graphOf('highest', quantity, PODS)),
          [CONTEXT_SWITCHES, PAGE_FAULTS].map((quantity) => graphOf('highest', quantity, PODS)),
          [busiest({ title: 'Busiest pods', help: 'Select a node to open it.' }, PODS)],
          [suspects(NEIGHBOURS, (pods) => among(pods, ['cluster', 'node'], ITS_PODS))],
        ],
      },
      {
        title: 'Contention',
        lines: [
          waitsAndThrottling(PODS),
          [graphOf('highest', WAIT_SHARE, PODS), waitsByNeighbour(PODS)],
          [podsBehindWhom(PODS)],
        ],
      },
      { title: 'CPU limits', lines: [limitGraphs(byContainer(PODS)), [limitTable(byContainer(PODS))]] },
      {
        title: 'Containers, summed over the pods',
        lines: [[CPU, IPC, CACHE_MPKI].map((quantity) => graphOfAll(quantity, CONTAINERS))],
      },
      { title: 'Top-down', lines: [[topDownGraph(WORKLOAD)], [topDownTable(PODS)]] },
      {
        title: 'The rest of the namespace',
        lines: [[busiestWorkloads(IN_NAMESPACE)]],
      },
    ],
  };
}
