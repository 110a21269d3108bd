import type { HrTime } from '@opentelemetry/api';
import { millisToHrTime } from '@opentelemetry/core';
import { emptyResource } from '@opentelemetry/resources';
import type { CollectionResult, MetricProducer } from '@opentelemetry/sdk-metrics';
import type { Snapshot } from '../../sampler/snapshot.js';
import { forEachPaced } from '../../support/pacer.js';
import { SerialQueue } from '../../support/serial-queue.js';
import type { PlainMetric } from '../exporter-stats.js';
import { Backlog } from './backlog.js';
import { Batcher } from './batches.js';
import { type Column, ColumnMaker } from './columns.js';
import { labelsFor, type Point, SumPoint, startOf } from './points.js';
import type { Temporality } from './settings.js';

function addGauges(
  points: Point[],
  { name, help, kind, series, values, byCoreType }: Column,
  endTime: HrTime,
): void {
  const metric = { name, help, kind };
  series.forEach((one, row) => {
    const value = values[row] ?? Number.NaN;
    if (Number.isNaN(value)) return;
    points.push({ metric, labels: labelsFor(one, byCoreType), startTime: startOf(one), endTime, value });
  });
}

export interface MetricSource {
  snapshot(): Promise<Snapshot>;
  /** What is exported beside the snapshot's tables. */
  plainMetrics(snapshot: Snapshot): Promise<readonly PlainMetric[]>;
}

/** A reader of the SDK has its own resource, and does not tell a producer which temporality it prefers. */
const FOR_READERS = new Batcher({
  attributeNames: 'opentelemetry',
  podAttributes: 'point',
  resource: {},
  temporality: 'cumulative',
});

/** The points of /metrics. The SDK's instruments would keep dead series, and stop at 2,000 live ones. */
export class SnapshotProducer implements MetricProducer {
  readonly backlog = new Backlog();
  private readonly columns = new ColumnMaker();
  private readonly queue = new SerialQueue();
  private readMs = 0;
  private nowMs = 0;

  constructor(
    private readonly source: MetricSource,
    private readonly onRead?: () => void,
  ) {}

  /** For a reader of the SDK. It never says which points arrived, so each is settled once it is handed over. */
  async collect(): Promise<CollectionResult> {
    const points = (await this.duePoints('cumulative')).flat();
    for (const point of points) if (point instanceof SumPoint) point.settle();
    const scopeMetrics = FOR_READERS.resourceMetrics(points).flatMap((one) => one.scopeMetrics);
    return { resourceMetrics: { resource: emptyResource(), scopeMetrics }, errors: [] };
  }

  /** Notes the totals without making points, so that no series ends unseen between two exports. */
  async observe(): Promise<void> {
    await this.queue.run(() => this.record(undefined));
  }

  /**
   * The points that are due, in a list for each read, the oldest first. Prometheus refuses a whole request for
   * one point that is too old, so no batch may mix two lists.
   */
  duePoints(temporality: Temporality): Promise<Point[][]> {
    return this.queue.run(async () => {
      const gauges: Point[] = [];
      const now = await this.record(gauges);
      const sums: Point[] = [];
      await forEachPaced(this.backlog.points(now, temporality), (points) => {
        for (const point of points) sums.push(point);
      });
      return [...this.backlog.leftovers(now, temporality), sums.concat(gauges)];
    });
  }

  /** Returns the time of the points. */
  private async record(gauges: Point[] | undefined): Promise<HrTime> {
    this.onRead?.();
    const snapshot = await this.source.snapshot();
    // Exports can share a read and differ in the exporter's own metrics. Prometheus refuses two values for one time.
    this.nowMs = snapshot.timeMs === this.readMs ? this.nowMs + 1 : snapshot.timeMs;
    this.readMs = snapshot.timeMs;
    const now = millisToHrTime(this.nowMs);
    const plain = await this.source.plainMetrics(snapshot);
    this.backlog.open(snapshot);
    await forEachPaced(this.columns.columnsOf(snapshot, plain), (column) => {
      if (column.kind !== 'gauge') this.backlog.record(column, now);
      else if (gauges) addGauges(gauges, column, now);
    });
    this.backlog.trim();
    return now;
  }
}
