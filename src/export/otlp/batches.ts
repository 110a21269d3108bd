import type { Attributes } from '@opentelemetry/api';
import type { DataPoint, MetricData, ResourceMetrics } from '@opentelemetry/sdk-metrics';
import { perObject } from '../../support/memo.js';

/** A Collector takes 20 MiB over HTTP and hands on 4 MiB over gRPC. Smaller batches also keep each pause short. */
const BATCH_BYTES = 512 * 1024;
// Sizes are estimated for JSON, the larger of the two encodings.
const POINT_BYTES = 130;
const ATTRIBUTE_BYTES = 40;
const METRIC_BYTES = 200;

const pointBytes = perObject((attributes: Attributes): number => {
  const textBytes = Buffer.byteLength(JSON.stringify(attributes));
  return POINT_BYTES + textBytes + Object.keys(attributes).length * ATTRIBUTE_BYTES;
});

/** The same points in the same order, split by size. Metrics without a point are left out. */
export function* batchesOf({ resource, scopeMetrics }: ResourceMetrics): Generator<ResourceMetrics> {
  for (const { scope, metrics } of scopeMetrics) {
    let batch: MetricData[] = [];
    let bytes = 0;
    for (const metric of metrics) {
      let part: DataPoint<unknown>[] | undefined;
      for (const point of metric.dataPoints) {
        if (!part) {
          part = [];
          batch.push({ ...metric, dataPoints: part } as MetricData);
          bytes += METRIC_BYTES + metric.descriptor.description.length;
        }
        part.push(point);
        bytes += pointBytes(point.attributes);
        if (bytes < BATCH_BYTES) continue;
        yield { resource, scopeMetrics: [{ scope, metrics: batch }] };
        [batch, bytes, part] = [[], 0, undefined];
      }
    }
    if (batch.length > 0) yield { resource, scopeMetrics: [{ scope, metrics: batch }] };
  }
}
