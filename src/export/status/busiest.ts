import type { Gauge } from '../../plan/plan.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import type { ScopeTable } from '../../series/scope-table.js';
import type { Labels } from '../../workloads/labels.js';

export interface BusyTarget {
  readonly labels: Labels;
  /** NaN when it is not known, like each gauge. */
  readonly cpuSeconds: number;
  readonly gauges: readonly number[];
}

export interface Busiest {
  /** Those that have a value for one of the targets, CPU usage first. */
  readonly gauges: readonly Gauge[];
  readonly targets: readonly BusyTarget[];
}

const CPU_USAGE = 'cpu_usage_cores';
const MAX_TARGETS = 10;
const MAX_GAUGES = 5;

/** The live targets with the most CPU usage in the last window, and then with the most CPU time. */
export function busiestOf({ plan }: Snapshot, table: ScopeTable): Busiest {
  const gaugeAt = (row: number, gauge: number): number =>
    table.gauges[row * plan.gauges.length + gauge] ?? Number.NaN;
  const secondsAt = (row: number): number =>
    (table.totals[row * plan.counters.length + plan.cpuTime] ?? Number.NaN) / 1e9;
  const usage = plan.gauges.findIndex(({ metric }) => metric.name === CPU_USAGE);
  const usageAt = (row: number): number => (usage < 0 ? 0 : gaugeAt(row, usage) || 0);

  const rows = [...table.series.entries()]
    .filter(([row]) => !table.ended[row])
    .sort(([a], [b]) => usageAt(b) - usageAt(a) || (secondsAt(b) || 0) - (secondsAt(a) || 0))
    .slice(0, MAX_TARGETS);
  const shown = [...plan.gauges.entries()]
    .filter(([gauge]) => rows.some(([row]) => Number.isFinite(gaugeAt(row, gauge))))
    .sort(([a], [b]) => Number(b === usage) - Number(a === usage))
    .slice(0, MAX_GAUGES);
  return {
    gauges: shown.map(([, gauge]) => gauge),
    targets: rows.map(([row, { labels }]) => ({
      labels,
      cpuSeconds: secondsAt(row),
      gauges: shown.map(([gauge]) => gaugeAt(row, gauge)),
    })),
  };
}
