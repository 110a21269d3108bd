import type { HrTime } from '@opentelemetry/api';
import { millisToHrTime } from '@opentelemetry/core';
import type { Snapshot } from '../../sampler/snapshot.js';
import type { Series } from '../../series/scope-table.js';
import { groupBy } from '../../support/group-by.js';
import { quantitiesOf, WAIT_BY_NEIGHBOUR } from '../families.js';
import type { Column } from './columns.js';
import { attributesFor, type SumPoint, SumState, startOf } from './points.js';
import type { Temporality } from './settings.js';

export type MetricInfo = Pick<Column, 'name' | 'help' | 'scope' | 'key'>;

interface Counter {
  metric: MetricInfo;
  /** Its totals started no earlier: a reload can add an event to series that are older. */
  readonly sinceMs: number;
  readonly sums: Map<Series, SumState>;
}

/** This many take about 15 MB, and hold the last points of 5,000 processes with the default events. */
export const MAX_UNDELIVERED = 50_000;

/** Every counter's totals, kept until the collector has them, even when their series has ended. */
export class Backlog {
  private readonly counters = new Map<string, Counter>();
  /** Sums whose series ended before its last total was delivered, the oldest first. */
  private readonly undelivered = new Map<SumState, MetricInfo>();
  /** When each counter of the plan joined it. */
  private plannedMs: Map<string, number> | undefined;
  private previousMs = 0;

  /** Call this before the columns of a snapshot are recorded. */
  open(snapshot: Snapshot): void {
    const before = this.plannedMs;
    const keys = [...quantitiesOf(snapshot.plan), WAIT_BY_NEIGHBOUR].map(({ key }) => key);
    this.plannedMs = new Map(keys.map((key) => [key, before?.get(key) ?? this.previousMs]));
    const live = new Set(
      snapshot.tables.flatMap(({ series, waitsBy = [] }) => [
        ...series,
        ...waitsBy.map((wait) => wait.series),
      ]),
    );
    for (const [id, { metric, sums }] of this.counters) {
      if (metric.scope === undefined) continue;
      const isPlanned = this.plannedMs.has(metric.key);
      for (const [series, sum] of sums) {
        if (isPlanned && live.has(series)) continue;
        sums.delete(series);
        this.keepIfUndelivered(sum, metric);
      }
      if (sums.size === 0) this.counters.delete(id);
    }
    this.previousMs = snapshot.timeMs;
  }

  /** A series that has no value in this read keeps its last total. */
  record({ name, help, scope, key, series, values, byCoreType }: Column, now: HrTime): void {
    const id = `${scope} ${key}`;
    const metric = { name, help, scope, key };
    const sinceMs = this.plannedMs?.get(key) ?? 0;
    const counter: Counter = this.counters.get(id) ?? { metric, sinceMs, sums: new Map() };
    this.counters.set(id, counter);
    counter.metric = metric;
    series.forEach((one, row) => {
      const total = values[row] ?? Number.NaN;
      if (Number.isNaN(total)) return;
      let sum = counter.sums.get(one);
      if (!sum || total < sum.total) {
        // A total falls only if it has started again from zero.
        if (sum) this.keepIfUndelivered(sum, metric);
        const start =
          sum?.at ?? (counter.sinceMs > one.startTimeMs ? millisToHrTime(counter.sinceMs) : startOf(one));
        sum = new SumState(attributesFor(one, byCoreType), start);
        counter.sums.set(one, sum);
      }
      sum.total = total;
      sum.at = now;
    });
  }

  /** Forgets the sums of ended series once delivered, then drops the oldest over the limit. Returns how many it dropped. */
  trim(limit = MAX_UNDELIVERED): number {
    for (const sum of this.undelivered.keys()) if (sum.isDelivered) this.undelivered.delete(sum);
    const excess = Math.max(0, this.undelivered.size - limit);
    for (const sum of this.undelivered.keys()) {
      if (this.undelivered.size <= limit) break;
      this.undelivered.delete(sum);
    }
    return excess;
  }

  /** Ended series come first, because a series with the same labels may have followed. */
  *points(now: HrTime, temporality: Temporality): Generator<[MetricInfo, SumPoint[]]> {
    for (const ended of groupBy([...this.undelivered], ([, { name }]) => name).values()) {
      const [[, metric]] = ended;
      yield [metric, ended.flatMap(([sum]) => sum.point(temporality) ?? [])];
    }
    for (const { metric, sums } of this.counters.values()) {
      const due = [...sums.values()].filter((sum) => sum.at === now || !sum.isDelivered);
      yield [metric, due.flatMap((sum) => sum.point(temporality) ?? [])];
    }
  }

  private keepIfUndelivered(sum: SumState, metric: MetricInfo): void {
    if (!sum.isDelivered) this.undelivered.set(sum, metric);
  }
}
