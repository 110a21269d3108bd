import { type Counts, cellOf, ESTIMATE, resetCounts } from '../engine/counting/counts.js';
import type { CgroupTarget, Reading, Target } from '../engine/engine.js';
import type { Plan } from '../plan/plan.js';
import { Pacer } from '../support/pacer.js';
import { keyOf, type Labels } from '../workloads/labels.js';
import { activityAt } from './admission.js';
import { Lifecycle, type Limits } from './lifecycle.js';
import { type NeighbourLimits, Neighbours } from './neighbours.js';
import type { Row, ScopeTable } from './scope-table.js';
import type { ScopeContext, ScopeRule } from './scopes/definition.js';
import { definitionOf, type Scope } from './scopes/index.js';
import { SeriesIndex, type TrackedSeries } from './series-states.js';
import { SeriesStore } from './store.js';

/** A live target's labels and series. It has neither while the scope does not select it. */
interface Membership {
  readonly labels: Labels | undefined;
  readonly series: TrackedSeries | undefined;
}

/** The series of one scope. It gives each target of a reading its series, and adds the target's counts there. */
export class SeriesRegistry {
  private readonly rule: ScopeRule<Target>;
  private readonly plan: Plan;
  private readonly store: SeriesStore;
  private readonly lifecycle: Lifecycle;
  private readonly neighbours: Neighbours | undefined;
  private readonly index = new SeriesIndex();
  private readonly memberships = new Map<Target, Membership>();
  /** The series whose targets the present read concerns. */
  private readonly touched = new Set<TrackedSeries>();
  private readonly other: TrackedSeries | undefined;
  private labelRevision: number | undefined;
  private previousReadMs: number | undefined;

  constructor(
    readonly scope: Scope,
    context: ScopeContext,
    limits: Limits & NeighbourLimits,
  ) {
    const definition = definitionOf(scope);
    const rule = definition.rule(context);
    this.rule = rule;
    this.plan = context.plan;
    for (const labels of [rule.other ?? [], rule.permanent ?? []].flat()) {
      if (!this.index.byKey.has(keyOf(labels))) this.index.create(keyOf(labels), labels, 'permanent');
    }
    this.other = rule.other && this.index.byKey.get(keyOf(rule.other));
    this.store = new SeriesStore(scope, this.plan, definition.counts === 'cpus', () => this.other?.row);
    this.lifecycle = new Lifecycle(this.index, rule, limits);
    const { neighbourLabels } = definition;
    if (neighbourLabels && rule.neighbour && limits.neighboursMax)
      this.neighbours = new Neighbours(neighbourLabels, rule.neighbour, limits);
  }

  get overBudget(): number {
    return this.lifecycle.overBudget;
  }

  /** Takes over the series from before a reload. Those that the next reading has no target for then end. */
  inherit(old: SeriesRegistry): void {
    this.lifecycle.evicted = old.lifecycle.evicted;
    for (const [key, { labels, row, activityNs, activityMs, endedMs }] of old.index.byKey) {
      if (!row) continue;
      const series =
        this.index.byKey.get(key) ?? this.index.create(key, labels, row.isEnded ? 'ended' : 'empty');
      Object.assign(series, { activityNs, activityMs, endedMs });
      series.row = this.store.addRow(row.series);
      series.row.isEnded = series.state === 'ended';
      this.store.totals.carryOver(series.row, old.store.totals, row);
      if (old.neighbours) this.neighbours?.carryOver(series.row, old.neighbours, row);
    }
  }

  async record(reading: Reading, unavailable: readonly number[]): Promise<void> {
    const { rule, store, touched, lifecycle } = this;
    const nowMs = reading.timeMs;
    const targets = rule.targets(reading);
    store.beginRead([...unavailable, ...(rule.meaningless?.(reading) ?? [])], nowMs);
    const seriesOfTargets = await this.assignAll(targets, nowMs);
    this.relabelIdleTargets(nowMs);

    const { started, ended } = lifecycle.advance(touched, nowMs);
    for (const series of started) this.start(series, nowMs);
    await this.addDeltas(targets, seriesOfTargets, nowMs);
    const unattributed = rule.unattributed?.(reading);
    if (unattributed) this.addToOther(unattributed, nowMs);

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
    return { ...this.store.table(this.lifecycle.evicted), waitsBy: this.neighbours?.list() ?? [] };
  }

