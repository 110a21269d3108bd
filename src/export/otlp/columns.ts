import type { Snapshot } from '../../sampler/snapshot.js';
import type { Series } from '../../series/scope-table.js';
import type { PlainMetric } from '../exporter-stats.js';
import { familiesOf, type MetricKind } from '../families.js';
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
  /** As in a family. */
  readonly values: Float64Array;
}

/** Turns snapshots into columns, and gives the samples of plain metrics the lasting identity that rows have. */
export class ColumnMaker {
  private plainSeries = new Map<string, Series>();

  *columnsOf(snapshot: Snapshot, plain: readonly PlainMetric[]): Generator<Column> {
    for (const family of familiesOf(snapshot)) {
      yield { ...family, name: prometheusName(family.scope, family), help: family.metric.help };
    }
    const known = this.plainSeries;
    this.plainSeries = new Map();
    for (const metric of plain) yield this.plainColumn(metric, known);
  }

  private plainColumn(metric: PlainMetric, known: ReadonlyMap<string, Series>): Column {
    const { name, help, kind } = metric;
    const series = (kind === 'histogram' ? [{ labels: {} }] : metric.samples).map(({ labels }) => {
      const key = name + JSON.stringify(labels);
      const one = known.get(key) ?? {
        labels,
        coreType: undefined,
        startTimeMs: Math.floor(performance.timeOrigin),
      };
      this.plainSeries.set(key, one);
      return one;
    });
    const values =
      kind === 'histogram' ? metric.histogram : Float64Array.from(metric.samples, ({ value }) => value);
    return { name, help, kind, scope: undefined, key: name, byCoreType: false, series, values };
  }
}
