import type { HrTime } from '@opentelemetry/api';
import { millisToHrTime } from '@opentelemetry/core';
import type { Series } from '../../series/scope-table.js';
import { perObject } from '../../support/memo.js';
import type { Labels } from '../../workloads/labels.js';
import { perSeries } from '../families.js';
import type { Column } from './columns.js';
import type { Temporality } from './settings.js';

export type MetricInfo = Pick<Column, 'name' | 'help' | 'kind'>;

export interface Point {
  readonly metric: MetricInfo;
  readonly labels: Labels;
  readonly startTime: HrTime;
  readonly endTime: HrTime;
  readonly value: number;
}

/** All the points of a series share one object of labels. */
export const labelsFor = perSeries((labels) => labels);

export const startOf = perObject((series: Series): HrTime => millisToHrTime(series.startTimeMs));

/** A counter's point, which tells its sum once it needs no more sending. */
export class SumPoint implements Point {
  constructor(
    private readonly sum: SumState,
    private readonly total: number,
    readonly endTime: HrTime,
    readonly startTime: HrTime,
    readonly value: number,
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
  total = 0;
  at: HrTime;
  private settledTotal = 0;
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
    return this.settledAt !== this.start && this.settledTotal === this.total;
  }

  /** A delta runs from the last point that was settled, so an outage only makes the next one longer. */
  point(temporality: Temporality): SumPoint | undefined {
    const { total, at } = this;
    if (temporality === 'cumulative') return new SumPoint(this, total, at, this.start, total);
    return at === this.settledAt
      ? undefined
      : new SumPoint(this, total, at, this.settledAt, total - this.settledTotal);
  }

  settle(total: number, at: HrTime): void {
    this.settledTotal = total;
    this.settledAt = at;
  }
}
