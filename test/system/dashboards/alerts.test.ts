import { expect, test } from 'vitest';
import { ALERTS } from '../../dashboards/deployed.js';
import { expectRulesToPass, type Input, webPod } from './promtool.js';

interface Case {
  /** Holds one target that must fire, beside others that must not. */
  input: Input;
  /** The alert is silent at the first minute and fires at the second. */
  minutes: [number, number];
  labels: Record<string, string>;
  description: string;
  dashboard?: string;
}

const ALWAYS = (value: number) => `${value}+0x60`;
const RISING = '0+6x60';
const NEVER_AGAIN = '1+0x9 stale';
const FROM_THEN_ON = '_x10 0+0x50';

/** Runs at an IPC of 2 for 130 minutes, then at another for 30. */
function slowingPod(name: string, cpus: number, laterIpc: number) {
  return webPod(name, 'a', 160, {
    cpu_seconds: `0+${60 * cpus}x160`,
    cycles: '0+1000x160',
    instructions: `0+2000x129 260000+${1000 * laterIpc}x30`,
  });
}

/** The same fall, in a workload whose history is too short to be a norm. */
const YOUNG_WORKLOAD = Object.fromEntries(
  Object.entries(
    webPod('young', 'a', 160, {
      cpu_seconds: '_x70 0+60x90',
      cycles: '_x70 0+1000x90',
      instructions: '_x70 0+2000x59 120000+1000x30',
    }),
  ).map(([series, values]) => [series.replace('workload="web"', 'workload="young"'), values]),
);

/** Runs and waits for these seconds in a minute. The waits are by `namespace/pod`. */
function waitingPod(name: string, running: number, waits: Record<string, number>) {
  const rising = (seconds: number) => `0+${seconds}x60`;
  const series = webPod(name, 'a', 60, {
    cpu_seconds: rising(running),
    cpu_wait_seconds: rising(Object.values(waits).reduce((sum, seconds) => sum + seconds)),
  });
  const [labels] = /(?<={).*(?=})/.exec(Object.keys(series)[0]);
  for (const [neighbour, seconds] of Object.entries(waits)) {
    const [namespace, pod] = neighbour.split('/');
    const by = `by_namespace="${namespace}", by_pod="${pod}"`;
    series[`hwc_pod_cpu_wait_by_seconds_total{${labels}, ${by}}`] = rising(seconds);
  }
  return series;
}

/** Runs and is blocked for these seconds in a minute. */
const blockedPod = (name: string, seconds: Record<string, number>) =>
  webPod(
    name,
    'a',
    60,
    Object.fromEntries(Object.entries(seconds).map(([state, each]) => [`${state}_seconds`, `0+${each}x60`])),
  );

/** Gives each series one more label. */
const labelled = (label: string, input: Input) =>
  Object.fromEntries(
    Object.entries(input).map(([series, values]) => [series.replace('{', `{${label}, `), values]),
  );

