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

export interface Timestamp {
  readonly ms: number;
  readonly hrTime: HrTime;
}

export function timestampAt(ms: number): Timestamp {
  return { ms, hrTime: millisToHrTime(ms) };
}

export const startOf = perObject((series: Series): Timestamp => timestampAt(series.startTimeMs));

/** A counter's point, which records its delivery once the collector has it. */
export class SumPoint implements DataPoint<number> {
  constructor(
    private readonly sum: SumState,
    private readonly total: number,
    private readonly at: Timestamp,
    readonly startTime: HrTime,
    readonly value: number,
  ) {}

  get attributes(): Attributes {
    return this.sum.attributes;
  }

  get endTime(): HrTime {
    return this.at.hrTime;
  }

  delivered(): void {
    this.sum.delivered(this.total, this.at);
  }
}

/** One counter of one series: its latest total, and how much of that the collector has taken. */
export class SumState {
  total = 0;
  at: Timestamp;
  private sentTotal = 0;
  private sentAt: Timestamp;

  constructor(
    readonly attributes: Attributes,
    private readonly start: Timestamp,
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
    if (temporality === 'cumulative') return new SumPoint(this, total, at, this.start.hrTime, total);
    return at === this.sentAt
      ? undefined
      : new SumPoint(this, total, at, this.sentAt.hrTime, total - this.sentTotal);
  }

  delivered(total: number, at: Timestamp): void {
    this.sentTotal = total;
    this.sentAt = at;
  }
}
