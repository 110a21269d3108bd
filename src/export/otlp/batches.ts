import { type Attributes, ValueType } from '@opentelemetry/api';
import { type Resource, resourceFromAttributes } from '@opentelemetry/resources';
import {
  AggregationTemporality,
  type DataPoint,
  DataPointType,
  type ExponentialHistogram,
  type MetricData,
  type ResourceMetrics,
} from '@opentelemetry/sdk-metrics';
import { groupBy } from '../../support/group-by.js';
import { perObject } from '../../support/memo.js';
import { packageVersion } from '../../support/package.js';
import type { Labels } from '../../workloads/labels.js';
import { countIn, exponentialBuckets, type Histogram, secondsIn } from '../histogram.js';
import { type AttributeSettings, attributeMapper, type SeriesAttributes } from './attributes.js';
import { otlpName, otlpUnit } from './names.js';
import type { MetricInfo, Point } from './points.js';
import type { OtlpSettings } from './settings.js';

/** A Collector takes 20 MiB over HTTP and 4 MiB over gRPC. Smaller batches also keep each pause short. */
const BATCH_BYTES = 512 * 1024;
// Sizes are estimated for JSON, the larger of the two encodings.
const POINT_BYTES = 130;
const BUCKETS_BYTES = 300;
const ATTRIBUTE_BYTES = 40;
const METRIC_BYTES = 200;

const bytesOf = perObject((attributes: Attributes): number => {
  const textBytes = Buffer.byteLength(JSON.stringify(attributes));
  return POINT_BYTES + textBytes + Object.keys(attributes).length * ATTRIBUTE_BYTES;
});

/**
 * OpenTelemetry numbers a bucket by its lower bound, and Prometheus by its upper one. The serializers write no zero
 * threshold, so the shortest durations count as rounded to zero, as OTLP allows.
 */
function exponential(histogram: Histogram): ExponentialHistogram {
  const { zeroCount, firstExponent, counts } = exponentialBuckets(histogram);
  return {
    count: countIn(histogram),
    sum: secondsIn(histogram),
    scale: 0,
    zeroCount,
    positive: { offset: firstExponent - 1, bucketCounts: counts },
    negative: { offset: 0, bucketCounts: [] },
  };
}

/** Splits points into batches, and gives a batch the form that OpenTelemetry's serializers take. */
export class Batcher {
  private readonly attributesOf: (labels: Labels) => SeriesAttributes;

  constructor(private readonly settings: AttributeSettings & Pick<OtlpSettings, 'temporality'>) {
    this.attributesOf = attributeMapper(settings);
  }

  /** The points of a resource stay together, so that few batches repeat it. */
  *split(points: readonly Point[]): Generator<Point[]> {
    let batch: Point[] = [];
    let bytes = 0;
    for (const [resource, own] of this.byResource(points)) {
      bytes += bytesOf(resource.attributes);
      let metric: MetricInfo | undefined;
      for (const point of own) {
        if (point.metric !== metric) bytes += METRIC_BYTES + point.metric.help.length;
        metric = point.metric;
        batch.push(point);
        bytes += bytesOf(this.attributesOf(point.labels).attributes);
        if (metric.kind === 'histogram') bytes += BUCKETS_BYTES;
        if (bytes < BATCH_BYTES) continue;
        yield batch;
        [batch, bytes, metric] = [[], 0, undefined];
      }
    }
    if (batch.length > 0) yield batch;
  }

  /** A batch with no points still names its sender, because some receivers refuse an empty body. */
  resourceMetrics(batch: readonly Point[]): ResourceMetrics[] {
    if (batch.length === 0)
      return [{ resource: resourceFromAttributes(this.settings.resource), scopeMetrics: [] }];
    const scope = { name: 'hwc-exporter', version: packageVersion() };
    return Array.from(this.byResource(batch), ([resource, own]) => {
      const byMetric = groupBy(own, ({ metric }) => metric.name).values();
      const metrics = Array.from(byMetric, (points) => this.metricData(points[0].metric, points));
      return { resource, scopeMetrics: [{ scope, metrics }] };
    });
  }

  private byResource(points: readonly Point[]): ReadonlyMap<Resource, readonly Point[]> {
    return groupBy(points, ({ labels }) => this.attributesOf(labels).resource);
  }

  private metricData({ name, help, kind }: MetricInfo, points: readonly Point[]): MetricData {
    const isDelta = kind !== 'gauge' && this.settings.temporality === 'delta';
    const data = {
      descriptor: {
        name: otlpName(name),
        description: help,
        unit: otlpUnit(name),
        valueType: ValueType.DOUBLE,
      },
      aggregationTemporality: isDelta ? AggregationTemporality.DELTA : AggregationTemporality.CUMULATIVE,
    };
    const placeOf = ({ labels, startTime, endTime }: Point): Omit<DataPoint<never>, 'value'> => {
      return { attributes: this.attributesOf(labels).attributes, startTime, endTime };
    };
    if (kind === 'histogram') {
      const dataPoints = points.map((point) =>
        Object.assign(placeOf(point), { value: exponential(point.value as Histogram) }),
      );
      return { ...data, dataPoints, dataPointType: DataPointType.EXPONENTIAL_HISTOGRAM };
    }
    const dataPoints = points.map((point) => Object.assign(placeOf(point), { value: point.value as number }));
    return kind === 'counter'
      ? { ...data, dataPoints, dataPointType: DataPointType.SUM, isMonotonic: true }
      : { ...data, dataPoints, dataPointType: DataPointType.GAUGE };
  }
}
