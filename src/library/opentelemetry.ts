import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import {
  defaultResource,
  detectResources,
  emptyResource,
  envDetector,
  serviceInstanceIdDetector,
} from '@opentelemetry/resources';
import {
  type CollectionResult,
  MeterProvider,
  type MetricProducer,
  PeriodicExportingMetricReader,
} from '@opentelemetry/sdk-metrics';
import { SnapshotProducer } from '../export/otlp/producer.js';
import { once } from '../support/memo.js';
import type { HwcMetrics, HwcOptions } from './options.js';
import { OwnProcess } from './own-process.js';

export type { HwcMetrics, HwcOptions };

export interface PushOptions extends HwcOptions {
  /** An OTLP/HTTP receiver. `/v1/metrics` is added if it has no path. The default is from `OTEL_EXPORTER_OTLP_ENDPOINT`. */
  readonly url?: string | undefined;
  /** The time between pushes. The default is a minute. */
  readonly exportIntervalMillis?: number | undefined;
}

const LONGEST_PUSH_MS = 10_000;
const INTERVAL_MS = { shortest: 100, default: 60_000, longest: 86_400_000 };

function nothing(errors: unknown[]): CollectionResult {
  return { resourceMetrics: { resource: emptyResource(), scopeMetrics: [] }, errors };
}

/** Gives this process's `hwc.process.*` metrics to each `MetricReader` that has it among its `metricProducers`. */
export class HwcMetricProducer implements MetricProducer, HwcMetrics {
  private readonly counters: OwnProcess;
  private readonly producer: SnapshotProducer;

  constructor(options: HwcOptions = {}) {
    this.counters = new OwnProcess(options);
    this.producer = new SnapshotProducer(this.counters);
    this.counters.open();
  }

  /** It never rejects, which would cost the reader the program's other metrics too. */
  async collect(): Promise<CollectionResult> {
    return this.counters.isClosed ? nothing([]) : this.producer.collect().catch((error) => nothing([error]));
  }

  close(): Promise<void> {
    return this.counters.close();
  }
}

function metricsUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // The text is left out, since it may hold a password.
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:')
    throw new TypeError('url must be an http:// or https:// URL, such as http://localhost:4318');
  if (url.pathname === '/') url.pathname = '/v1/metrics';
  return url.href;
}

/** Pushes this process's metrics, for a program that has no `MeterProvider`. `close` pushes a last time. */
export function pushHwcMetrics(options: PushOptions = {}): HwcMetrics {
  const { url, exportIntervalMillis = INTERVAL_MS.default } = options;
  const { shortest, longest } = INTERVAL_MS;
  if (!(exportIntervalMillis >= shortest && exportIntervalMillis <= longest))
    throw new RangeError(`exportIntervalMillis must be from ${shortest} to ${longest}`);
  const exporter = new OTLPMetricExporter({
    url: url === undefined ? undefined : metricsUrl(url),
    // A push keeps the program alive, so one that gets no answer must end well before the next begins.
    timeoutMillis: Math.min(exportIntervalMillis / 2, LONGEST_PUSH_MS),
  });
  const producer = new HwcMetricProducer(options);
  const provider = new MeterProvider({
    // Without an instance id, replicas that have the same pid in their containers would share their series.
    resource: defaultResource().merge(
      detectResources({ detectors: [serviceInstanceIdDetector, envDetector] }),
    ),
    readers: [
      new PeriodicExportingMetricReader({ exporter, exportIntervalMillis, metricProducers: [producer] }),
    ],
  });
  return { close: once(() => provider.shutdown().finally(() => producer.close())) };
}
