import type { Attributes, HrTime } from '@opentelemetry/api';
import { millisToHrTime } from '@opentelemetry/core';
import type { DataPoint } from '@opentelemetry/sdk-metrics';
import type { Series } from '../../series/scope-table.js';
import { perObject } from '../../support/memo.js';
import { perSeries } from '../families.js';
import { attributesOf } from './names.js';
import type { Temporality } from './settings.js';

/** All the points of a series share one object of attributes. */
export const attributesFor = perSeries(attributesOf);

export const startOf = perObject((series: Series): HrTime => millisToHrTime(series.startTimeMs));

/** A counter's point, which records its delivery once the collector has it. */
export class SumPoint implements DataPoint<number> {
  constructor(
    private readonly sum: SumState,
    private readonly total: number,
    readonly endTime: HrTime,
    readonly startTime: HrTime,
    readonly value: number,
  ) {}

  get attributes(): Attributes {
    return this.sum.attributes;
  }

  delivered(): void {
    this.sum.delivered(this.total, this.endTime);
  }
}

/** One counter of one series: its latest total, and how much of that the collector has taken. */
export class SumState {
  total = 0;
  at: HrTime;
  private sentTotal = 0;
  private sentAt: HrTime;

  constructor(
    readonly attributes: Attributes,
    private readonly start: HrTime,
  ) {
    this.at = start;
    this.sentAt = start;
  }

  get isDelivered(): boolean {
    return this.sentAt !== this.start && this.sentTotal === this.total;
  }

  /** A delta runs from the last point that was delivered, so a failed export only makes the next one longer. */
  point(temporality: Temporality): SumPoint | undefined {
    const { total, at } = this;
    if (temporality === 'cumulative') return new SumPoint(this, total, at, this.start, total);
    return at === this.sentAt
      ? undefined
      : new SumPoint(this, total, at, this.sentAt, total - this.sentTotal);
  }

  delivered(total: number, at: HrTime): void {
    this.sentTotal = total;
    this.sentAt = at;
  }
}
