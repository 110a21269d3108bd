import { byContainer, byLabels, byPod } from './breakdowns.js';
import {
  limitTable,
  podsBehindWhom,
  podsThatWait,
  servicesBehindWhom,
  WAIT_SHARE,
  waitsAndThrottling,
} from './contention.js';
import { cacheLevelAmong, IN_CLUSTER, type Outline, oneOf } from './dashboard.js';
import { exporterHealth } from './exporter-health.js';
import { graph, graphOf, graphOfAll, heatMap, total } from './graphs.js';
import { type Selection, selector } from './promql.js';
import {
  BRANCH_MISS_RATIO,
  CACHE_MISS_RATIO,
  CACHE_MISSES,
  CACHE_MPKI,
  CONTEXT_SWITCHES,
  CPU,
  FREQUENCY,
  IPC,
  MEMORY_READS,
  MEMORY_WRITES,
  MIGRATIONS,
  PAGE_FAULTS,
  POWER,
} from './quantities.js';
import { busiest, busiestWorkloads, suspects } from './tables.js';
import { P99_WAIT, timeGraph, timeTable } from './time-spent.js';
import { topDownGraph, topDownTable } from './top-down.js';

const ON_NODE = [IN_CLUSTER, 'node="$node"'];

function at(scope: string): Selection {
  return { scope, matchers: ON_NODE };
}

const NO_PROCESSES = "--scope lacks process, as in the Helm chart's defaults";

const SOCKETS = { ...byLabels('socket', ['socket'], at('socket')), legend: 'socket {{socket}}' };
const CORES = { ...byLabels('core', ['socket', 'core'], at('core')), legend: 's{{socket}} core {{core}}' };
const PODS = byPod(at('pod'), []);
const PROGRAMS = { ...byLabels('program', ['comm'], at('process')), whenMissing: NO_PROCESSES };
const PROCESSES = { ...byLabels('process', ['comm', 'pid'], at('process')), whenMissing: NO_PROCESSES };
const SERVICES = {
  ...byLabels('service', ['cgroup'], at('cgroup')),
  whenMissing: 'No cgroup matches --cgroup.match',
};

const PROCESSES_HELP =
  'Needs process in --scope, which the Helm chart leaves out by default. [other] is no process: it is the sum of those that ended too soon to be listed or are beyond the series budget.';

export function node(): Outline {
  const headlines = [CPU, WAIT_SHARE, IPC, CACHE_MISS_RATIO, BRANCH_MISS_RATIO, FREQUENCY];
  return {
    name: 'node',
    description: 'The sockets, cores, pods and processes of one node, and the health of its exporter.',
    variables: [
      oneOf('node', selector('hwc_exporter_build_info', [IN_CLUSTER])),
      cacheLevelAmong(selector('hwc_exporter_build_info', ON_NODE)),
    ],
    sections: [
      { title: 'Summary', lines: [headlines.map((quantity) => total(quantity, at('host')))] },
      {
        title: 'Where the time goes',
        lines: [
          [timeGraph(at('host')), graph(P99_WAIT, { 'All tasks': P99_WAIT.of(at('host')) }).height(9)],
          [timeTable(PODS)],
        ],
      },
      {
        title: 'Sockets',
        lines: [
          [IPC, CACHE_MISS_RATIO, BRANCH_MISS_RATIO, FREQUENCY],
          [CPU, CONTEXT_SWITCHES, MIGRATIONS, PAGE_FAULTS],
        ].map((line) => line.map((quantity) => graphOfAll(quantity, SOCKETS))),
      },
      { title: 'Cores', lines: [[heatMap(CPU, CORES), heatMap(IPC, CORES)]] },
      {
        title: 'Pods',
        lines: [
          [CPU, IPC].map((quantity) => graphOf('busiest', quantity, PODS)),
          [graphOf('highest', CACHE_MISSES, PODS), graphOf('busiest', CACHE_MPKI, PODS)],
          [busiestWorkloads(ON_NODE)],
          [suspects(PODS)],
        ],
      },
      {
        title: 'Contention',
        lines: [
          waitsAndThrottling(PODS),
          [podsThatWait(PODS)],
          [podsBehindWhom(PODS)],
          [servicesBehindWhom(SERVICES)],
          [limitTable(byContainer(PODS))],
        ],
      },
      {
        title: 'Processes and services',
        lines: [
          [CPU, IPC].map((quantity) =>
            graphOf('busiest', { ...quantity, help: `${quantity.help} ${PROCESSES_HELP}` }, PROGRAMS),
          ),
          [busiest({ title: 'Busiest processes', help: PROCESSES_HELP }, PROCESSES)],
          [
            busiest(
              { title: 'Busiest services', help: 'The cgroups that --cgroup.match selects.' },
              SERVICES,
            ),
          ],
        ],
      },
      {
        title: 'Top-down, memory bandwidth and power',
        lines: [
          [topDownGraph(at('host'))],
          [topDownTable(PODS)],
          [MEMORY_READS, MEMORY_WRITES, POWER].map((quantity) => graphOfAll(quantity, SOCKETS)),
        ],
      },
      exporterHealth(ON_NODE),
    ],
  };
}
