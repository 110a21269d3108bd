// The one place where snapshots are subtracted.
import { uptime } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { gaugeEvaluator } from '../../analysis/sum.js';
import type { Activity, Labels, Target, Task, Window, WindowHeader } from '../../analysis/window.js';
import type { HostPaths } from '../../host/paths.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { UNKNOWN } from '../../screens/frame.js';
import type { ScopeTable, Series } from '../../series/scope-table.js';
import { definitionOf } from '../../series/scopes/index.js';
import { headerOf } from './header.js';
import { birthMsOf, causeOfEnd, endingIn, newTarget } from './lifetimes.js';
import { Parents, type Placed } from './parents.js';
import { podsOf } from './places.js';

/** A series as the previous snapshot had it. */
interface Followed extends Placed {
  readonly series: Series;
  target: Target;
  /** That snapshot's totals, and where the series' row begins in them. Undefined if they give no delta. */
  totals: Float64Array | undefined;
  at: number;
  activity: Activity | undefined;
  seenMs: number;
}

/** Whether `length` cells are the same, where NaN is the same as NaN. */
function areSame(
  a: ArrayLike<number>,
  from: number,
  b: ArrayLike<number>,
  bFrom: number,
  length: number,
): boolean {
  for (let at = 0; at < length; at++) {
    const x = a[from + at] ?? UNKNOWN;
    const y = b[bFrom + at] ?? UNKNOWN;
    if (x !== y && !(Number.isNaN(x) && Number.isNaN(y))) return false;
  }
  return true;
}

/** Turns the snapshots that close the windows of one plan into Windows. */
export class WindowMaker {
  private readonly followed = new Map<Series, Followed>();
  private readonly rows = new WeakMap<readonly Series[], readonly Followed[]>();
  private readonly scales: readonly number[];
  private readonly isLevel: readonly boolean[];
  private readonly unknownDeltas: readonly number[];
  private readonly unknownGauges: readonly number[];
  private readonly evaluate: ReturnType<typeof gaugeEvaluator>;
  private readonly parents: Parents;
  private readonly idleCells: Record<'deltas' | 'gauges', number[]>;
  private header: WindowHeader;
  private bootMs = 0;

  /** Unless `readsParents`, a task has only the parents that the engine tells, and no file is read for them. */
  constructor(
    public previous: Snapshot,
    private readonly paths: HostPaths,
    readsParents = true,
  ) {
    this.header = headerOf(previous);
    this.scales = previous.plan.counters.map(({ scale }) => scale);
    this.isLevel = this.header.quantities.map(({ kind }) => kind === 'level');
    this.unknownDeltas = Array.from(this.scales, () => UNKNOWN);
    this.unknownGauges = Array.from(this.header.gauges, () => UNKNOWN);
    this.idleCells = { deltas: this.unknownDeltas.slice(), gauges: this.unknownGauges.slice() };
    this.evaluate = gaugeEvaluator(previous.plan, this.header);
    this.parents = new Parents(paths, previous.engine, readsParents);
    this.next(previous);
  }

  next(snapshot: Snapshot, pods: readonly Labels[] = podsOf(snapshot)): Window {
    const { previous } = this;
    const headed = ({ statuses, skipped, health }: Snapshot): unknown => [
      statuses,
      skipped,
      health.targets.cpu,
    ];
    if (!isDeepStrictEqual(headed(previous), headed(snapshot))) this.header = headerOf(snapshot);
    this.parents.beginWindow(pods);
    this.bootMs = snapshot.timeMs - uptime() * 1000;
    const activities: Activity[] = [];
    const waits = snapshot.waits && this.parents.places.ofWaits(snapshot.waits);
    const seconds = (snapshot.monotonicMs - previous.monotonicMs) / 1000;
    const span = { startMs: Math.min(previous.timeMs, snapshot.timeMs), endMs: snapshot.timeMs, seconds };
    const window = { header: this.header, ...span, activities, waits };
    let rows = 0;
    for (const table of snapshot.tables) {
      rows += table.series.length;
      this.followedIn(table, window).forEach((followed, row) => {
        const activity = this.advance(followed, table, row, window);
        if (activity) activities.push(activity);
      });
    }
    if (this.followed.size > rows) this.forgetDropped(window.endMs);
    this.previous = snapshot;
    return window;
  }

  /** By row. Tables share their list of series until one begins or ends, and then no row needs a look-up. */
  private followedIn(table: ScopeTable, window: Window): readonly Followed[] {
    const rows =
      this.rows.get(table.series) ??
      table.series.map(
        (series, row) => this.followed.get(series) ?? this.follow(table, series, table.tasks[row], window),
      );
    this.rows.set(table.series, rows);
    return rows;
  }

