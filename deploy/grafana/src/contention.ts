import { type Breakdown, byLabels } from './breakdowns.js';
import { graphOf } from './graphs.js';
import type { PanelBuilder } from './panel.js';
import { divided, type Expression, paired, perSecond, rate, ratio, selector, sum } from './promql.js';
import { CPU, type Quantity } from './quantities.js';
import { ranking } from './tables.js';

const WAITING: Quantity = {
  title: 'Tasks waiting',
  unit: 'short',
  help: 'Seconds per second runnable but not running: 1 is one task that always waits. It includes the time that a quota holds a task, so waiting with no throttling means that others had the CPU. It needs no PMU.',
  of: perSecond('cpu_wait_seconds'),
  whenMissing: 'Not counted by this engine',
};

export const WAIT_SHARE: Quantity = {
  ...WAITING,
  title: 'Wait share',
  unit: 'percentunit',
  help: 'Time waiting for a CPU, as a share of waiting and running. At 50%, work takes twice as long as it would on a free CPU. It needs no PMU.',
  of(selection) {
    const wait = paired('cpu_wait_seconds', 'cpu_seconds')(selection);
    return divided(wait, `${wait}\n+ ${paired('cpu_seconds', 'cpu_wait_seconds')(selection)}`);
  },
};

const THROTTLED: Quantity = {
  title: 'CPUs throttled',
  unit: 'short',
  help: 'Seconds per second that a CPU limit held tasks back, summed over CPUs. No neighbour is to blame: raise the limit, or run fewer threads. It needs no PMU.',
  of: perSecond('cpu_throttled_seconds'),
  whenMissing: 'No cpu controller',
};

const NO_LIMIT = 'No CPU limit in use';
const quota: Expression = ({ scope, matchers }) => selector(`hwc_${scope}_cpu_quota_cores`, matchers);

const LIMIT: Quantity = {
  title: 'CPU limit',
  unit: 'short',
  help: 'The CPUs that the quota allows.',
  of: (selection) => sum(quota, selection),
};

const LIMIT_USED: Quantity = {
  title: 'CPU limit used',
  unit: 'percentunit',
  help: 'CPU time as a share of what the CPU limit allows. Work that comes in bursts is throttled well below 100%. It needs no PMU.',
  of: (selection) =>
    divided(
      sum((each) => `${rate('cpu_seconds', each)}\nand ${quota(each)}`, selection),
      LIMIT.of(selection),
    ),
  whenMissing: NO_LIMIT,
};

const THROTTLED_PERIODS: Quantity = {
  title: 'Periods throttled',
  unit: 'percentunit',
  help: "Share of the CPU limit's periods, usually of 100 ms, in which the quota ran out. Each makes requests wait for the next period. It needs no PMU.",
  of: ratio('cpu_throttled_periods', 'cpu_periods'),
  whenMissing: NO_LIMIT,
};

export function limitGraphs(containers: Breakdown): PanelBuilder[] {
  return [LIMIT_USED, THROTTLED_PERIODS].map((quantity) => graphOf('highest', quantity, containers));
}

export function limitTable(containers: Breakdown): PanelBuilder {
  const caption = { title: 'Containers with a CPU limit', help: THROTTLED_PERIODS.help };
  return ranking(caption, containers, [THROTTLED_PERIODS, LIMIT, CPU, THROTTLED]);
}

const BEHIND =
  'Seconds per second spent waiting for a CPU, by who had it. What waits behind itself has more busy threads than CPUs.';

const WAITING_BEHIND: Quantity = {
  title: WAITING.title,
  unit: WAITING.unit,
  help: `${BEHIND} [other] is throttled time, what is no pod, and the least of the neighbours.`,
  of: perSecond('cpu_wait_by_seconds'),
};

const NOT_BPF = 'the engine is not bpf';

export function waitsAndThrottling(breakdown: Breakdown): PanelBuilder[] {
  return [WAITING, THROTTLED].map((quantity) => graphOf('highest', quantity, breakdown));
}

export function podsThatWait(pods: Breakdown): PanelBuilder {
  const caption = { title: 'Pods that wait', help: WAITING.help };
  return ranking(caption, pods, [WAITING, WAIT_SHARE, THROTTLED, CPU]);
}

/** A row for each target and each of its neighbours, which `labels` name. */
function behindWhom(title: string, targets: Breakdown, labels: readonly string[]): PanelBuilder {
  const { by, matchers = [] } = targets.selection;
  const selection = {
    ...targets.selection,
    by: [...by, ...labels],
    matchers: [...matchers, `${labels.at(-1)}!="[other]"`],
  };
  const help = `${BEHIND} Throttled time is left out, and so is what a pod waits behind anything but a pod.`;
  const pairs = {
    ...targets,
    selection,
    whenMissing: `No ${targets.noun} waits behind another, or ${NOT_BPF}`,
  };
  return ranking({ title, help }, pairs, [WAITING_BEHIND], (waits) => `${waits} >= 0.005`);
}

const NEIGHBOUR_POD = ['by_namespace', 'by_pod'];

export function podsBehindWhom(pods: Breakdown): PanelBuilder {
  return behindWhom('Who waits behind whom', pods, NEIGHBOUR_POD);
}

export function servicesBehindWhom(services: Breakdown): PanelBuilder {
  return behindWhom('Services that wait, and behind whom', services, ['by_cgroup']);
}

export function waitsByNeighbour({ selection }: Breakdown): PanelBuilder {
  const neighbours = byLabels('neighbour', NEIGHBOUR_POD, selection);
  return graphOf('highest', WAITING_BEHIND, {
    ...neighbours,
    legend: '{{by_pod}}',
    whenMissing: `Nothing waits long, or ${NOT_BPF}`,
  });
}
