import { waitHistogramKey } from '../events/wait-histogram.js';
import type { Counter, MetricDescription, Plan } from '../plan/plan.js';
import type { Snapshot } from '../sampler/snapshot.js';
import type { ScopeTable, Series, WaitsByNeighbour } from '../series/scope-table.js';
import type { Scope } from '../series/scopes/index.js';
import { perObject } from '../support/memo.js';
import type { Labels } from '../workloads/labels.js';
import { CLASSIC_SERIES, histogramAt } from './histogram.js';

export type MetricKind = 'counter' | 'gauge' | 'histogram';

/** A quantity that a plan measures, whatever the scope. */
export interface Quantity {
  readonly metric: MetricDescription;
  readonly kind: MetricKind;
  /** Whether it is made from core-PMU events, so that its series carry `core_type` on a hybrid CPU. */
  readonly byCoreType: boolean;
  /** Equal for quantities whose totals carry on from one plan to the next. */
  readonly key: string;
}

/** One quantity at one scope, in the form that every output format starts from. */
export interface Family extends Quantity {
  readonly scope: Scope;
  readonly series: readonly Series[];
  /**
   * One value for each series, in the metric's unit. NaN has no sample; every other value is finite. A histogram
   * has a row for each series, which `histogramAt` reads.
   */
  readonly values: Float64Array;
  /** How many samples it has as text; at least one. */
  readonly samples: number;
  /** When a reload added this counter. The totals of older series were zero then. */
  readonly addedMs?: number | undefined;
}

/** A quantity and its place in a table: `table[cells][row * stride + offset]`. */
interface Column extends Quantity {
  readonly kind: 'counter' | 'gauge';
  readonly cells: 'totals' | 'gauges' | 'coverage';
  readonly stride: number;
  readonly offset: number;
  /** From a raw count to the metric's unit; undefined for a formula's gauge. */
  readonly scale?: number;
}

const COVERAGE: Column = {
  metric: {
    name: 'coverage_ratio',
    help: 'Lowest share of the last window that one of the events spent on the PMU. Present only while events are multiplexed.',
    unit: 'ratio',
  },
  kind: 'gauge',
  byCoreType: true,
  key: 'coverage_ratio',
  cells: 'coverage',
  stride: 1,
  offset: 0,
};

export const WAIT_BY_NEIGHBOUR: Quantity = {
  metric: {
    name: 'cpu_wait_by_seconds',
    help: 'Time runnable but not running, by who had the CPU. [other] has throttled time and neighbours that have no series.',
    unit: 'seconds',
  },
  kind: 'counter',
  byCoreType: false,
  key: 'cpu_wait_by_seconds',
};

const WAIT_DURATION_METRIC: MetricDescription = {
  name: 'cpu_wait_duration_seconds',
  help: 'Single waits for a CPU, by how long each lasted.',
  unit: 'seconds',
};

/** A reload can turn it on and off for each scope. */
export const waitDuration = (scope: string): Quantity => ({
  metric: WAIT_DURATION_METRIC,
  kind: 'histogram',
  byCoreType: false,
  key: waitHistogramKey(scope),
});

function usesCorePmu(counter: Counter | undefined): boolean {
  return counter?.event?.encodings.some(({ kind }) => kind === 'core') ?? false;
}

/**
 * An estimate is rounded to a whole count, which keeps it monotonic. A scale such as 1e-9 has no exact binary
 * form but its inverse has, so dividing gives 0.3 where multiplying gives 0.30000000000000004.
 */
function scaleCounts(counts: Float64Array, scale: number): void {
  const divisor = Math.round(1 / scale);
  const divides = Math.abs(divisor * scale - 1) < 4 * Number.EPSILON;
  for (let row = 0; row < counts.length; row++) {
    const count = Math.round(counts[row] ?? Number.NaN);
    counts[row] = divides ? count / divisor : count * scale;
  }
}

function trimGauges(values: Float64Array): void {
  for (let row = 0; row < values.length; row++) values[row] = trimmed(values[row] ?? Number.NaN);
}

