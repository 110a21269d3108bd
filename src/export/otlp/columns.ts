import type { Snapshot } from '../../sampler/snapshot.js';
import type { Series } from '../../series/scope-table.js';
import { countSamples, familiesOf, type MetricKind } from '../families.js';
import type { ExporterStats } from '../own-metrics.js';
import { type PlainMetric, plainMetricsOf } from '../own-metrics.js';
import { prometheusName } from '../prometheus/formats.js';

/** A metric at one read, whether it comes from a table or from a list of samples. */
export interface Column {
  /** The metric's name in Prometheus. */
  readonly name: string;
  readonly help: string;
  readonly kind: MetricKind;
  /** The scope of its series; undefined for a plain metric. */
  readonly scope: string | undefined;
  /** What a counter's totals are kept under; they carry on for as long as it stays in the plan. */
  readonly key: string;
  readonly byCoreType: boolean;
  readonly series: readonly Series[];
  /** One value for each series. NaN gives no point. */
  readonly values: ArrayLike<number>;
}

/** Turns snapshots into columns, and gives the samples of plain metrics the lasting identity that rows have. */
export class ColumnMaker {
  private plainSeries = new Map<string, Series>();

  constructor(private readonly stats: ExporterStats) {}

  *columnsOf(snapshot: Snapshot): Generator<Column> {
    for (const family of familiesOf(snapshot)) {
      yield { ...family, name: prometheusName(family.scope, family), help: family.metric.help };
    }
    const known = this.plainSeries;
    this.plainSeries = new Map();
    const state = { snapshot, stats: this.stats, samplesByScope: countSamples(snapshot) };
    for (const metric of plainMetricsOf(state)) yield this.plainColumn(metric, known);
  }

  private plainColumn({ samples, ...metric }: PlainMetric, known: ReadonlyMap<string, Series>): Column {
    const series = samples.map(({ labels }) => {
      const key = metric.name + JSON.stringify(labels);
      const one = known.get(key) ?? {
        labels,
        coreType: undefined,
        startTimeMs: Math.floor(performance.timeOrigin),
      };
      this.plainSeries.set(key, one);
      return one;
    });
    return {
      ...metric,
      scope: undefined,
      key: metric.name,
      byCoreType: false,
      series,
      values: samples.map(({ value }) => value),
    };
  }
}
