import type { CounterStatus } from '../../src/engine/status.js';
import type { PerfEvent, PmuKind } from '../../src/events/event.js';
import { LOWEST_EXPONENT, WAIT_BUCKETS } from '../../src/events/wait-histogram.js';
import type { Counter, Gauge, Plan } from '../../src/plan/plan.js';
import type { Snapshot } from '../../src/sampler/snapshot.js';
import type { ScopeTable } from '../../src/series/scope-table.js';
import type { Scope } from '../../src/series/scopes/index.js';
import type { Labels } from '../../src/workloads/labels.js';

export const SNAPSHOT_TIME_MS = 1_700_000_000_000;

function counter(name: string, kind: PmuKind, metric?: string, unit = '', scale = 1): Counter {
  // Outputs look at nothing of an event but the kind of its PMU.
  const event = { name, encodings: [{ kind }] } as unknown as PerfEvent;
  const description = metric ? { name: metric, help: `Made-up ${name}.`, unit } : undefined;
  return { key: name, name, event, metric: description, scale };
}

function gauge(name: string, counters: number[], help: string): Gauge {
  return { screen: 'overview', metric: { name, help, unit: '' }, counters, evaluate: () => Number.NaN };
}

/** A small plan with every kind of column that an output must tell apart. */
export const SAMPLE_PLAN: Plan = {
  counters: [
    counter('task-clock', 'software', 'cpu_seconds', 'seconds', 1e-9),
    counter('page-faults', 'software', 'page_faults'),
    counter('cycles', 'core', 'cycles'),
    counter('cache-misses', 'core', 'cache_misses'),
    counter('r1234', 'core'),
    counter('uncore_imc/cas_count_read/', 'uncore', 'memory_read_bytes', 'bytes', 64),
  ],
  gauges: [
    gauge('ipc', [2], 'Made-up "IPC", with a \\ and\na second line.'),
    gauge('cpu_usage_cores', [0], 'Made-up CPU usage.'),
  ],
  bundles: [],
  cpuTime: 0,
  userTime: undefined,
  systemTime: undefined,
};

export interface Row {
  labels?: Labels;
  coreType?: string;
  /** By counter name and by gauge name; whatever is left out is NaN. */
  totals?: Record<string, number>;
  gauges?: Record<string, number>;
  coverage?: number;
  /** The seconds of each wait. A table has a histogram if any row has these. */
  waits?: number[];
}

function histogramRow({ waits }: Row) {
  const row = new Array(WAIT_BUCKETS + 1).fill(waits && 0);
  for (const seconds of waits ?? []) {
    row[Math.min(Math.max(Math.ceil(Math.log2(seconds)) - LOWEST_EXPONENT, 0), WAIT_BUCKETS - 1)]++;
    row[WAIT_BUCKETS] += Math.round(seconds * 1e9);
  }
  return row;
}

export function tableOf(scope: Scope, rows: Row[], plan = SAMPLE_PLAN): ScopeTable {
  const cells = (ofRow: (row: Row) => (number | undefined)[]) =>
    Float64Array.from(rows.flatMap(ofRow), (value) => value ?? Number.NaN);
  return {
    scope,
    series: rows.map(({ labels = {}, coreType }) => ({
      labels,
      coreType,
      startTimeMs: SNAPSHOT_TIME_MS - 60_000,
    })),
    totals: cells((row) => plan.counters.map(({ name }) => row.totals?.[name])),
    gauges: cells((row) => plan.gauges.map(({ metric }) => row.gauges?.[metric.name])),
    tasks: rows.map(() => undefined),
    ended: rows.map(() => false),
    coverage: cells((row) => [row.coverage]),
    ...(rows.some(({ waits }) => waits) && { waitHistogram: cells(histogramRow) }),
  };
}

/** By counter name; a counter that is left out is available. */
export function statusesOf(byName: Record<string, CounterStatus>, plan = SAMPLE_PLAN): CounterStatus[] {
  return plan.counters.map(({ name }) => byName[name] ?? { available: true, userModeOnly: false });
}

export function snapshotOf(tables: ScopeTable[], rest: Partial<Snapshot> = {}): Snapshot {
  const plan = rest.plan ?? SAMPLE_PLAN;
  return {
    plan,
    engine: 'perf',
    timeMs: SNAPSHOT_TIME_MS,
    monotonicMs: rest.timeMs ?? SNAPSHOT_TIME_MS,
    readSeconds: 0.002,
    statuses: statusesOf({}, plan),
    tables,
    health: {
      descriptors: 48,
      descriptorBudget: 960,
      targets: { cpu: 4, process: 3, thread: 0, cgroup: 1 },
      skipped: [],
      errors: { open: 2, read: 0 },
      evictions: 5,
    },
    skipped: [],
    workloadMetrics: [],
    ...rest,
  };
}

/** A hybrid host with an unavailable event, multiplexing, an ended process and an empty scope. */
export function sampleSnapshot(): Snapshot {
  const tables = [
    tableOf('host', [
      {
        totals: {
          'task-clock': 3e8,
          'page-faults': 0,
          cycles: 2 ** 62,
          'cache-misses': 7,
          r1234: 9,
          'uncore_imc/cas_count_read/': 1000,
        },
        gauges: { ipc: 0.5, cpu_usage_cores: 1.25 },
      },
    ]),
    tableOf('core', [
      {
        labels: { socket: '0', core: '0' },
        coreType: 'core',
        totals: { 'task-clock': 1_234_567_891, cycles: 4_000_000_007.4 },
        gauges: { ipc: 2, cpu_usage_cores: 0.25 },
        coverage: 0.6,
      },
      {
        labels: { socket: '0', core: '8' },
        coreType: 'atom',
        totals: { 'task-clock': 0, cycles: 0 },
        gauges: { ipc: Number.POSITIVE_INFINITY, cpu_usage_cores: 0 },
      },
    ]),
    tableOf('process', [
      { labels: { pid: '42', comm: 'a "b"\\\nç' }, totals: { 'page-faults': 12 }, gauges: { ipc: 1e-7 } },
      { labels: { pid: '43', comm: 'ended' }, totals: { 'page-faults': 3 } },
      { labels: { comm: '[other]' }, totals: { 'page-faults': 100 } },
    ]),
    tableOf('cgroup', []),
  ];
  return snapshotOf(tables, {
    statuses: statusesOf({
      'page-faults': { available: true, userModeOnly: true },
      'cache-misses': { available: false, reason: 'unsupported', cause: 'no such event', remedy: 'none' },
    }),
    skipped: [{ scope: 'process', reason: 'series_budget', targets: 17 }],
    workloadMetrics: [
      {
        name: 'hwc_pod_info',
        kind: 'gauge',
        help: 'Made-up pods.',
        samples: [
          { labels: { namespace: 'shop', pod: 'web-0', label_team: 'a "b"\\\nç' }, value: 1 },
          { labels: { pod_uid: '0f3a' }, value: 1 },
        ],
      },
    ],
  });
}
