import PromHistogram from 'prom-client/lib/histogram.js';
import Registry from 'prom-client/lib/registry.js';
import type { Snapshot, WorkloadMetric } from '../sampler/snapshot.js';
import { BOUNDS, fromCumulative, type Histogram } from './histogram.js';
import {
  DURATION_METRICS,
  type ExporterState,
  type OwnMetric,
  ownMetrics,
  samplesOf,
} from './own-metrics.js';
import { sampledMetric } from './sampled-metric.js';

export interface PlainHistogram {
  readonly name: string;
  readonly kind: 'histogram';
  readonly help: string;
  readonly histogram: Histogram;
}

/** A metric that is a short list of samples, and no column of a table. Its name is the Prometheus one. */
export type PlainMetric = WorkloadMetric | PlainHistogram;

/** What a registry gives. prom-client declares `type` as a number, but it is the word of the text format. */
interface Collected extends Omit<WorkloadMetric, 'kind' | 'samples'> {
  readonly type: PlainMetric['kind'];
  readonly values: WorkloadMetric['samples'];
}

function plainMetricOf({ name, help, type: kind, values }: Collected): PlainMetric {
  if (kind !== 'histogram') return { name, kind, help, samples: values };
  const numbers = values.map(({ value }) => value);
  const [sum = 0, count = 0] = numbers.slice(-2);
  return { name, kind, help, histogram: fromCumulative(numbers, count, sum) };
}

/**
 * What the exporter counts about its own work, for as long as it runs, and the registry of its own metrics.
 * The outputs encode what the registry collects, since prom-client writes neither protobuf nor OTLP.
 */
export class ExporterStats {
  scrapes = 0;
  failedScrapes = 0;
  readonly refusedRequests = { unauthorized: 0, overloaded: 0, stalled: 0 };
  evictedConnections = 0;
  /** When a configuration was last loaded with success, in milliseconds since the epoch. */
  loadedMs = Date.now();
  /** Why the latest reload failed; undefined if it did not. */
  reloadFault: string | undefined;
  readonly scrapeSeconds: PromHistogram;
  private readonly readSeconds: PromHistogram;
  private readonly registry = new Registry();
  private readonly notedReads = new WeakSet<Snapshot>();
  private state: ExporterState | undefined;

  constructor(outputMetrics: readonly OwnMetric[] = []) {
    const { registry } = this;
    for (const metric of ownMetrics(outputMetrics))
      registry.registerMetric(sampledMetric(metric, () => (this.state ? samplesOf(metric, this.state) : [])));
    const config = { buckets: BOUNDS, registers: [registry] };
    this.readSeconds = new PromHistogram({ ...DURATION_METRICS.read, ...config });
    this.scrapeSeconds = new PromHistogram({ ...DURATION_METRICS.scrape, ...config });
  }

  /** A read counts once, however many callers share its snapshot. */
  noteRead(snapshot: Snapshot): Snapshot {
    if (!this.notedReads.has(snapshot)) this.readSeconds.observe(snapshot.readSeconds);
    this.notedReads.add(snapshot);
    return snapshot;
  }

  /** The metrics about workloads and about the exporter that have a sample now. */
  async plainMetrics(state: Omit<ExporterState, 'stats'>): Promise<PlainMetric[]> {
    // The registry asks every metric for its samples before it first waits, so two calls cannot mix their states.
    this.state = { ...state, stats: this };
    const collected: Promise<unknown> = this.registry.getMetricsAsJSON();
    this.state = undefined;
    const own = ((await collected) as Collected[]).map(plainMetricOf);
    return [...state.snapshot.workloadMetrics, ...own].filter(
      (metric) => metric.kind === 'histogram' || metric.samples.length > 0,
    );
  }
}
