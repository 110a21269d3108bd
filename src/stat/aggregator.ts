import { type Aggregation, type Bucket, bucketsOf, isCpuSet, percoreBuckets } from './aggregation.js';
import type { StatEvent } from './event.js';
import { countAt, type MetricChoice, type Period, type RowSubject, rowsOf, type StatRow } from './rows.js';
import type { CpuLookup, Round, Sample, SampleAxes, Times } from './sample.js';

export interface AggregationRules extends MetricChoice {
  readonly aggregation: Aggregation;
  readonly cpuOf: CpuLookup;
  readonly scaled: boolean;
}

const COLUMNS = ['value', 'enabled', 'running'] as const;
type Column = (typeof COLUMNS)[number];

/** `cells` are those of a sample that the row adds up. */
type Summand = RowSubject & { readonly cells: readonly number[] };

/** A read that races with a thread's exit can come out low. */
const increase = (later: Float64Array, earlier: Float64Array | undefined, cell: number): number =>
  Math.max(0, (later[cell] ?? 0) - (earlier?.[cell] ?? 0));

/** Adds up a sample's CPUs or threads into the buckets of an aggregation, and scales them. */
export class Aggregator {
  private readonly buckets: readonly Bucket[];
  private readonly percore: readonly Bucket[];
  /** The rows hold for every sample whose events apply in these cells. Only a recording's can differ. */
  private applies: Uint8Array | undefined;
  private summands: readonly Summand[] = [];
  private rows: readonly StatRow[] = [];

  constructor(
    private readonly axes: SampleAxes,
    private readonly rules: AggregationRules,
  ) {
    const { aggregation, cpuOf } = rules;
    this.buckets = bucketsOf(aggregation, axes.places, cpuOf);
    const hasPercore = aggregation.kind === 'cpu' && axes.events.some(({ percore }) => percore);
    this.percore = hasPercore ? percoreBuckets(aggregation, axes.places, cpuOf) : this.buckets;
  }

  /** What was counted since an earlier round, or since the start. */
  period({ sample, seconds }: Round, earlier?: Round): Period {
    if (!this.applies || Buffer.compare(this.applies, sample.applies) !== 0) {
      this.applies = sample.applies;
      this.summands = this.summandsOf(sample);
      this.rows = rowsOf(this.summands, this.rules);
    }
    const { value, enabled, running } = this.addUp(sample, earlier?.sample);
    const total = earlier && this.rules.metrics?.length ? this.addUp(sample, undefined).value : value;
    const rows =
      this.rules.aggregation.kind === 'thread'
        ? this.rows.toSorted((a, b) => a.index - b.index || (value[b.at] || 0) - (value[a.at] || 0))
        : this.rows;
    return { rows, seconds: seconds - (earlier?.seconds ?? 0), value, total, enabled, running };
  }

  /**
   * As in perf, a count is scaled once, by the times of all the period, however briefly it ran. Each CPU or
   * thread has its own times, and one that never ran is taken to be like the rest.
   */
  private addUp(later: Sample, earlier: Sample | undefined): Pick<Period, Column> {
    const { summands } = this;
    const column = (): Float64Array => new Float64Array(summands.length);
    const sums = { value: column(), enabled: column(), running: column() };
    summands.forEach(({ cells }, at) => {
      let raw = 0;
      let estimate = 0;
      let enabledNs = 0;
      let runningNs = 0;
      let measuredNs = 0;
      for (const cell of cells) {
        const value = increase(later.value, earlier?.value, cell);
        const enabled = increase(later.enabled, earlier?.enabled, cell);
        const running = increase(later.running, earlier?.running, cell);
        raw += value;
        enabledNs += enabled;
        if (running === 0) continue;
        runningNs += running;
        measuredNs += enabled;
        estimate += value * Math.max(1, enabled / running);
      }
      const count = this.rules.scaled ? Math.round(estimate * (enabledNs / measuredNs)) : raw;
      sums.value[at] = enabledNs > 0 && runningNs > 0 ? count : Number.NaN;
      sums.enabled[at] = enabledNs;
      sums.running[at] = runningNs;
    });
    return sums;
  }

  /** In the order of perf's lines: CPUs and threads within an event, but events within a set of CPUs. */
  private summandsOf(sample: Sample): Summand[] {
    const { events } = this.axes;
    const summand = (event: StatEvent, index: number, bucket: Bucket): Summand[] => {
      const all = bucket.places.map((place) => sample.cellOf(index, place));
      const cells = event.unsupported ? [] : all.filter((cell) => sample.applies[cell]);
      const cpus = event.unsupported ? all.length : cells.length;
      const isElsewhere =
        bucket.kind !== 'global' && (!isCpuSet(bucket.kind) || event.encodings[0]?.kind === 'core');
      return cpus === 0 && isElsewhere ? [] : [{ event, index, bucket, cpus, cells }];
    };
    return isCpuSet(this.rules.aggregation.kind)
      ? this.buckets.flatMap((bucket) => events.flatMap((event, at) => summand(event, at, bucket)))
      : events.flatMap((event, at) => this.bucketsFor(event).flatMap((bucket) => summand(event, at, bucket)));
  }

  private bucketsFor({ percore, port }: StatEvent): readonly Bucket[] {
    if (port !== undefined) return this.buckets.map((bucket) => ({ ...bucket, name: port }));
    return percore ? this.percore : this.buckets;
  }
}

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

/** Finished runs. It keeps only their numbers, as there can be very many. */
export class Runs {
  readonly times: Times[] = [];
  private first: Period | undefined;
  /** Threads come and go between runs, so a row is known by its event and bucket. */
  private readonly series = new Map<string, { row: StatRow } & Record<Column, number[]>>();

  add(period: Period, times: Times): void {
    this.times.push(times);
    this.first ??= period;
    // One run is its own mean, so the series begin with the second.
    if (this.times.length === 2) this.extend(this.first);
    if (this.times.length > 1) this.extend(period);
  }

  mean(choice: MetricChoice): Period {
    if (this.first && this.times.length === 1) return this.first;
    const series = [...this.series.values()];
    const meanOf = (column: Column): Float64Array =>
      Float64Array.from(series, (own) => spreadOf(own[column]).mean);
    const subjects = series.map(({ row }) => row);
    return {
      rows: rowsOf(subjects, choice),
      seconds: spreadOf(this.times.map(({ elapsed }) => elapsed)).mean,
      value: meanOf('value'),
      total: meanOf('value'),
      enabled: meanOf('enabled'),
      running: meanOf('running'),
      noise: Float64Array.from(series, ({ value }) => spreadOf(value).percent),
    };
  }

  private extend(period: Period): void {
    for (const row of period.rows) {
      const key = `${row.index} ${row.bucket.name}`;
      const own = this.series.get(key) ?? { row, value: [], enabled: [], running: [] };
      this.series.set(key, own);
      // A run in which an event was not counted says nothing about its value, so it stays out of the mean.
      for (const column of COLUMNS)
        if (!Number.isNaN(period[column][row.at])) own[column].push(countAt(period[column], row.at));
    }
  }
}
