import { byLabels, byPod } from './breakdowns.js';
import { cacheLevelAmong, type Outline, oneOf } from './dashboard.js';
import { exporterHealth } from './exporter-health.js';
import { graphOf, graphOfAll, heatMap, total } from './graphs.js';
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
import { topDownGraph, topDownTable } from './top-down.js';

const ON_NODE = 'node="$node"';

function at(scope: string): Selection {
  return { scope, matchers: [ON_NODE] };
}

const SOCKETS = { ...byLabels('socket', ['socket'], at('socket')), legend: 'socket {{socket}}' };
const CORES = { ...byLabels('core', ['socket', 'core'], at('core')), legend: 's{{socket}} core {{core}}' };
const PODS = byPod(at('pod'));
const PROGRAMS = byLabels('program', ['comm'], at('process'));
const PROCESSES = byLabels('process', ['comm', 'pid'], at('process'));
const SERVICES = byLabels('service', ['cgroup'], at('cgroup'));

const PROCESSES_HELP =
  'Needs process in --scope, which the Helm chart leaves out by default. [other] is no process: it is the sum of those that ended too soon to be listed or are beyond the series budget.';

export function node(): Outline {
  const headlines = [CPU, IPC, CACHE_MISS_RATIO, CACHE_MPKI, BRANCH_MISS_RATIO, FREQUENCY];
  return {
    name: 'node',
    description: 'The sockets, cores, pods and processes of one node, and the health of its exporter.',
    variables: [
      oneOf('node', 'hwc_exporter_build_info'),
      cacheLevelAmong(selector('hwc_exporter_build_info', [ON_NODE])),
    ],
    sections: [
      { title: 'Summary', lines: [headlines.map((quantity) => total(quantity, at('host')))] },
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
          [
            graphOf('busiest', CPU, PODS),
            graphOf('busiest', IPC, PODS),
            graphOf('highest', CACHE_MISSES, PODS),
          ],
          [busiestWorkloads([ON_NODE]), suspects(PODS)],
        ],
      },
      {
        title: 'Processes and services',
        lines: [
          [CPU, IPC].map((quantity) =>
            graphOf('busiest', { ...quantity, help: `${quantity.help} ${PROCESSES_HELP}` }, PROGRAMS),
          ),
          [
            busiest({ title: 'Busiest processes', help: PROCESSES_HELP }, PROCESSES),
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
          [topDownGraph(at('host')).height(9), topDownTable(PODS)],
          [MEMORY_READS, MEMORY_WRITES, POWER].map((quantity) => graphOfAll(quantity, SOCKETS)),
        ],
      },
      exporterHealth(ON_NODE),
    ],
  };
}