/** All that a plan can export at a scope. */
export function quantitiesOf({ counters, gauges }: Plan): Column[] {
  const ofCounters = counters.flatMap((counter, offset): Column[] => {
    const { metric, key, scale, event } = counter;
    const kind = event?.accounted?.isLevel ? 'gauge' : 'counter';
    const place = { cells: 'totals', stride: counters.length, offset } as const;
    return metric ? [{ metric, key, kind, byCoreType: usesCorePmu(counter), ...place, scale }] : [];
  });
  const ofGauges = gauges.map(({ metric, counters: operands }, offset): Column => {
    const byCoreType = operands.some((counter) => usesCorePmu(counters[counter]));
    const place = { cells: 'gauges', stride: gauges.length, offset } as const;
    return { metric, key: metric.name, kind: 'gauge', byCoreType, ...place };
  });
  return [...ofCounters, ...ofGauges, COVERAGE];
}

const columnsOf = perObject(quantitiesOf);

/** Returns how many of the cells are samples. */
function copyColumn(cells: Float64Array, stride: number, offset: number, values: Float64Array): number {
  let samples = 0;
  for (let row = 0; row < values.length; row++) {
    const value = cells[row * stride + offset] ?? Number.NaN;
    const isSample = Number.isFinite(value);
    values[row] = isSample ? value : Number.NaN;
    if (isSample) samples++;
  }
  return samples;
}

function waitsByNeighbour(scope: Scope, { series, totalsNs }: WaitsByNeighbour): Family {
  const values = totalsNs.slice();
  scaleCounts(values, 1e-9);
  return { ...WAIT_BY_NEIGHBOUR, scope, series, values, samples: series.length };
}

function* waitDurations(
  { scope, series, waitHistogram }: ScopeTable,
  { addedMs }: Snapshot,
): Generator<Family> {
  if (!waitHistogram) return;
  const quantity = waitDuration(scope);
  const values = waitHistogram.map(Math.round);
  const samples = series.filter((_, row) => histogramAt(values, row)).length * CLASSIC_SERIES.length;
  if (samples > 0) yield { ...quantity, scope, series, values, samples, addedMs: addedMs?.get(quantity.key) };
}

/** The families that have a sample, made one at a time so that the consumer can pause between them. */
export function* familiesOf(snapshot: Snapshot, tables = snapshot.tables): Generator<Family> {
  const columns = columnsOf(snapshot.plan).filter(
    ({ cells, offset }) => cells !== 'totals' || snapshot.statuses[offset]?.available,
  );
  for (const table of tables) {
    for (const { metric, key, kind, byCoreType, cells, stride, offset, scale } of columns) {
      const values = new Float64Array(table.series.length);
      const samples = copyColumn(table[cells], stride, offset, values);
      if (samples === 0) continue;
      if (scale === undefined) trimGauges(values);
      else scaleCounts(values, scale);
      const { scope, series } = table;
      const addedMs = snapshot.addedMs?.get(key);
      yield { metric, key, kind, byCoreType, scope, series, values, samples, addedMs };
    }
    if (table.waitsBy?.series.length) yield waitsByNeighbour(table.scope, table.waitsBy);
    yield* waitDurations(table, snapshot);
  }
}

/** How many samples each scope has. */
export function countSamples(snapshot: Snapshot): Map<Scope, number> {
  const counts = new Map(snapshot.tables.map(({ scope }) => [scope, 0]));
  for (const { scope, samples } of familiesOf(snapshot))
    counts.set(scope, (counts.get(scope) ?? 0) + samples);
  return counts;
}

/** A sample's labels. They have `core_type` if the quantity is by core type. */
export function labelsOf({ labels, coreType }: Series, byCoreType: boolean): Labels {
  return byCoreType && coreType !== undefined ? { ...labels, core_type: coreType } : labels;
}

/** Makes something of a sample's labels once for each series. */
export function perSeries<Value>(
  make: (labels: Labels, series: Series) => Value,
): (series: Series, byCoreType: boolean) => Value {
  const plain = perObject((series: Series) => make(series.labels, series));
  const typed = perObject((series: Series) => make(labelsOf(series, true), series));
  return (series, byCoreType) =>
    byCoreType && series.coreType !== undefined ? typed(series) : plain(series);
}

/**
 * Rounds a quotient to at most the 15 digits that a double always holds, and keeps at least ten. Finding the
 * shortest text for all 17 costs several times as much as the rest of its line.
 */
export function trimmed(value: number): number {
  if (!(value >= 1e-3 && value < 1e12)) return value;
  const scale = value < 1e3 ? 1e12 : value < 1e6 ? 1e9 : value < 1e9 ? 1e6 : 1e3;
  return Math.round(value * scale) / scale;
}
