import { expect, test } from 'vitest';
import { RULE_FILES, RULES } from '../../dashboards/deployed.js';
import { run } from '../../support/machine.js';
import { expectRulesToPass, webPod } from './promtool.js';

const MINUTES = 125;

// Per second. The mean of the two IPCs is 1.25, and the ratio of the sums 1.625.
const NODES = {
  fast: {
    cpu_seconds: 1,
    cycles: 3,
    instructions: 6,
    cache_references: 6,
    cache_misses: 3,
    branches: 4,
    branch_misses: 1,
  },
  slow: {
    cpu_seconds: 1,
    cycles: 1,
    instructions: 0.5,
    cache_references: 2,
    cache_misses: 2,
    branches: 4,
    branch_misses: 2,
  },
  vm: { cpu_seconds: 4 },
  half: { cpu_seconds: 2, cycles: 100, cache_misses: 100, branches: 100 },
};

const TOTALS = {
  'hwc_cpu_seconds:rate5m': 8,
  'hwc_ipc:ratio_rate5m': 1.625,
  'hwc_instructions:rate5m': 6.5,
  'hwc_cycles:rate5m': 4,
  'hwc_cache_misses_per_reference:ratio_rate5m': 0.625,
  'hwc_branch_misses_per_branch:ratio_rate5m': 0.375,
};

const BY_NODE = {
  'hwc_cpu_seconds:rate5m': { fast: 1, slow: 1, vm: 4, half: 2 },
  'hwc_ipc:ratio_rate5m': { fast: 2, slow: 0.5 },
  'hwc_instructions:rate5m': { fast: 6, slow: 0.5 },
  'hwc_cycles:rate5m': { fast: 3, slow: 1 },
  'hwc_cache_misses_per_reference:ratio_rate5m': { fast: 0.5, slow: 1 },
  'hwc_branch_misses_per_branch:ratio_rate5m': { fast: 0.25, slow: 0.5 },
};

function input(levels: Record<string, string>) {
  const series = {
    // A second description of one pod, as after a restart of its exporter.
    'hwc_pod_info{namespace="shop", pod="fast", pod_uid="uid-fast", node="fast", instance="old", workload="web", workload_kind="Deployment"}': `1+0x${MINUTES}`,
  };
  for (const [node, rates] of Object.entries(NODES)) {
    const counters = Object.entries(rates).map(([name, rate]) => [name, `0+${rate * 60}x${MINUTES}`]);
    Object.assign(series, webPod(node, node, MINUTES, Object.fromEntries(counters)));
    for (const [name, values] of counters) series[`hwc_host_${name}_total{node="${node}"}`] = values;
  }
  for (const [node, level] of Object.entries(levels)) {
    series[`hwc_event_cache_info{node="${node}", cache_level="${level}"}`] = `1+0x${MINUTES}`;
  }
  return series;
}

function samplesOf(record: string) {
  const [, level, name] = /^(\w+):(.+)$/.exec(record.replace('_by_level', ''));
  if (name === 'hwc_ipc:ratio_rate1d_offset1h') return [{ labels: '{}', value: 1.625 }];
  if (level === 'namespace' || level === 'workload') return [{ labels: '{}', value: TOTALS[name] }];
  return Object.entries(BY_NODE[name]).map(([node, value]) => ({ labels: `{node="${node}"}`, value }));
}

test('promtool has nothing against the rule files', async () => {
  const { status, stdout, stderr } = await run(['promtool', 'check', 'rules', '--lint-fatal', ...RULE_FILES]);
  expect(status, stdout + stderr).toBe(0);
});

test('every recorded ratio is one of sums, and leaves out nodes with none or half of its events', () =>
  expectRulesToPass(input({ fast: 'l2', slow: 'l2' }), {
    promql_expr_test: RULES.filter(({ record }) => record && !record.includes('_wait_')).map(
      ({ record }) => ({
        expr: `round(sum by (node) (${record}) * 1000) / 1000`,
        eval_time: `${MINUTES}m`,
        exp_samples: samplesOf(record),
      }),
    ),
  }));

test.each([
  ['unlike levels are kept apart', { fast: 'llc', slow: 'l1d' }, { llc: 0.5, l1d: 1 }, []],
  ['an exporter that gives no level is in the plain ratio', { fast: 'llc' }, { llc: 0.5 }, [0.625]],
])('in the recorded cache miss ratios, %s', (_, levels, byLevel, plain) =>
  expectRulesToPass(input(levels), {
    promql_expr_test: ['namespace', 'workload'].flatMap((level) => [
      {
        expr: `round(sum by (cache_level) (${level}:hwc_cache_misses_per_reference_by_level:ratio_rate5m) * 1000) / 1000`,
        eval_time: '10m',
        exp_samples: Object.entries(byLevel).map(([name, value]) => ({
          labels: `{cache_level="${name}"}`,
          value,
        })),
      },
      {
        expr: `round(sum(${level}:hwc_cache_misses_per_reference:ratio_rate5m) * 1000) / 1000`,
        eval_time: '10m',
        exp_samples: plain.map((value) => ({ labels: '{}', value })),
      },
    ]),
  }),
);