  private async assignAll(targets: readonly Target[], nowMs: number): Promise<(TrackedSeries | undefined)[]> {
    const assigned = [];
    const pacer = new Pacer();
    for (const target of targets) {
      const series = this.assign(target, nowMs);
      assigned.push(series);
      if (series) {
        series.activityNs = activityAt(series, nowMs) + cellOf(target.delta, this.plan.cpuTime, ESTIMATE);
        series.activityMs = nowMs;
      }
      if (pacer.isDue()) await pacer.rest();
    }
    return assigned;
  }

  /** Finds the series that a target's delta belongs to, and keeps the count of its members. */
  private assign(target: Target, nowMs: number): TrackedSeries | undefined {
    const before = this.memberships.get(target);
    const labels = this.rule.labels(target);
    // A last change of name is not worth a series that would never be seen alive.
    const endsAsItWas = target.ended && !this.rule.listsShortLived && labels && before?.series;
    const stays = before && (before.labels === labels || endsAsItWas);
    const series = stays ? before.series : labels && this.seriesFor(labels, target, nowMs);
    if (target.ended) this.memberships.delete(target);
    else if (!stays) this.memberships.set(target, { labels, series });
    if (before?.series) {
      before.series.members--;
      this.touched.add(before.series);
    }
    if (!series) return undefined;
    if (!target.ended) series.members++;
    series.latest = target;
    this.touched.add(series);
    return series;
  }

  /** Engines report only the targets that ran, but an idle one's pod can get its name too. */
  private relabelIdleTargets(nowMs: number): void {
    const revision = this.rule.revision?.();
    if (revision === this.labelRevision) return;
    this.labelRevision = revision;
    for (const [target, { labels }] of this.memberships) {
      if (this.rule.labels(target) !== labels) this.assign(target, nowMs);
    }
  }

  private seriesFor(labels: Labels, target: Target, nowMs: number): TrackedSeries {
    const key = keyOf(labels);
    const series = this.index.byKey.get(key) ?? this.index.create(key, labels, 'idle');
    // The perf engine begins to count a target only when it finds it.
    if (target.sinceMs >= nowMs) series.missedMs = nowMs;
    return series;
  }

  /** Labels that come back while their totals are still exported carry on from those. */
  private start(series: TrackedSeries, nowMs: number): Row {
    const { labels, latest } = series;
    const sinceMs = Math.max(this.previousReadMs ?? nowMs, latest?.sinceMs ?? 0);
    const startTimeMs = Math.round(Date.now() - (performance.now() - sinceMs));
    const row =
      series.row ??
      this.store.addRow({ labels, coreType: latest && this.rule.coreType?.(latest), startTimeMs });
    series.row = row;
    row.isEnded = false;
    if (!latest || series.state === 'permanent') return row;
    row.task = this.rule.stat?.(latest);
    if (series.missedMs > (this.store.gauges.windowStartMs ?? nowMs)) this.store.gauges.markPartial(row);
    // An idle target is in no reading, and its totals are to start at zero all the same.
    const zeros = latest.delta.slice();
    resetCounts(zeros);
    this.store.add(row, zeros);
    return row;
  }

  private async addDeltas(
    targets: readonly Target[],
    seriesOfTargets: readonly (TrackedSeries | undefined)[],
    nowMs: number,
  ): Promise<void> {
    const pacer = new Pacer();
    let at = 0;
    for (const target of targets) {
      const series = seriesOfTargets[at++];
      if (series?.state === 'permanent') {
        this.store.add(series.row ?? this.start(series, nowMs), target.delta);
      } else if (series?.row && !series.row.isEnded) {
        this.store.add(series.row, target.delta);
        series.row.task = this.rule.stat?.(target);
        this.addWaits(series.row, target);
      } else if (series) {
        this.addToOther(target.delta, nowMs);
        if (cellOf(target.delta, this.plan.cpuTime, ESTIMATE) > 0) series.missedMs = nowMs;
      }
      if (pacer.isDue()) await pacer.rest();
    }
  }

  private addWaits(row: Row, { delta, waits }: Pick<CgroupTarget, 'delta' | 'waits'>): void {
    const { waitTime } = this.plan;
    if (!this.neighbours || !waits || waitTime === undefined) return;
    this.neighbours.add(row, waits, cellOf(delta, waitTime, ESTIMATE), this.store.totals.of(row, waitTime));
  }

  private addToOther(delta: Counts, nowMs: number): void {
    if (this.other) this.store.add(this.other.row ?? this.start(this.other, nowMs), delta);
  }
}