const CASES: [string, Case][] = [
  [
    'HwcPodIpcLow',
    {
      input: {
        ...slowingPod('victim', 1, 1),
        ...slowingPod('steady', 1, 2),
        ...slowingPod('a-little-slow', 1, 1.6),
        ...slowingPod('idle', 0.1, 0.2),
        ...webPod('no-pmu', 'vm', 160, { cpu_seconds: '0+240x160' }),
        ...YOUNG_WORKLOAD,
      },
      minutes: [140, 160],
      labels: {
        namespace: 'shop',
        pod: 'victim',
        pod_uid: 'uid-victim',
        workload: 'web',
        workload_kind: 'Deployment',
      },
      description: 'shop/victim on a runs at 50% of the usual IPC of web.',
      dashboard: '/d/hwc-workload?var-namespace=shop&var-workload=web&var-node=a',
    },
  ],
  [
    'HwcNoisyNeighbour',
    {
      input: {
        // Neither neighbour is enough alone, and the greater has the victim's name in another namespace.
        ...labelled(
          'cluster="east"',
          waitingPod('victim', 30, {
            'test/victim': 20,
            'batch/sort': 16,
            'shop/victim': 24,
            '[other]/[other]': 30,
          }),
        ),
        ...labelled('cluster="west"', waitingPod('victim', 60, { 'batch/sort': 12 })),
        ...waitingPod('throttled', 15, { '[other]/[other]': 45 }),
        ...waitingPod('many-threads', 60, { 'shop/many-threads': 180 }),
        ...waitingPod('nearly-idle', 1, { 'batch/sort': 3 }),
        ...labelled('qos_class="BestEffort"', waitingPod('best-effort', 10, { 'batch/sort': 50 })),
      },
      minutes: [10, 20],
      labels: {
        cluster: 'east',
        namespace: 'shop',
        pod: 'victim',
        pod_uid: 'uid-victim',
        workload: 'web',
        workload_kind: 'Deployment',
      },
      description:
        'shop/victim on a spends 30% of its runnable time behind other pods, most of all test/victim.',
      dashboard: '/d/hwc-workload?var-namespace=shop&var-workload=web&var-node=a&var-cluster=east',
    },
  ],
  ...[
    ['1.5', { cpu: 12, io_wait: 60, memory_wait: 18, kernel_wait: 12 }],
    // One thread hangs, on a kernel that does not tell memory stalls.
    ['1.0', { cpu: 0, io_wait: 0, kernel_wait: 60 }],
  ].map(([threads, seconds]): [string, Case] => [
    'HwcPodStalled',
    {
      input: {
        ...blockedPod('stalled', seconds),
        ...blockedPod('idle', { cpu: 0, io_wait: 0, memory_wait: 0, kernel_wait: 0 }),
        ...blockedPod('lightly-loaded-database', { cpu: 2, io_wait: 12, memory_wait: 0, kernel_wait: 3 }),
        ...blockedPod('busy', { cpu: 480, io_wait: 120, memory_wait: 0, kernel_wait: 6 }),
        ...blockedPod('starved', { cpu: 6, cpu_wait: 120, io_wait: 0, kernel_wait: 0 }),
        ...blockedPod('not-counted', { cpu: 0 }),
        ...webPod('brief-stall', 'a', 60, { cpu_seconds: '0+0x60', io_wait_seconds: '0+240x8 1920+0x51' }),
      },
      minutes: [14, 20],
      labels: {
        namespace: 'shop',
        pod: 'stalled',
        pod_uid: 'uid-stalled',
        workload: 'web',
        workload_kind: 'Deployment',
      },
      description: `shop/stalled on a has ${threads} threads blocked, on average.`,
      dashboard: '/d/hwc-workload?var-namespace=shop&var-workload=web&var-node=a',
    },
  ]),
  [
    'HwcHeavyMultiplexing',
    {
      input: {
        'hwc_host_coverage_ratio{node="a"}': ALWAYS(0.125),
        'hwc_host_coverage_ratio{node="b"}': ALWAYS(0.22),
      },
      minutes: [25, 35],
      labels: {},
      description: 'An event on a has a hardware counter only 12.5% of the time.',
    },
  ],
  [
    'HwcCountersLost',
    {
      input: {
        'hwc_event_available{node="a", instance="old", event="cycles", reason="ok"}': NEVER_AGAIN,
        'hwc_event_available{node="a", instance="new", event="cycles", reason="no_pmu"}': FROM_THEN_ON,
        'hwc_event_available{node="a", instance="new", event="stalls", reason="unsupported"}': FROM_THEN_ON,
        'hwc_event_available{node="vm", event="cycles", reason="no_pmu"}': ALWAYS(0),
        'hwc_event_available{instance="metal-with-no-node-label", event="cycles", reason="ok"}': ALWAYS(1),
        'hwc_event_available{instance="vm-with-no-node-label", event="cycles", reason="no_pmu"}': ALWAYS(0),
      },
      minutes: [20, 30],
      labels: { instance: 'new', reason: 'no_pmu' },
      description: 'a does not count 1 of its events, for the reason no_pmu.',
    },
  ],
  [
    'HwcCountersLost',
    {
      input: {
        'hwc_event_available{node="a", event="cycles", reason="forbidden"}': ALWAYS(0),
        'hwc_event_available{node="a", event="instructions", reason="forbidden"}': ALWAYS(0),
        'hwc_event_available{node="b", event="cycles", reason="not_scheduled"}': '0+0x9 stale',
      },
      minutes: [10, 20],
      labels: { reason: 'forbidden' },
      description: 'a does not count 2 of its events, for the reason forbidden.',
    },
  ],
  [
    'HwcCounterErrors',
    {
      input: {
        'hwc_exporter_errors_total{node="a", operation="read"}': RISING,
        'hwc_exporter_errors_total{node="b", operation="open"}': '0 9+0x60',
      },
      minutes: [10, 20],
      labels: { operation: 'read' },
      description: 'The exporter on a keeps failing to read counters.',
    },
  ],
  [
    'HwcTargetsSkipped',
    {
      input: {
        'hwc_exporter_skipped_targets{node="a", scope="cgroup", reason="descriptors"}': ALWAYS(12),
        'hwc_exporter_skipped_targets{node="a", scope="process", reason="series_budget"}': ALWAYS(900),
      },
      minutes: [25, 35],
      labels: { scope: 'cgroup', reason: 'descriptors' },
      description: 'a skips 12 of its cgroup targets, for the reason descriptors.',
    },
  ],
  [
    'HwcMapOverflowing',
    {
      input: {
        'hwc_exporter_map_overflows_total{node="a", kind="slices"}': RISING,
        'hwc_exporter_map_overflows_total{node="b", kind="slices"}': '0 5000+0x60',
      },
      minutes: [10, 20],
      labels: { kind: 'slices' },
      description: 'A map on a keeps overflowing with slices.',
    },
  ],
  [
    'HwcOtlpExportFailing',
    {
      input: {
        'hwc_exporter_otlp_exports_total{node="a", result="failure"}': RISING,
        'hwc_exporter_otlp_exports_total{node="a", result="success"}': ALWAYS(40),
        'hwc_exporter_otlp_exports_total{node="b", result="failure"}': '0+1x60',
        'hwc_exporter_otlp_exports_total{node="b", result="success"}': RISING,
      },
      minutes: [10, 20],
      labels: {},
      description: '100% of the exports from a fail.',
    },
  ],
  [
    'HwcPodWatchDown',
    {
      input: {
        'hwc_exporter_kubernetes_up{node="a"}': ALWAYS(0),
        'hwc_exporter_kubernetes_up{node="b"}': '0+0x9 1+0x50',
      },
      minutes: [10, 20],
      labels: {},
      description: "The exporter on a cannot watch its node's pods.",
    },
  ],
  [
    'HwcExporterDown',
    {
      input: {
        'up{job="hwc", instance="a", node="a"}': '1+0x9 0+0x50',
        'hwc_exporter_build_info{job="hwc", instance="a", node="a"}': NEVER_AGAIN,
        'up{job="hwc", instance="b", node="b"}': ALWAYS(1),
        'hwc_exporter_build_info{job="hwc", instance="b", node="b"}': ALWAYS(1),
        'up{job="another", instance="a", node="a"}': ALWAYS(0),
      },
      minutes: [15, 25],
      labels: { job: 'hwc', instance: 'a' },
      description: 'Scrapes of the exporter on a fail.',
    },
  ],
  [
    'HwcConfigReloadFailed',
    {
      input: {
        'hwc_exporter_config_last_reload_successful{node="a"}': ALWAYS(0),
        'hwc_exporter_config_last_reload_successful{node="b"}': '0 0 1+0x60',
      },
      minutes: [5, 15],
      labels: {},
      description:
        'The exporter on a runs on its previous configuration, and may not start again with the new one.',
    },
  ],
];

test('every alert has a case', () => {
  expect([...new Set(CASES.map(([name]) => name))]).toEqual(ALERTS.map(({ alert }) => alert));
});

test.each(CASES)('%s fires for its target alone, and not too soon', (alertname, given) => {
  const { input, minutes, labels, description, dashboard = '/d/hwc-node?var-node=a' } = given;
  const rule = ALERTS.find(({ alert }) => alert === alertname);
  const firing = {
    exp_labels: { ...rule.labels, node: 'a', ...labels },
    exp_annotations: { ...rule.annotations, description, dashboard },
  };
  return expectRulesToPass(input, {
    alert_rule_test: [
      { alertname, eval_time: `${minutes[0]}m`, exp_alerts: [] },
      { alertname, eval_time: `${minutes[1]}m`, exp_alerts: [firing] },
    ],
  });
});
