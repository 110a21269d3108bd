import type { HrTime } from '@opentelemetry/api';
import { hrTimeToMilliseconds, millisToHrTime } from '@opentelemetry/core';
import type { Snapshot } from '../../sampler/snapshot.js';
import type { Series } from '../../series/scope-table.js';
import { groupBy } from '../../support/group-by.js';
import { quantitiesOf, WAIT_BY_NEIGHBOUR, waitDuration } from '../families.js';
import { histogramAt } from '../histogram.js';
import type { Column } from './columns.js';
import { hasFallen, labelsFor, type SumPoint, SumState, startOf } from './points.js';
import type { Temporality } from './settings.js';

interface Counter extends Pick<Column, 'scope' | 'key'> {
  /** Its totals started no earlier: a reload can add an event to series that are older. */
  readonly sinceMs: number;
  readonly sums: Map<Series, SumState>;
}

/** This many take about 15 MB, and hold the last points of 5,000 processes with the default events. */
export const MAX_UNDELIVERED = 50_000;

/** Every counter's totals, kept until the collector has them, even when their series has ended. */
export class Backlog {
  /** How many points were given up because too many were waiting. */
  overflowed = 0;
  private readonly counters = new Map<string, Counter>();
  /** Sums whose series ended before its last total was settled, and deltas to repeat, in the order of their coming. */
  private readonly undelivered = new Set<SumState>();
  /** When each counter of the plan joined it. */
  private plannedMs: Map<string, number> | undefined;
  private previousMs = 0;

  /** Call this before the columns of a snapshot are recorded. */
  open(snapshot: Snapshot): void {
    const before = this.plannedMs;
    const histograms = snapshot.tables.flatMap(({ scope, waitHistogram }) =>
      waitHistogram ? waitDuration(scope) : [],
    );
    const keys = [...quantitiesOf(snapshot.plan), WAIT_BY_NEIGHBOUR, ...histograms].map(({ key }) => key);
    this.plannedMs = new Map(keys.map((key) => [key, before?.get(key) ?? this.previousMs]));
    const live = new Set(
      snapshot.tables.flatMap(({ series, waitsBy }) => [...series, ...(waitsBy?.series ?? [])]),
    );
    for (const [id, { scope, key, sums }] of this.counters) {
      if (scope === undefined) continue;
      const isPlanned = this.plannedMs.has(key);
      for (const [series, sum] of sums) {
        if (isPlanned && live.has(series)) continue;
        sums.delete(series);
        this.keepIfUndelivered(sum);
      }
      if (sums.size === 0) this.counters.delete(id);
    }
    this.previousMs = snapshot.timeMs;
  }

  /** A series that has no value in this read keeps its last total. */
  record({ name, help, kind, scope, key, series, values, byCoreType }: Column, now: HrTime): void {
    const id = `${scope} ${key}`;
    const metric = { name, help, kind };
    const sinceMs = this.plannedMs?.get(key) ?? 0;
    const counter: Counter = this.counters.get(id) ?? { scope, key, sinceMs, sums: new Map() };
    this.counters.set(id, counter);
    series.forEach((one, row) => {
      // A copy, since a view would keep the whole table alive.
      const total = kind === 'histogram' ? histogramAt(values, row)?.slice() : values[row];
      if (total === undefined || Number.isNaN(total)) return;
      let sum = counter.sums.get(one);
      if (!sum || hasFallen(sum.total, total)) {
        // A total falls only if it has started again from zero.
        if (sum) this.keepIfUndelivered(sum);
        const start =
          sum?.at ?? (counter.sinceMs > one.startTimeMs ? millisToHrTime(counter.sinceMs) : startOf(one));
        sum = new SumState(metric, labelsFor(one, byCoreType), start);
        counter.sums.set(one, sum);
      }
      sum.metric = metric;
      sum.total = total;
      sum.at = now;
    });
  }

  /** Keeps a delta that may have arrived as it was sent, so that a backend can tell the copy by its times. */
  repeat(point: SumPoint): void {
    const copy = new SumState(point.metric, point.labels, point.startTime);
    copy.total = point.value;
    copy.at = point.endTime;
    this.undelivered.add(copy);
    point.settle();
  }

  /** Forgets the sums of ended series once settled, then drops the oldest over the limit. */
  trim(limit = MAX_UNDELIVERED): void {
    for (const sum of this.undelivered) if (sum.isSettled) this.undelivered.delete(sum);
    for (const sum of this.undelivered) {
      if (this.undelivered.size <= limit) break;
      this.undelivered.delete(sum);
      this.overflowed++;
    }
  }

  /** The points of this read, in a list for each counter. */
  *points(now: HrTime, temporality: Temporality): Generator<SumPoint[]> {
    for (const { sums } of this.counters.values()) {
      yield [...sums.values()].flatMap((sum) => (sum.at === now && sum.point(temporality)) || []);
    }
  }

  /** The points that earlier reads left unsettled, in a list for each read, the oldest first. */
  leftovers(now: HrTime, temporality: Temporality): SumPoint[][] {
    const waiting = [...this.undelivered];
    for (const { sums } of this.counters.values()) {
      for (const sum of sums.values()) if (sum.at !== now && !sum.isSettled) waiting.push(sum);
    }
    const points = waiting.flatMap((sum) => sum.point(temporality) ?? []);
    const byTime = groupBy(points, ({ endTime }) => hrTimeToMilliseconds(endTime));
    return [...byTime].sort(([a], [b]) => a - b).map(([, ofOneRead]) => ofOneRead);
  }

  private keepIfUndelivered(sum: SumState): void {
    if (!sum.isSettled) this.undelivered.add(sum);
  }
}
