import { groupBy } from '../support/group-by.js';
import type { Count } from './aggregator.js';

export interface Spread {
  readonly mean: number;
  /** The standard error of the mean, which is the deviation that perf shows. */
  readonly error: number;
  readonly percent: number;
}

export function spreadOf(values: readonly number[]): Spread {
  const { length } = values;
  const mean = values.reduce((sum, value) => sum + value, 0) / length;
  const squares = values.reduce((sum, value) => sum + (value - mean) ** 2, 0);
  const error = length > 1 ? Math.sqrt(squares / (length - 1) / length) : 0;
  return { mean, error, percent: mean > 0 ? (100 * error) / mean : 0 };
}

/** A run in which an event was not counted says nothing about its value, so it stays out of the mean. */
export function averageRuns(runs: readonly (readonly Count[])[]): Count[] {
  const series = groupBy(runs.flat(), ({ index, bucket }) => `${index} ${bucket.name}`);
  return [...series.values()].flatMap((counts) => {
    const values = counts.flatMap(({ value }) => value ?? []);
    const { mean, percent } = spreadOf(values);
    return counts.slice(0, 1).map((first) => ({
      ...first,
      value: values.length > 0 ? mean : undefined,
      enabled: spreadOf(counts.map(({ enabled }) => enabled)).mean,
      running: spreadOf(counts.map(({ running }) => running)).mean,
      noise: percent,
    }));
  });
}
