import type { Target } from '../engine/reading.js';
import { keyOf, type Labels } from '../workloads/labels.js';
import type { ScopeRule } from './scopes/definition.js';
import type { SeriesIndex, TrackedSeries } from './series-states.js';

/** A live target's labels and series. It has neither while the scope does not select it. */
interface Membership {
  readonly labels: Labels | undefined;
  readonly series: TrackedSeries | undefined;
  /** They hold while the target has this revision, and until this time. */
  readonly revision: number | undefined;
  readonly untilMs: number;
}

/** Which series each live target of a scope belongs to. */
export class Memberships {
  /** The series whose targets the present read concerns. */
  readonly touched = new Set<TrackedSeries>();
  private readonly byTarget = new Map<Target, Membership>();
  private labelRevision: number | undefined;

  constructor(
    private readonly index: SeriesIndex,
    private readonly rule: ScopeRule<Target>,
  ) {
    this.labelRevision = rule.revision?.();
  }

  has(target: Target): boolean {
    return this.byTarget.has(target);
  }

  /** Undefined for a target that is new, has ended or may have other labels, and so must be assigned. */
  unchanged(target: Target, nowMs: number): Membership | undefined {
    const known = target.ended || target.revision === undefined ? undefined : this.byTarget.get(target);
    return known && known.revision === target.revision && nowMs < known.untilMs ? known : undefined;
  }

  /** Finds the series that a target's delta belongs to, and keeps the count of its members. */
  assign(target: Target, nowMs: number): TrackedSeries | undefined {
    const before = this.byTarget.get(target);
    const untilMs = this.rule.recheck?.(target) ?? Number.POSITIVE_INFINITY;
    const labels = this.rule.labels(target);
    // A last change of name is not worth a series that would never be seen alive.
    const endsAsItWas = target.ended && !this.rule.listsShortLived && labels && before?.series;
    const stays = before && (before.labels === labels || endsAsItWas);
    const series = stays ? before.series : labels && this.seriesFor(labels, target, nowMs);
    if (target.ended) this.byTarget.delete(target);
    else this.byTarget.set(target, { labels, series, revision: target.revision, untilMs });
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

  /** Whether any target's labels may have changed since the previous read, as when a pod gets its name. */
  get isStale(): boolean {
    return this.rule.revision?.() !== this.labelRevision;
  }

  /** Engines report only the targets that ran, but an idle one's pod can get its name too. */
  relabelIdleTargets(nowMs: number): void {
    if (!this.isStale) return;
    this.labelRevision = this.rule.revision?.();
    for (const [target, { labels }] of this.byTarget) {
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
}
