import { CELLS, type Counts, ESTIMATE, estimateOf, zerosLike } from '../engine/counting/counts.js';
import type { CgroupTarget, Reading, Target } from '../engine/reading.js';
import type { Plan } from '../plan/plan.js';
import { forEachPaced, inRanges } from '../support/pacer.js';
import { keyOf, type Labels } from '../workloads/labels.js';
import { addActivity, canDisplace } from './admission.js';
import { type Held, HeldCounts } from './held-counts.js';
import { Lifecycle, type Limits } from './lifecycle.js';
import { Memberships } from './memberships.js';
import { type NeighbourLimits, Neighbours } from './neighbours.js';
import type { ScopeTable, SeriesRow } from './scope-table.js';
import type { ScopeContext, ScopeRule } from './scopes/definition.js';
import { definitionOf, type Scope } from './scopes/index.js';
import { SeriesIndex, type TrackedSeries } from './series-states.js';
import { SeriesStore } from './store.js';

// A scrape can come a little late.
const SCRAPE_INTERVALS_AT_ZERO = 1.2;

/** The series of one scope. It gives each target of a reading its series, and adds the target's counts there. */
export class SeriesRegistry {
  private readonly rule: ScopeRule<Target>;
  private readonly plan: Plan;
  private readonly store: SeriesStore;
  private readonly lifecycle: Lifecycle;
  private readonly neighbours: Neighbours | undefined;
  private readonly held: HeldCounts | undefined;
  /** How long a new series is exported at zero. */
  private readonly zeroMs: number;
  private readonly index = new SeriesIndex();
  private readonly memberships: Memberships;
  private readonly other: TrackedSeries | undefined;
  private previousReadMs: number | undefined;

  constructor(
    readonly scope: Scope,
    context: ScopeContext,
    limits: Limits &
      NeighbourLimits & {
        readonly scrapeIntervalMs?: number;
        readonly waitHistogramScopes?: readonly Scope[];
      },
  ) {
    const definition = definitionOf(scope);
    const rule = definition.rule(context);
    this.rule = rule;
    this.plan = context.plan;
    for (const labels of [rule.other ?? [], rule.permanent ?? []].flat()) {
      if (!this.index.byKey.has(keyOf(labels))) this.index.create(keyOf(labels), labels, 'permanent');
    }
    this.other = rule.other && this.index.byKey.get(keyOf(rule.other));
    this.store = new SeriesStore(
      scope,
      this.plan,
      definition.counts === 'cpus',
      () => this.other?.row,
      limits.waitHistogramScopes?.includes(scope),
    );
    this.memberships = new Memberships(this.index, rule);
    this.lifecycle = new Lifecycle(this.index, rule, limits);
    this.held = rule.awaitsName && new HeldCounts(rule.awaitsName, this.plan.cpuTime);
    this.zeroMs = rule.outlivesTargets ? SCRAPE_INTERVALS_AT_ZERO * (limits.scrapeIntervalMs ?? 0) : 0;
    const { neighbourLabels } = definition;
    if (neighbourLabels && rule.neighbour && limits.neighboursMax)
      this.neighbours = new Neighbours(neighbourLabels, rule.neighbour, limits);
  }

  get overBudget(): number {
    return this.lifecycle.overBudget;
  }

  /** Takes over the series from before a reload. Those that the next reading has no target for then end. */
  inherit(old: SeriesRegistry): void {
    // The new engine has targets of its own, so these can wait no longer.
    for (const held of old.held?.all() ?? [])
      if (old.other?.row && old.rule.labels(held.target)) old.store.addHeld(old.other.row, held);
    this.lifecycle.evicted = old.lifecycle.evicted;
    for (const [key, { labels, row, activityNs, activityMs, endedMs }] of old.index.byKey) {
      if (!row) continue;
      const series =
        this.index.byKey.get(key) ?? this.index.create(key, labels, row.isEnded ? 'ended' : 'empty');
      Object.assign(series, { activityNs, activityMs, endedMs });
      series.row = this.store.addRow(row.series, row.zeroUntilMs);
      series.row.isEnded = series.state === 'ended';
      this.store.carryOver(series.row, old.store, row);
      if (old.neighbours) this.neighbours?.carryOver(series.row, old.neighbours, row);
    }
  }

