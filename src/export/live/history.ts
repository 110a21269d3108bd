import type { Snapshot } from '../../sampler/snapshot.js';
import type { Series } from '../../series/scope-table.js';
import { definitionOf, type Scope } from '../../series/scopes/index.js';
import { MAX_MEASURES, measuresOf, type PlannedMeasure } from './measures.js';
import { ScopeHistory } from './scope-history.js';
import { ScopeWindow } from './scope-window.js';

const SPAN_MS = 15 * 60_000;
/** With an interval under a second, the history is shorter. */
const MAX_SLOTS = 900;
const DEMAND_HALF_LIFE_MS = 120_000;
const MAX_TARGETS_OF_SCOPE = 30;
/** With the host's own, these come to less than 2.2 MB. */
const BYTES = { cpus: 750_000, workloads: 1_250_000 };

const poolOf = (scope: Scope): keyof typeof BYTES | 'host' =>
  scope === 'host' ? scope : definitionOf(scope).counts === 'cpus' ? 'cpus' : 'workloads';

/** The last 15 minutes of the host and the busiest targets, under one plan and one interval. */
export class History {
  readonly measures: readonly PlannedMeasure[];
  readonly omittedMeasures: number;
  readonly scopes = new Map<Scope, ScopeHistory>();
  /** The snapshots at the two ends of the last window. */
  before: Snapshot | undefined;
  windows: readonly ScopeWindow[] = [];
  private readonly timesMs: Float64Array;
  private recorded = 0;

  constructor(
    public after: Snapshot,
    readonly intervalMs: number,
  ) {
    const measures = measuresOf(after.plan, after.statuses);
    this.measures = measures.slice(0, MAX_MEASURES);
    this.omittedMeasures = measures.length - this.measures.length;
    this.timesMs = new Float64Array(Math.min(MAX_SLOTS, Math.ceil(SPAN_MS / intervalMs) + 1));
  }

  record(snapshot: Snapshot): void {
    // Charts need times in order, so a clock that is set back starts them anew.
    if (snapshot.timeMs < this.after.timeMs) {
      this.recorded = 0;
      this.scopes.clear();
    }
    this.before = snapshot.timeMs > this.after.timeMs ? this.after : undefined;
    this.after = snapshot;
    this.windows = snapshot.tables.map((table) => new ScopeWindow(table, snapshot, this.before));
    const slot = this.recorded++ % this.timesMs.length;
    this.timesMs[slot] = snapshot.timeMs;

    let [cpuRows, workloadScopes] = [0, 0];
    for (const { scope, series } of snapshot.tables) {
      if (poolOf(scope) === 'cpus') cpuRows += series.length;
      if (poolOf(scope) === 'workloads' && (series.length > 0 || this.scopes.has(scope))) workloadScopes++;
    }
    for (const window of this.windows) {
      const { scope, series } = window.table;
      if (series.length === 0 && !this.scopes.has(scope)) continue;
      const pool = poolOf(scope);
      const bytes =
        pool === 'cpus' ? (BYTES.cpus * series.length) / (cpuRows || 1) : BYTES.workloads / workloadScopes;
      // Every core is to be in the heatmap, so many cores get fewer measures each.
      const history = this.historyOf(scope, pool === 'cpus' ? bytes / series.length : undefined);
      const fitting = Math.floor(bytes / history.trackBytes);
      const limits = { host: 1, cpus: fitting, workloads: Math.min(fitting, MAX_TARGETS_OF_SCOPE) };
      history.record(window, slot, limits[pool]);
    }
  }

  /** Oldest first, in milliseconds since the epoch. */
  times(): number[] {
    return this.inOrder((slot) => this.timesMs[slot]);
  }

  /** One for each of `times`; undefined if they are not kept. */
  valuesOf(scope: Scope, series: Series, measure: PlannedMeasure): number[] | undefined {
    const { tracks, measures = [] } = this.scopes.get(scope) ?? {};
    const [track, at] = [tracks?.get(series), measures.indexOf(measure)];
    return track && at >= 0 ? this.inOrder((slot) => track.values[slot * measures.length + at]) : undefined;
  }

  /** Whether any of a scope's histories has a value of it. */
  isKept(scope: Scope, measure: PlannedMeasure): boolean {
    const series = [...(this.scopes.get(scope)?.tracks.keys() ?? [])];
    return series.some((each) => this.valuesOf(scope, each, measure)?.some(Number.isFinite));
  }

  private inOrder(valueAt: (slot: number) => number | undefined): number[] {
    const { recorded, timesMs } = this;
    const length = Math.min(recorded, timesMs.length);
    return Array.from(
      { length },
      (_, at) => valueAt((recorded - length + at) % timesMs.length) ?? Number.NaN,
    );
  }

  private historyOf(scope: Scope, trackBytes = Number.POSITIVE_INFINITY): ScopeHistory {
    const known = this.scopes.get(scope);
    if (known) return known;
    const slots = this.timesMs.length;
    const width = Math.max(1, Math.floor(trackBytes / slots / Float32Array.BYTES_PER_ELEMENT));
    const decay = 0.5 ** (this.intervalMs / DEMAND_HALF_LIFE_MS);
    const history = new ScopeHistory(this.measures.slice(0, width), slots, decay, this.after.plan.waitTime);
    this.scopes.set(scope, history);
    return history;
  }
}
