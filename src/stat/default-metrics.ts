// The metrics that perf has on every CPU, under its names and in its units.
import type { EventCatalog } from '../events/catalog.js';
import type { VendorMetric } from '../events/vendor/data.js';
import { MetricBinder } from '../screens/metrics/binder.js';
import { metricColumn, metricScreen } from '../screens/metrics/metric-screen.js';
import type { Screen } from '../screens/screen.js';

/** `CLOCK` stands for the target's CPU time in milliseconds. `limit` is the comparison that marks a bad value. */
type MetricDefinition = readonly [name: string, formula: string, unit: string, limit?: string];

const missRate = (name: string, misses: string, accesses: string): MetricDefinition => [
  `${name}_miss_rate`,
  `${misses} / ${accesses}`,
  '%',
  '> 0.05',
];
const loadMissRate = (name: string, cache: string): MetricDefinition =>
  missRate(name, `${cache}-load-misses`, `${cache}-loads`);

const GROUPS: Readonly<Record<string, readonly MetricDefinition[]>> = {
  Default: [
    ['CPUs_utilized', 'CLOCK / 1e3 / duration_time', 'CPUs'],
    ['cs_per_second', 'context-switches / CLOCK * 1e3', 'cs/sec'],
    ['migrations_per_second', 'cpu-migrations / CLOCK * 1e3', 'migrations/sec'],
    ['page_faults_per_second', 'page-faults / CLOCK * 1e3', 'faults/sec'],
    ['insn_per_cycle', 'instructions / cycles', 'instructions', '< 1'],
    [
      'stalled_cycles_per_instruction',
      'max(stalled-cycles-frontend, stalled-cycles-backend) / instructions',
      '',
    ],
    ['frontend_cycles_idle', 'stalled-cycles-frontend / cycles', '', '> 0.1'],
    ['backend_cycles_idle', 'stalled-cycles-backend / cycles', '', '> 0.2'],
    ['cycles_frequency', 'cycles / CLOCK / 1e6', 'GHz'],
    ['branch_frequency', 'branches / CLOCK / 1e3', 'M/sec'],
    missRate('branch', 'branch-misses', 'branches'),
  ],
  Default2: [loadMissRate('l1d', 'L1-dcache'), loadMissRate('llc', 'LLC')],
  Default3: [loadMissRate('l1i', 'L1-icache'), loadMissRate('dtlb', 'dTLB'), loadMissRate('itlb', 'iTLB')],
  Default4: [missRate('l1_prefetch', 'L1-dcache-prefetch-misses', 'L1-dcache-prefetches')],
  // perf has these in its files for Intel's CPUs, and in no group that other CPUs share.
  '': [
    ['IPC', 'instructions / cycles', ''],
    ['CPI', 'cycles / instructions', ''],
  ],
};

export const DEFAULT_METRIC_NAMES: readonly string[] = Object.entries(GROUPS)
  .flatMap(([group, rows]) => [group, ...rows.map(([name]) => name)])
  .filter(Boolean);

function metricOf([name, written, unit, limit]: MetricDefinition, clock: string): VendorMetric {
  // In perf's dialect a bare dash subtracts.
  const formula = written.replace('CLOCK', clock).replaceAll('-', '\\-');
  const threshold = limit && `${formula} ${limit}`;
  return { name, formula, threshold, unit, scale: unit === '%' ? 100 : 1, description: '', groups: [] };
}

/** One of these metrics or groups, in any case. `clock` is the event that gives CPU time. */
export function findDefaultMetrics(wanted: string, catalog: EventCatalog, clock: string): Screen | undefined {
  const name = DEFAULT_METRIC_NAMES.find((each) => each.toLowerCase() === wanted.toLowerCase());
  if (name === undefined) return undefined;
  const rows =
    GROUPS[name] ?? Object.values(GROUPS).flatMap((group) => group.filter(([own]) => own === name));
  const binder = new MetricBinder(catalog, []);
  const columns = rows.map((row) => metricColumn(metricOf(row, clock), binder, true));
  return metricScreen({ name, description: `perf's ${name}` }, columns, binder.events);
}
