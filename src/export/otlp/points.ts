import type { HrTime } from '@opentelemetry/api';
import { millisToHrTime } from '@opentelemetry/core';
import type { Series } from '../../series/scope-table.js';
import { perObject } from '../../support/memo.js';
import type { Labels } from '../../workloads/labels.js';
import { perSeries } from '../families.js';
import type { Histogram } from '../histogram.js';
import type { Column } from './columns.js';
import type { Temporality } from './settings.js';

export type MetricInfo = Pick<Column, 'name' | 'help' | 'kind'>;

/** A histogram is a sum of several numbers, and is delivered as a counter is. */
export type Value = number | Histogram;

export function hasFallen(from: Value, to: Value): boolean {
  if (typeof from === 'number' || typeof to === 'number') return to < from;
  return to.some((cell, at) => cell < (from[at] ?? 0));
}

/** `from` is 0 for a histogram of which nothing is settled. */
function increase(from: Value, to: Value): Value {
  if (typeof to === 'number') return to - Number(from);
  return typeof from === 'number' ? to : to.map((cell, at) => cell - (from[at] ?? 0));
}

export interface Point {
  readonly metric: MetricInfo;
  readonly labels: Labels;
  readonly startTime: HrTime;
  readonly endTime: HrTime;
  readonly value: Value;
}

/** All the points of a series share one object of labels. */
export const labelsFor = perSeries((labels) => labels);

export const startOf = perObject((series: Series): HrTime => millisToHrTime(series.startTimeMs));

/** A counter's or a histogram's point, which tells its sum once it needs no more sending. */
export class SumPoint implements Point {
  constructor(
    private readonly sum: SumState,
    private readonly total: Value,
    readonly endTime: HrTime,
    readonly startTime: HrTime,
    readonly value: Value,
  ) {}

  get metric(): MetricInfo {
    return this.sum.metric;
  }

  get labels(): Labels {
    return this.sum.labels;
  }

  settle(): void {
    this.sum.settle(this.total, this.endTime);
  }
}

/** One counter of one series: its latest total, and how much of that is settled, that is, delivered or dropped. */
export class SumState {
  total: Value = 0;
  at: HrTime;
  private settledTotal: Value = 0;
  private settledAt: HrTime;

  constructor(
    public metric: MetricInfo,
    readonly labels: Labels,
    private readonly start: HrTime,
  ) {
    this.at = start;
    this.settledAt = start;
  }

  get isSettled(): boolean {
    // A total never falls, so it has either risen or stayed.
    return this.settledAt !== this.start && !hasFallen(this.total, this.settledTotal);
  }

  /** A delta runs from the last point that was settled, so an outage only makes the next one longer. */
  point(temporality: Temporality): SumPoint | undefined {
    const { total, at } = this;
    if (temporality === 'cumulative') return new SumPoint(this, total, at, this.start, total);
    return at === this.settledAt
      ? undefined
      : new SumPoint(this, total, at, this.settledAt, increase(this.settledTotal, total));
  }

  settle(total: Value, at: HrTime): void {
    this.settledTotal = total;
    this.settledAt = at;
  }
}
