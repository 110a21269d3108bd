import { expect, test } from 'vitest';
import { countSamples } from '../../src/export/families.js';
import { NameRegistry } from '../../src/plan/metric-names.js';
import { startReceiver } from '../support/otlp.js';
import { scrapeOf } from '../support/scraped.js';
import { SNAPSHOT_TIME_MS, snapshotOf, tableOf } from '../support/snapshots.js';
import { accept, pusherTo, refuse } from './otlp/pushing.js';

const NAME = 'hwc_pod_cpu_wait_duration_seconds';
const OTLP_NAME = 'hwc.pod.cpu_wait_duration_seconds';
const BORN_MS = SNAPSHOT_TIME_MS - 60_000;

test.each([
  ['text', ''],
  ['openmetrics', `# UNIT ${NAME} seconds\n`],
] as const)('as %s the buckets are exact, and an unknown row has none', async (format, unit) => {
  const waits = [1e-6, 2 ** -12, 0.0003, 0.1, 0.2, 5, 500];
  const snapshot = snapshotOf([
    tableOf('pod', [{ labels: { pod: 'unknown' } }, { labels: { pod: 'a"' }, waits }]),
  ]);
  const text = (await scrapeOf(snapshot, format)).toString();
  expect(text.slice(0, text.indexOf('# HELP hwc_event'))).toBe(
    `# HELP ${NAME} Single waits for a CPU, by how long each lasted.
# TYPE ${NAME} histogram
${unit}${NAME}_bucket{pod="a\\"",le="6.103515625e-05"} 1
${NAME}_bucket{pod="a\\"",le="0.000244140625"} 2
${NAME}_bucket{pod="a\\"",le="0.0009765625"} 3
${NAME}_bucket{pod="a\\"",le="0.00390625"} 3
${NAME}_bucket{pod="a\\"",le="0.015625"} 3
${NAME}_bucket{pod="a\\"",le="0.0625"} 3
${NAME}_bucket{pod="a\\"",le="0.25"} 5
${NAME}_bucket{pod="a\\"",le="1.0"} 5
${NAME}_bucket{pod="a\\"",le="4.0"} 5
${NAME}_bucket{pod="a\\"",le="+Inf"} 7
${NAME}_sum{pod="a\\""} 505.300545141
${NAME}_count{pod="a\\""} 7
`,
  );
  expect(text).toContain('hwc_exporter_series{scope="pod"} 12\n');
  expect(countSamples(snapshot).get('pod')).toBe(12);
});

test("a screen's column cannot take its name", () => {
  expect(new NameRegistry().describe('cpu_wait_duration_seconds', '').name).toBe(
    'cpu_wait_duration_2_seconds',
  );
});

/** Snapshots of one pod, a second apart. With no waits the histogram is off; with null the pod is gone. */
function podOverTime() {
  const { series } = tableOf('pod', [{ labels: { pod: 'web' } }]);
  let timeMs = SNAPSHOT_TIME_MS;
  return (waits?: number[] | null) => {
    timeMs += 1000;
    return snapshotOf(waits === null ? [] : [{ ...tableOf('pod', [{ waits }]), series }], { timeMs });
  };
}

const seen = (receiver) =>
  receiver.points(OTLP_NAME).map(({ startMs, timeMs, histogram }) => [startMs, timeMs, histogram.buckets]);
const at = (seconds: number) => SNAPSHOT_TIME_MS + seconds * 1000;

test('over OTLP it is an exponential histogram of scale 0', async () => {
  const receiver = await startReceiver();
  await pusherTo(receiver).push(podOverTime()([1e-6, 4e-5, 0.1, 0.125, 3]));
  expect(receiver.points(OTLP_NAME)).toMatchObject([
    {
      unit: 's',
      kind: 'cumulative',
      attributes: { 'k8s.pod.name': 'web' },
      value: 5,
      histogram: { scale: 0, sum: 3.225041 },
    },
  ]);
  expect(seen(receiver)).toEqual([[BORN_MS, at(1), { 0: 1, [2 ** -14]: 1, 0.125: 2, 4: 1 }]]);
});

test('its deltas cover an outage, and the last one outlives the series', async () => {
  const receiver = await startReceiver();
  const { push } = pusherTo(receiver, { temporality: 'delta' });
  const next = podOverTime();
  await push(next([1]));
  await push(next([1]));
  receiver.answer = refuse(503);
  await push(next([1, 1]));
  await push(next([1, 1, 2]));
  receiver.answer = accept;
  await push(next(null));
  await push(next(null));
  expect(seen(receiver)).toEqual([
    [BORN_MS, at(1), { 1: 1 }],
    [at(1), at(2), {}],
    [at(2), at(4), { 1: 1, 2: 1 }],
  ]);
  expect(receiver.points(OTLP_NAME).map(({ kind, histogram }) => `${kind} ${histogram.sum}`)).toEqual([
    'delta 1',
    'delta 0',
    'delta 3',
  ]);
});

test.each(['cumulative', 'delta'] as const)(
  'a %s histogram starts anew when it is turned on again, or falls',
  async (temporality) => {
    const receiver = await startReceiver();
    const { push } = pusherTo(receiver, { temporality });
    const next = podOverTime();
    for (const waits of [[1], undefined, [1, 1], [2, 2, 2]]) await push(next(waits));
    expect(seen(receiver)).toEqual([
      [BORN_MS, at(1), { 1: 1 }],
      [at(2), at(3), { 1: 2 }],
      [at(3), at(4), { 2: 3 }],
    ]);
  },
);