  async record(reading: Reading, unavailable: readonly number[]): Promise<void> {
    const { rule, store, lifecycle } = this;
    const { touched } = this.memberships;
    const nowMs = reading.timeMs;
    store.beginRead([...unavailable, ...(rule.meaningless?.(reading) ?? [])], nowMs);
    store.knowsHistograms = reading.hasWaitHistograms === true;
    const released = this.held?.release(nowMs) ?? [];
    const seriesOfReleased = released.map((held) => this.assignReleased(held, nowMs));
    const targets = rule.targets(reading);
    const seriesOfTargets = new Array<TrackedSeries | undefined>(targets.length).fill(undefined);
    await forEachPaced(this.findUnchanged(targets, seriesOfTargets, nowMs), (at) => {
      const target = targets[at];
      if (target && !this.hold(target, nowMs)) seriesOfTargets[at] = this.assign(target, target.delta, nowMs);
    });
    this.memberships.relabelIdleTargets(nowMs);

    const { started, ended } = lifecycle.advance(touched, nowMs);
    for (const series of started) this.start(series, nowMs);
    await inRanges(targets.length, (from, to) => this.addDeltas(targets, seriesOfTargets, from, to, nowMs));
    for (const [at, series] of seriesOfReleased.entries()) {
      const row = series && (series.row?.isEnded === false ? series.row : this.otherRow(nowMs));
      if (row && released[at]) store.addHeld(row, released[at]);
    }
    const { unattributed, unattributedWaits } = rule.unattributed?.(reading) ?? {};
    if (unattributed) this.addToOther(unattributed, unattributedWaits, nowMs);

    const endedRows = ended.flatMap(({ row }) => row ?? []);
    for (const row of endedRows) row.isEnded = true;
    store.gauges.handOver(endedRows);
    const expired = lifecycle.dropExpired(nowMs);
    store.dropRows(expired);
    this.neighbours?.endRead(expired, nowMs);
    touched.clear();
    this.previousReadMs = nowMs;
  }

  closeWindow(nowMs: number): Promise<void> {
    return this.store.gauges.closeWindow(this.store.rows, nowMs);
  }

  table(): ScopeTable {
    const table = this.store.table(this.lifecycle.evicted, this.previousReadMs ?? 0);
    const displaced = [...this.index.inState('displaced')].flatMap(({ row }) => row?.series ?? []);
    return { ...table, displaced: new Set(displaced), waitsBy: this.neighbours?.table() };
  }

  /** The labels of the live targets that would have a series, but for the budget. */
  withoutSeries(): Labels[] {
    return [...this.index.inState('waiting'), ...this.index.inState('displaced')].map(({ labels }) => labels);
  }

  /**
   * Fills in the series of the targets that are as they were, which need nothing of the lifecycle unless they may
   * take a place. Returns the indices of the others.
   */
  private findUnchanged(
    targets: readonly Target[],
    into: (TrackedSeries | undefined)[],
    nowMs: number,
  ): number[] {
    const { memberships } = this;
    const { isStale } = memberships;
    const cpuTime = this.plan.cpuTime * CELLS + ESTIMATE;
    const changed: number[] = [];
    for (let at = 0; at < targets.length; at++) {
      const target = targets[at];
      const membership = target && !isStale ? memberships.unchanged(target, nowMs) : undefined;
      if (!membership) changed.push(at);
      const series = membership?.series;
      if (!series) continue;
      into[at] = series;
      addActivity(series, target?.delta[cpuTime] ?? 0, nowMs);
      const { state } = series;
      if (state === 'active' || state === 'permanent') continue;
      if (state === 'idle' || canDisplace(series)) memberships.touched.add(series);
    }
    return changed;
  }