const WEB = 'namespace="shop", workload="web", workload_kind="Deployment"';
const STATES = ['cpu', 'cpu_unthrottled_wait', 'cpu_throttled_wait', 'io_wait', 'memory_wait', 'kernel_wait'];
const recordedForWeb = (name: string, value?: number) => ({
  expr: `round(workload:hwc_${name} * 1e6) / 1e6`,
  eval_time: '10m',
  exp_samples: value === undefined ? [] : [{ labels: `{${WEB}}`, value }],
});

test.each([
  [
    'throttled time is taken out of the wait',
    [{ cpu: 1, cpu_wait: 3, cpu_throttled: 2, io_wait: 4, memory_wait: 5, kernel_wait: 6 }],
    [1, 1, 2, 4, 5, 6],
  ],
  [
    "one node's throttled time never exceeds its own wait",
    [
      { cpu: 1, cpu_wait: 1, cpu_throttled: 2 },
      { cpu: 1, cpu_wait: 4, cpu_throttled: 0 },
    ],
    [2, 4, 1],
  ],
  ['unknown throttling has no sample', [{ cpu: 1, cpu_wait: 3, io_wait: 0 }], [1, 3, undefined, 0]],
  ['an unknown wait has no sample', [{ cpu: 1, cpu_throttled: 2 }], [1, undefined, 2]],
])("in a workload's time, %s", async (_, nodes, expected) => {
  const series = (seriesOf) =>
    Object.assign(
      {},
      ...nodes.flatMap((rates, node) =>
        Object.entries(rates).map(([name, rate]) => seriesOf(`${name}_seconds`, node, `0+${60 * rate}x10`)),
      ),
    );
  const promql_expr_test = STATES.map((name, at) => recordedForWeb(`${name}_seconds:rate5m`, expected[at]));
  for (const input of [
    series((name, node, values) => ({ [`hwc_workload_${name}_total{node="${node}", ${WEB}}`]: values })),
    series((name, node, values) => webPod(`web-${node}`, `${node}`, 10, { [name]: values })),
  ])
    await expectRulesToPass(input, { promql_expr_test });
});

test.each([
  ['is that of the waits on all its nodes', { a: [196, 196, 196], b: [0, 4, 4] }, 0.3125],
  ['has no sample if it never waited', { a: [0, 0, 0] }, undefined],
])("a workload's p99 wait %s", (_, nodes, expected) => {
  const buckets = Object.entries(nodes).flatMap(([node, counts]) =>
    ['0.125', '0.5', '+Inf'].map((le, at) => [
      `hwc_workload_cpu_wait_duration_seconds_bucket{node="${node}", le="${le}", ${WEB}}`,
      `0+${counts[at]}x10`,
    ]),
  );
  return expectRulesToPass(Object.fromEntries(buckets), {
    promql_expr_test: [recordedForWeb('cpu_wait_duration_seconds:p99_rate5m', expected)],
  });
});

test('namespaces and workloads have their brief pods, and an exporter without these scopes has its pods counted once', () => {
  const [oneCpu, withBriefPods] = ['0+60x10', '0+90x10'];
  const recorded = (level: string, exp_samples: object[]) => ({
    expr: `${level}:hwc_cpu_seconds:rate5m + 0`,
    eval_time: '10m',
    exp_samples,
  });
  return expectRulesToPass(
    {
      ...webPod('steady', 'scoped', 10, { cpu_seconds: oneCpu }),
      ...webPod('brief', 'scoped', 10, { cpu_seconds: '_x7 30+0x3' }),
      'hwc_namespace_cpu_seconds_total{node="scoped", namespace="shop"}': withBriefPods,
      'hwc_namespace_cpu_seconds_total{node="scoped", namespace="[other]"}': oneCpu,
      [`hwc_workload_cpu_seconds_total{node="scoped", ${WEB}}`]: withBriefPods,
      'hwc_workload_cpu_seconds_total{node="scoped", workload="[other]"}': oneCpu,
      ...webPod('plain', 'unscoped', 10, { cpu_seconds: oneCpu }),
      'hwc_pod_cpu_seconds_total{node="unscoped", pod_uid="nameless"}': oneCpu,
      // Another cluster has a node of the same name, with the scopes.
      'hwc_namespace_cpu_seconds_total{cluster="east", node="unscoped", namespace="shop"}': oneCpu,
      [`hwc_workload_cpu_seconds_total{cluster="east", node="unscoped", ${WEB}}`]: oneCpu,
    },
    {
      promql_expr_test: [
        recorded('namespace', [
          { labels: '{namespace="shop"}', value: 2.5 },
          { labels: '{}', value: 2 },
          { labels: '{cluster="east", namespace="shop"}', value: 1 },
        ]),
        recorded('workload', [
          { labels: `{${WEB}}`, value: 2.5 },
          { labels: `{cluster="east", ${WEB}}`, value: 1 },
        ]),
      ],
    },
  );
});
