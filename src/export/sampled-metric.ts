import Counter from 'prom-client/lib/counter.js';
import Gauge from 'prom-client/lib/gauge.js';
import type { WorkloadMetric } from '../sampler/snapshot.js';

type Samples = WorkloadMetric['samples'];

export interface SampledMetric extends Omit<WorkloadMetric, 'samples'> {
  readonly labels?: readonly string[];
}

/** A metric of prom-client that has, at each collection, what `read` gives and no other series. */
export function sampledMetric(
  { name, kind, help, labels: labelNames = [] }: SampledMetric,
  read: () => Samples | Promise<Samples>,
): Counter | Gauge {
  function fill(samples: Samples): void {
    metric.reset();
    // A reset leaves a zero in a metric that has no labels, and unknown is never zero.
    metric.remove({});
    for (const { labels, value } of samples) {
      if (metric instanceof Gauge) metric.set(labels, value);
      else metric.inc(labels, value);
    }
  }
  function collect(): void | Promise<void> {
    const samples = read();
    return samples instanceof Promise ? samples.then(fill) : fill(samples);
  }
  const config = { name, help, labelNames, collect, registers: [] };
  const metric = kind === 'counter' ? new Counter(config) : new Gauge(config);
  return metric;
}
