import { type HrTime, ValueType } from '@opentelemetry/api';
import { millisToHrTime } from '@opentelemetry/core';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  AggregationTemporality,
  type DataPoint,
  DataPointType,
  type MetricData,
  type MetricDescriptor,
  type ResourceMetrics,
} from '@opentelemetry/sdk-metrics';
import { forEachPaced } from '../../support/pacer.js';
import { SerialQueue } from '../../support/serial-queue.js';
import { packageVersion } from '../../support/version.js';
import type { Source } from '../output.js';
import { Backlog, type MetricInfo } from './backlog.js';
import { type Column, ColumnMaker } from './columns.js';
import { otlpName, otlpUnit } from './names.js';
import { attributesFor, startOf } from './points.js';
import type { OtlpSettings } from './settings.js';

function descriptorOf({ name, help }: MetricInfo): MetricDescriptor {
  return { name: otlpName(name), description: help, unit: otlpUnit(name), valueType: ValueType.DOUBLE };
}

function gaugeOf(column: Column, endTime: HrTime): MetricData {
  const dataPoints: DataPoint<number>[] = [];
  column.series.forEach((series, row) => {
    const value = column.values[row] ?? Number.NaN;
    if (Number.isNaN(value)) return;
    const attributes = attributesFor(series, column.byCoreType);
    dataPoints.push({ attributes, startTime: startOf(series), endTime, value });
  });
  return {
    descriptor: descriptorOf(column),
    aggregationTemporality: AggregationTemporality.CUMULATIVE,
    dataPointType: DataPointType.GAUGE,
    dataPoints,
  };
}

/** The points of /metrics for the SDK. Its own instruments would keep dead series, and stop at 2,000 live ones. */
export class SnapshotProducer {
  droppedPoints = 0;
  private readonly backlog = new Backlog();
  private readonly columns: ColumnMaker;
  private readonly queue = new SerialQueue();
  private nowMs = 0;
  private now = millisToHrTime(0);

  constructor(
    private readonly source: Source,
    private readonly settings: () => OtlpSettings,
  ) {
    this.columns = new ColumnMaker(source.stats);
  }

  /** Notes the totals without making points, so that no series ends unseen between two exports. */
  observe(): Promise<void> {
    return this.queue.run(() => this.record(() => {}));
  }

  collect(): Promise<ResourceMetrics> {
    return this.queue.run(async () => {
      const { temporality, resource } = this.settings();
      const metrics: MetricData[] = [];
      const gauges: MetricData[] = [];
      await this.record((column) => gauges.push(gaugeOf(column, this.now)));
      await forEachPaced(this.backlog.points(this.now, temporality), ([metric, dataPoints]) => {
        metrics.push({
          descriptor: descriptorOf(metric),
          aggregationTemporality:
            temporality === 'delta' ? AggregationTemporality.DELTA : AggregationTemporality.CUMULATIVE,
          dataPointType: DataPointType.SUM,
          isMonotonic: true,
          dataPoints,
        });
      });
      const scope = { name: 'hwc-exporter', version: packageVersion() };
      const scopeMetrics = [{ scope, metrics: [...metrics, ...gauges] }];
      return { resource: resourceFromAttributes(resource), scopeMetrics };
    });
  }

  private async record(onGauge: (column: Column) => void): Promise<void> {
    const snapshot = await this.source.snapshot();
    if (snapshot.timeMs !== this.nowMs) this.now = millisToHrTime(snapshot.timeMs);
    this.nowMs = snapshot.timeMs;
    this.backlog.open(snapshot);
    await forEachPaced(this.columns.columnsOf(snapshot), (column) =>
      column.kind === 'counter' ? this.backlog.record(column, this.now) : onGauge(column),
    );
    this.droppedPoints += this.backlog.trim();
  }
}
