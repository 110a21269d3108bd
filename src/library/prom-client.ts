import { familiesOf, quantitiesOf } from '../export/families.js';
import { prometheusName } from '../export/prometheus/formats.js';
import { type SampledMetric, sampledMetric } from '../export/sampled-metric.js';
import type { WorkloadMetric } from '../sampler/snapshot.js';
import { PROCESS } from '../series/scopes/process.js';
import type { HwcMetrics, HwcOptions } from './options.js';
import { OwnProcess, REASON_METRICS } from './own-process.js';

export type { HwcMetrics, HwcOptions };

export interface CollectOptions extends HwcOptions {
  /** A `Registry` of your own copy of prom-client, such as its `register`. */
  readonly register: {
    registerMetric(metric: object): void;
    getSingleMetric(name: string): unknown;
    removeSingleMetric(name: string): void;
  };
}

type SamplesByName = ReadonlyMap<string, WorkloadMetric['samples']>;

async function read(counters: OwnProcess): Promise<SamplesByName> {
  const snapshot = await counters.snapshot();
  const byName = new Map((await counters.plainMetrics(snapshot)).map(({ name, samples }) => [name, samples]));
  for (const family of familiesOf(snapshot)) {
    const samples = family.series.map(({ labels }, row) => ({
      labels,
      value: family.values[row] ?? Number.NaN,
    }));
    byName.set(
      prometheusName(family.scope, family),
      samples.filter(({ value }) => !Number.isNaN(value)),
    );
  }
  return byName;
}

/** A rejection would fail the program's whole scrape. */
function afterFailure({ plan }: OwnProcess): SamplesByName {
  const samples = plan.counters.map(({ name }) => ({ labels: { event: name, reason: 'error' }, value: 0 }));
  return new Map([['hwc_event_available', samples]]);
}

/** Adds this process's `hwc_process_*` metrics to a registry. Its counters are read at each scrape. */
export function collectHwcMetrics(options: CollectOptions): HwcMetrics {
  // There is no default, because our copy of prom-client may not be the one whose registry the program serves.
  if (typeof options?.register?.registerMetric !== 'function')
    throw new TypeError('collectHwcMetrics needs { register }, a Registry of prom-client');
  const { register } = options;
  const counters = new OwnProcess(options);
  const ofCgroups = counters.plan.counters
    .filter(({ event }) => event?.accounted?.quota)
    .map(({ key }) => key);
  const ofPlan = quantitiesOf(counters.plan)
    .filter(({ key }) => !ofCgroups.includes(key))
    .map(
      (one): SampledMetric => ({
        name: prometheusName(PROCESS.name, one),
        kind: one.kind,
        help: one.metric.help,
        labels: PROCESS.labels,
      }),
    );
  const metrics = [...ofPlan, ...REASON_METRICS];
  const taken = metrics.find(({ name }) => register.getSingleMetric(name));
  if (taken)
    throw new Error(`the registry already has ${taken.name}; call collectHwcMetrics once for each registry`);

  // A registry asks all its metrics at once, and they share one read.
  let reading: Promise<SamplesByName> | undefined;
  async function samplesOf(name: string): Promise<WorkloadMetric['samples']> {
    reading ??= read(counters)
      .catch(() => afterFailure(counters))
      .finally(() => {
        reading = undefined;
      });
    return (await reading).get(name) ?? [];
  }
  for (const metric of metrics) register.registerMetric(sampledMetric(metric, () => samplesOf(metric.name)));
  counters.open();
  return {
    close: () => {
      if (!counters.isClosed) for (const { name } of metrics) register.removeSingleMetric(name);
      return counters.close();
    },
  };
}
