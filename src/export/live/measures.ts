import type { CounterStatus } from '../../engine/status.js';
import type { Quantity } from '../../events/quantities.js';
import type { MetricDescription, Plan } from '../../plan/plan.js';

/** A number that the live view shows for every target: a gauge, or a counter's rate. */
export interface PlannedMeasure {
  readonly metric: MetricDescription;
  /** The gauge's screen; undefined for a rate. */
  readonly screen: string | undefined;
  /** Among the plan's gauges, or its counters. */
  readonly index: number;
  readonly chart?: Quantity['chart'];
}

export const MAX_MEASURES = 48;

/** What matters most comes first. Where history or the screen has no room for all, the last are left out. */
const ORDER = [
  /^(cpu_usage_cores|cpu_seconds)$/,
  /^ipc$/,
  /^cpu_wait_ratio$/,
  /^cpu_throttled_seconds$/,
  /^cache_mpki$/,
  /^topdown_(retiring|frontend_bound|bad_speculation|backend_bound|smt_contention)_ratio$/,
  /^(memory|power)_/,
  /^branch_miss_ratio$/,
  /^frequency_hertz$/,
  /^context_switches$/,
  /^page_faults$/,
  /^cpu_migrations$/,
  /^cpu_wait_seconds$/,
  /./,
];

const rankOf = ({ metric }: PlannedMeasure): number => ORDER.findIndex((names) => names.test(metric.name));

function canCount(status: CounterStatus | undefined): boolean {
  return status?.available !== false || status.reason === 'not_scheduled' || status.reason === 'muted';
}

/** CPU usage is always the first. A counter's rate is shown unless a gauge already makes something of it. */
export function measuresOf(plan: Plan, statuses: readonly CounterStatus[]): PlannedMeasure[] {
  const gauges = plan.gauges.flatMap(({ metric, screen, counters }, index) =>
    counters.every((counter) => canCount(statuses[counter])) ? { metric, screen, index } : [],
  );
  const hasUsage = gauges.some(({ metric }) => metric.name === 'cpu_usage_cores');
  const inGauges = new Set(gauges.flatMap(({ index }) => plan.gauges[index]?.counters ?? []));
  const rates = plan.counters.flatMap(({ metric, event }, index) => {
    const chart = event?.accounted?.chart;
    const isOwnMeasure = event?.accounted ? chart !== undefined : !inGauges.has(index);
    const isShown = index === plan.cpuTime ? !hasUsage : isOwnMeasure && canCount(statuses[index]);
    return metric && isShown ? { metric, screen: undefined, index, chart } : [];
  });
  return [...gauges, ...rates].sort((a, b) => rankOf(a) - rankOf(b));
}
