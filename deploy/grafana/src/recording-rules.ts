import { HAS_WORKLOAD, WORKLOAD_LABELS } from './breakdowns.js';
import { divided, type Expression, paired, ratio, type Selection } from './promql.js';
import { BRANCH_MISS_RATIO, CPU, IPC } from './quantities.js';
import { P99_WAIT, STATES } from './time-spent.js';

interface Rule {
  readonly record: string;
  readonly expr: string;
}

export interface RuleGroup {
  readonly name: string;
  readonly interval: string;
  readonly rules: readonly Rule[];
}

const owners = [HAS_WORKLOAD];

/** Each keeps `cluster`, for rules that run in Thanos or Mimir. Where series have none, it adds nothing. */
const LEVELS = {
  node: { scope: 'host', by: ['cluster', 'node'] },
  namespace: { scope: 'namespace', by: ['cluster', 'namespace'] },
  workload: { scope: 'workload', owners, by: ['cluster', ...WORKLOAD_LABELS] },
  pod: { scope: 'pod', owners, by: ['cluster', ...WORKLOAD_LABELS, 'node', 'pod', 'pod_uid'] },
} satisfies Record<string, Selection>;

const BUSY_AND_IPC = { 'hwc_cpu_seconds:rate5m': CPU.of, 'hwc_ipc:ratio_rate5m': IPC.of };

const TIME_SPENT = {
  ...Object.fromEntries(Object.entries(STATES).map(([name, { of }]) => [`hwc_${name}_seconds:rate5m`, of])),
  'hwc_cpu_wait_duration_seconds:p99_rate5m': P99_WAIT.of,
};

const CACHE_MISS_RATIO = ratio('cache_misses', 'cache_references');
const BY_CACHE_LEVEL = 'hwc_cache_misses_per_reference_by_level:ratio_rate5m';

function aggregatesAt(
  level: keyof typeof LEVELS,
  more: Readonly<Record<string, Expression>> = {},
): RuleGroup {
  const { by } = LEVELS[level];
  const labels = by.join(', ');
  const mixed = `count by (${labels}) (${level}:${BY_CACHE_LEVEL}) > 1`;
  return groupAt(level, {
    ...BUSY_AND_IPC,
    'hwc_instructions:rate5m': paired('instructions', 'cycles'),
    'hwc_cycles:rate5m': paired('cycles', 'instructions'),
    [BY_CACHE_LEVEL]: (selection) =>
      CACHE_MISS_RATIO({ ...selection, by: [...by, 'cache_level'], cacheLevel: 'labelled' }),
    // One ratio over unlike caches means nothing. Rules run in order, so the one above is already current.
    'hwc_cache_misses_per_reference:ratio_rate5m': (selection) =>
      `${CACHE_MISS_RATIO(selection)}\nunless on (${labels}) ${mixed}`,
    'hwc_branch_misses_per_branch:ratio_rate5m': BRANCH_MISS_RATIO.of,
    ...more,
  });
}

function groupAt(level: keyof typeof LEVELS, records: Readonly<Record<string, Expression>>): RuleGroup {
  return {
    name: `hwc-exporter.${level}`,
    interval: '1m',
    rules: Object.entries(records).map(([name, of]) => ({
      record: `${level}:${name}`,
      expr: of({ ...LEVELS[level], window: '5m' }),
    })),
  };
}

/** The last hour stays out, so that a slowdown does not lower the norm before it is reported. */
function norm(): RuleGroup {
  const past = (name: string): string => `workload:hwc_${name}:rate5m[1d] offset 1h`;
  const ipc = divided(`sum_over_time(${past('instructions')})`, `sum_over_time(${past('cycles')})`);
  const anHourOfSamples = `count_over_time(${past('cycles')}) >= 60`;
  return {
    name: 'hwc-exporter.norm',
    interval: '2m',
    rules: [{ record: 'workload:hwc_ipc:ratio_rate1d_offset1h', expr: `${ipc}\nand ${anHourOfSamples}` }],
  };
}

export function recordingRules(): RuleGroup[] {
  return [
    aggregatesAt('node'),
    aggregatesAt('namespace'),
    aggregatesAt('workload', TIME_SPENT),
    groupAt('pod', BUSY_AND_IPC),
    norm(),
  ];
}