  /** Undefined for a series that ended in an earlier window. */
  private advance(followed: Followed, table: ScopeTable, row: number, window: Window): Activity | undefined {
    const { series, totals: before, at: from } = followed;
    const at = row * this.scales.length;
    const isHeld = table.heldAtZero?.size ? table.heldAtZero.has(series) : false;
    followed.totals = isHeld ? undefined : table.totals;
    followed.at = at;
    followed.seenMs = window.endMs;
    if (followed.target.ending) {
      if (table.ended[row]) return undefined;
      followed.target = newTarget(table.scope, series.labels, window.startMs);
      followed.activity = followed.places = undefined;
    }
    const { target, activity: last } = followed;
    const task = table.tasks[row];
    const mayBeIdle =
      last?.isIdle && !table.ended[row] && task === target.task && this.parents.isSettled(followed);
    if (mayBeIdle && before && this.isAsBefore(last, table, row, before, from)) return last;

    target.task = task;
    this.parents.update(followed, table.metadata?.[row]);
    const deltas = this.deltasOf(table.totals, at, isHeld ? undefined : before, from);
    const seconds =
      target.startMs > window.startMs
        ? Math.min(window.seconds, (window.endMs - target.startMs) / 1000)
        : undefined;
    const [gauges, coverage] = [this.gaugesOf(table, row), table.coverage[row] ?? UNKNOWN];
    const activity = { target, seconds, deltas, gauges, coverage, isIdle: this.isIdle(deltas) };
    followed.activity = seconds === undefined ? activity : undefined;
    if (table.ended[row]) return this.end(activity, table, row, window);
    if (activity.isIdle) this.shareCells(activity);
    return activity;
  }

  // These three run for every busy series, and so are plain loops that make no closure.

  private deltasOf(
    totals: Float64Array,
    at: number,
    before: Float64Array | undefined,
    from: number,
  ): number[] {
    const { scales, isLevel } = this;
    const deltas = this.unknownDeltas.slice();
    for (let counter = 0; counter < deltas.length; counter++) {
      const start = isLevel[counter] ? 0 : (before?.[from + counter] ?? UNKNOWN);
      deltas[counter] = ((totals[at + counter] ?? UNKNOWN) - start) * (scales[counter] ?? UNKNOWN);
    }
    return deltas;
  }

  private gaugesOf(table: ScopeTable, row: number): number[] {
    const gauges = this.unknownGauges.slice();
    for (let at = 0; at < gauges.length; at++) gauges[at] = table.gauges[row * gauges.length + at] ?? UNKNOWN;
    return gauges;
  }

  private isIdle(deltas: readonly number[]): boolean {
    if (deltas[this.previous.plan.cpuTime] !== 0) return false;
    for (let at = 0; at < deltas.length; at++) if (deltas[at] && !this.isLevel[at]) return false;
    return true;
  }

  /** Most targets are idle, and their cells are alike. One copy keeps a large host's heap small. */
  private shareCells(activity: Record<'deltas' | 'gauges', number[]>): void {
    for (const cells of ['deltas', 'gauges'] as const) {
      const shared = this.idleCells[cells];
      if (areSame(activity[cells], 0, shared, 0, shared.length)) activity[cells] = shared;
      else this.idleCells[cells] = activity[cells];
    }
  }

  private end(
    activity: Activity & { deltas: number[] },
    table: ScopeTable,
    row: number,
    window: Window,
  ): Activity {
    const { target, deltas } = activity;
    // Its user and system time left /proc with it.
    const { userTime, systemTime } = this.previous.plan;
    for (const mode of [userTime, systemTime]) if (target.task && mode !== undefined) deltas[mode] = UNKNOWN;
    const series = table.series[row];
    const cause =
      series && table.displaced?.has(series) ? 'displaced' : causeOfEnd(this.paths.procfs, target);
    const exitMs = table.tasks[row]?.exitMs ?? Number.NaN;
    target.ending = endingIn(window, cause, (exitMs - this.previous.monotonicMs) / 1000);
    // The sampler has gauges only for the series that are live at the end of a window.
    const totals = table.totals.subarray(row * deltas.length, (row + 1) * deltas.length);
    return { ...activity, gauges: this.evaluate(activity, window.seconds, totals) };
  }

  private isAsBefore(
    { gauges }: Activity,
    table: ScopeTable,
    row: number,
    before: Float64Array,
    from: number,
  ): boolean {
    const { length } = this.scales;
    return (
      areSame(table.totals, row * length, before, from, length) &&
      areSame(table.gauges, row * gauges.length, gauges, 0, gauges.length)
    );
  }

  private follow(
    table: ScopeTable,
    series: Series,
    task: Task | undefined,
    { startMs, endMs }: Window,
  ): Followed {
    // A series that waited for its pod's name begins with the counts of that time, which give no rate.
    const waited =
      definitionOf(table.scope).podNames && table.scope !== 'pod' && this.parents.places.pods.length > 0;
    const totals = waited ? undefined : new Float64Array(this.scales.length);
    const sinceMs = Math.min(Math.max(series.startTimeMs, startMs), endMs);
    const bornMs = task ? Math.min(birthMsOf(task, this.bootMs), endMs) : sinceMs;
    const target = newTarget(table.scope, series.labels, sinceMs, Math.max(0, bornMs - sinceMs) / 1000);
    const followed = {
      series,
      target,
      totals,
      at: 0,
      activity: undefined,
      metadata: undefined,
      places: undefined,
      seenMs: endMs,
    };
    this.followed.set(series, followed);
    return followed;
  }

  /** With a short retention, a series can end and go between two windows. */
  private forgetDropped(nowMs: number): void {
    for (const [series, { target, seenMs }] of this.followed) {
      if (seenMs === nowMs) continue;
      target.ending ??= { timeMs: seenMs, cause: 'ended' };
      this.followed.delete(series);
    }
  }
}