  private assign(target: Target, counts: Counts, nowMs: number): TrackedSeries | undefined {
    const series = this.memberships.assign(target, nowMs);
    if (series) addActivity(series, estimateOf(counts, this.plan.cpuTime), nowMs);
    return series;
  }

  /** Only totals wait for a name. Gauges cover a window, so they go to `[other]` at once. */
  private hold(target: Target, nowMs: number): boolean {
    if (this.memberships.has(target) || !this.held?.take(target, nowMs)) return false;
    const other = this.rule.labels(target) && this.otherRow(nowMs);
    if (other) this.store.addToGauges(other, target.delta);
    return true;
  }

  private assignReleased({ target, counts, lastMs }: Held, nowMs: number): TrackedSeries | undefined {
    const series = this.assign(target, counts, nowMs);
    if (series) series.missedMs = Math.max(series.missedMs, lastMs);
    return series;
  }

  /** Labels that come back while their totals are still exported carry on from those. */
  private start(series: TrackedSeries, nowMs: number): SeriesRow {
    const { labels, latest } = series;
    const sinceMs = Math.max(this.previousReadMs ?? nowMs, latest?.sinceMs ?? 0);
    const startTimeMs = Math.round(Date.now() - (performance.now() - sinceMs));
    // What the first read finds has counted nothing yet.
    const zeroUntilMs =
      this.previousReadMs === undefined || series.state === 'permanent' ? 0 : nowMs + this.zeroMs;
    const coreType = latest && this.rule.coreType?.(latest);
    const row = series.row ?? this.store.addRow({ labels, coreType, startTimeMs }, zeroUntilMs);
    series.row = row;
    row.isEnded = false;
    if (!latest || series.state === 'permanent') return row;
    this.describe(row, latest);
    if (series.missedMs > (this.store.gauges.windowStartMs ?? nowMs)) this.store.gauges.markPartial(row);
    // An idle target is in no reading, and its totals are to start at zero all the same.
    this.store.add(row, zerosLike(latest.delta));
    return row;
  }

  private addDeltas(
    targets: readonly Target[],
    seriesOfTargets: readonly (TrackedSeries | undefined)[],
    from: number,
    to: number,
    nowMs: number,
  ): void {
    const { store, rule, neighbours } = this;
    for (let at = from; at < to; at++) {
      const target = targets[at];
      const series = seriesOfTargets[at];
      if (!target || !series) continue;
      const { row, state } = series;
      if (state === 'permanent') {
        store.add(row ?? this.start(series, nowMs), target.delta, target.waitHistogram);
      } else if (row && !row.isEnded) {
        store.add(row, target.delta, target.waitHistogram);
        if (rule.task) this.describe(row, target);
        if (neighbours) this.addWaits(row, target);
      } else {
        this.addToOther(target.delta, target.waitHistogram, nowMs);
        if (estimateOf(target.delta, this.plan.cpuTime) > 0) series.missedMs = nowMs;
      }
    }
  }

  private describe(row: SeriesRow, target: Target): void {
    const task = this.rule.task?.(target);
    row.task = task?.stat;
    row.metadata = task?.metadata;
  }

  private addWaits(row: SeriesRow, { delta, waits }: Pick<CgroupTarget, 'delta' | 'waits'>): void {
    const { waitTime } = this.plan;
    if (!this.neighbours || !waits || waitTime === undefined) return;
    this.neighbours.add(row, waits, estimateOf(delta, waitTime), this.store.totals.of(row, waitTime));
  }

  private addToOther(delta: Counts, histogram: Float64Array | undefined, nowMs: number): void {
    const row = this.otherRow(nowMs);
    if (row) this.store.add(row, delta, histogram);
  }

  private otherRow(nowMs: number): SeriesRow | undefined {
    return this.other && (this.other.row ?? this.start(this.other, nowMs));
  }
}
