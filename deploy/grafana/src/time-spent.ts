import { StackingConfigBuilder, StackingMode } from '@grafana/grafana-foundation-sdk/common';
import type { Breakdown } from './breakdowns.js';
import { graph } from './graphs.js';
import type { PanelBuilder } from './panel.js';
import { type Expression, perSecond, quantile, rate, type Selection, sum } from './promql.js';
import type { Quantity } from './quantities.js';
import { ranking } from './tables.js';

const HELP =
  'How many threads are in each state, on average; sleep is left out. Throttled counts one thread for each CPU on which a limit holds the workload, and Waiting is the rest of the wait for a CPU. A state that an exporter does not count is missing, not zero. It needs no PMU.';

const wait: Expression = (selection) => rate('cpu_wait_seconds', selection);
const throttled: Expression = (selection) => rate('cpu_throttled_seconds', selection);

interface State extends Quantity {
  readonly colour: string;
}

const state = (title: string, colour: string, of: Expression): State => ({
  title,
  colour,
  of,
  unit: 'short',
  help: HELP,
});

/** The kernel's wait includes throttled time, so each target's wait is split in two. Either counter may be missing. */
export const STATES = {
  cpu: state('Running', 'green', perSecond('cpu_seconds')),
  cpu_unthrottled_wait: state('Waiting', 'yellow', (selection) =>
    sum((each) => `clamp_min(${wait(each)} - ${throttled(each)}, 0)\nor ${wait(each)}`, selection),
  ),
  cpu_throttled_wait: state('Throttled', 'red', (selection) =>
    sum((each) => `${wait(each)} < ${throttled(each)}\nor ${throttled(each)}`, selection),
  ),
  io_wait: state('I/O', 'blue', perSecond('io_wait_seconds')),
  memory_wait: state('Memory', 'purple', perSecond('memory_wait_seconds')),
  kernel_wait: state('Kernel', 'orange', perSecond('kernel_wait_seconds')),
};

const ALL = Object.values(STATES);

/** A host has no limit of its own, so its throttled time stays in Waiting. */
const OF_HOSTS = ALL.filter((each) => each !== STATES.cpu_throttled_wait).map((each) =>
  each === STATES.cpu_unthrottled_wait ? { ...each, of: perSecond('cpu_wait_seconds') } : each,
);

export const P99_WAIT: Quantity = {
  title: 'p99 wait',
  unit: 's',
  help: 'One wait for a CPU in a hundred is longer than this. A neighbour that runs in bursts raises it, and the latency of requests, while the wait share barely moves. With classic buckets it is rough. It needs no PMU.',
  of: quantile(0.99, 'cpu_wait_duration_seconds'),
  whenMissing: 'Not in --wait-histogram',
};

export function timeGraph(selection: Selection): PanelBuilder {
  const states = selection.scope === 'host' ? OF_HOSTS : ALL;
  const panel = graph(
    { title: 'Threads by state', unit: 'short', help: HELP },
    Object.fromEntries(states.map(({ title, of }) => [title, of(selection)])),
  )
    .height(9)
    .stacking(new StackingConfigBuilder().mode(StackingMode.Normal))
    .fillOpacity(70)
    // The edge of a state with no time would paint over the one below it.
    .lineWidth(0);
  for (const { title, colour } of states)
    panel.overrideByName(title, [{ id: 'color', value: { mode: 'fixed', fixedColor: colour } }]);
  return panel;
}

/** Ranked by all but running, which would hide a workload that does nothing but wait. */
const HELD_UP: Quantity = {
  title: 'Held up',
  unit: 'short',
  help: HELP,
  of: (selection) =>
    sum(
      (each) =>
        [
          `${wait(each)}\nor ${throttled(each)}`,
          ...['io', 'memory', 'kernel'].map(
            (kind) => `label_replace(${rate(`${kind}_wait_seconds`, each)}, "state", "${kind}", "", "")`,
          ),
        ].join('\nor '),
      selection,
    ),
};

export function timeTable(breakdown: Breakdown): PanelBuilder {
  const help = `${HELP} Held up is the sum of the states but Running.`;
  return ranking({ title: `Threads by state and ${breakdown.noun}`, help }, breakdown, [HELD_UP, ...ALL]);
}
