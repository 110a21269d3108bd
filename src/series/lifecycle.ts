import type { Target } from '../engine/reading.js';
import { keyOf } from '../workloads/labels.js';
import { activityAt, admit, expire } from './admission.js';
import type { SeriesRow } from './scope-table.js';
import type { ScopeRule } from './scopes/definition.js';
import type { SeriesIndex, SeriesState, TrackedSeries } from './series-states.js';

/** Ended series are exported too, so there is a bound on all series, as a multiple of the budget. */
const EXPORTED_PER_PLACE = 3;
/** Targets that are first seen when they have ended get series only up to this multiple. */
const SHORT_LIVED_PER_PLACE = 2;

export interface Limits {
  /** The most series that may have a place. */
  readonly max: number;
  readonly retentionMs: number;
}

export interface Transitions {
  /** These need a row from this read on. */
  readonly started: TrackedSeries[];
  /** These get this read's counts, and no more. A short-lived target's series is in both lists. */
  readonly ended: TrackedSeries[];
}

/** Moves a scope's series from state to state. It is the only code that does. */
export class Lifecycle {
  /** Ended series that were dropped before their retention was over, since the start. */
  evicted = 0;
  /** Series that came and went in the latest read, and got no row. */
  private refused = 0;

  constructor(
    private readonly index: SeriesIndex,
    private readonly rule: ScopeRule<Target>,
    private readonly limits: Limits,
  ) {}

  /** How many series would be live but for the budget. */
  get overBudget(): number {
    return this.count('waiting', 'displaced') + this.refused;
  }

  /** `touched` are the series whose targets ran, began or ended. */
  advance(touched: ReadonlySet<TrackedSeries>, nowMs: number): Transitions {
    const transitions: Transitions = { started: [], ended: [] };
    const candidates: TrackedSeries[] = [];
    for (const series of touched) {
      if (series.state === 'active' || series.state === 'empty') this.keepPlace(series, nowMs);
      else if (series.state === 'permanent') continue;
      else if (this.wantsPlace(series, nowMs)) candidates.push(series);
      else this.leaveWithoutPlace(series, false);
    }
    for (const series of this.index.inState('empty')) {
      const stays = this.rule.outlivesTargets && nowMs - series.emptyMs <= this.limits.retentionMs;
      if (!stays) this.end(series, transitions, nowMs);
    }
    const shortLived = candidates.filter(({ members }) => members === 0);
    const competing = candidates.filter(({ members }) => members > 0 || this.rule.outlivesTargets);
    for (const series of candidates) this.index.move(series, series.row ? 'displaced' : 'waiting');
    if (!this.rule.outlivesTargets) this.listShortLived(shortLived, transitions, nowMs);
    this.fillPlaces(competing, transitions, nowMs);
    const refused = shortLived.filter(({ state }) => state === 'waiting' || state === 'displaced');
    for (const series of refused) this.leaveWithoutPlace(series, false);
    this.refused = refused.length;
    return transitions;
  }

  /** Returns the rows of the ended series that are to be exported no longer. */
  dropExpired(nowMs: number): Set<SeriesRow | undefined> {
    const { max, retentionMs } = this.limits;
    const retained = [...this.index.inState('ended'), ...this.index.inState('displaced')];
    const most = max * EXPORTED_PER_PLACE - this.count('active', 'empty');
    const { expired, evicted } = expire(retained, retentionMs, most, nowMs);
    this.evicted += evicted.length;
    const rows = new Set<SeriesRow | undefined>();
    for (const series of [...expired, ...evicted]) {
      rows.add(series.row);
      series.row = undefined;
      this.leaveWithoutPlace(series, series.state === 'displaced');
    }
    return rows;
  }

  private fillPlaces(touched: TrackedSeries[], transitions: Transitions, nowMs: number): void {
    const { index, limits, rule } = this;
    // Only a series that ran can displace another, but a free place goes to any that waits.
    const hasFreePlace = this.count('active', 'empty') < limits.max;
    const waiting = hasFreePlace ? [...index.inState('waiting'), ...index.inState('displaced')] : touched;
    const candidates = waiting.filter(({ members }) => members > 0 || rule.outlivesTargets);
    if (candidates.length === 0 && this.count('active', 'empty') <= limits.max) return;
    const holders = [...index.inState('active'), ...index.inState('empty')];
    const { admitted, displaced } = admit(holders, candidates, limits.max, nowMs);
    for (const series of displaced) this.end(series, transitions, nowMs);
    for (const series of admitted) {
      this.keepPlace(series, nowMs);
      transitions.started.push(series);
    }
  }

  /** They take no place, as they end at once. */
  private listShortLived(all: TrackedSeries[], transitions: Transitions, nowMs: number): void {
    let room = this.limits.max * SHORT_LIVED_PER_PLACE - this.count('active', 'ended', 'displaced');
    for (const series of all) {
      if (!series.row && room-- <= 0) continue;
      transitions.started.push(series);
      this.end(series, transitions, nowMs);
    }
  }

  private wantsPlace(series: TrackedSeries, nowMs: number): boolean {
    const { members, latest } = series;
    if (!latest || (members === 0 && !(this.rule.listsShortLived && latest.ended))) return false;
    return activityAt(series, nowMs) > 0 || (this.rule.listsIdle?.(latest) ?? true);
  }

  private keepPlace(series: TrackedSeries, nowMs: number): void {
    this.index.move(series, series.members > 0 ? 'active' : 'empty');
    series.emptyMs = nowMs;
  }

  private end(series: TrackedSeries, { ended }: Transitions, nowMs: number): void {
    this.index.move(series, series.members > 0 ? 'displaced' : 'ended');
    series.endedMs = nowMs;
    ended.push(series);
  }

  private leaveWithoutPlace(series: TrackedSeries, wantsPlace: boolean): void {
    if (series.row) this.index.move(series, 'ended');
    else if (series.members > 0) this.index.move(series, wantsPlace ? 'waiting' : 'idle');
    else this.index.delete(keyOf(series.labels), series);
  }

  private count(...states: SeriesState[]): number {
    return states.reduce((sum, state) => sum + this.index.inState(state).size, 0);
  }
}
