// The one place where snapshots are subtracted.
import { uptime } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { gaugeEvaluator } from '../../analysis/sum.js';
import type { Activity, Ending, Labels, Target, Task, Window, WindowHeader } from '../../analysis/window.js';
import type { TaskMetadata } from '../../engine/reading.js';
import { NS_PER_TICK } from '../../host/cpu-times.js';
import { hostUserNames } from '../../host/host-users.js';
import type { HostPaths } from '../../host/paths.js';
import { taskCgroupReader } from '../../host/task-cgroups.js';
import { isDead, readTaskStat, readTaskUid } from '../../host/tasks.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { UNKNOWN } from '../../screens/frame.js';
import type { ScopeTable, Series } from '../../series/scope-table.js';
import { definitionOf } from '../../series/scopes/index.js';
import { once } from '../../support/memo.js';
import { headerOf } from './header.js';
import { Places, podsOf } from './places.js';

/** Reading a task's parents from /proc blocks the event loop. Tasks beyond so many wait for a later window. */
const MOST_PROC_READS = 512;

/** A series as the previous snapshot had it. */
interface Followed {
  readonly series: Series;
  target: Target;
  /** That snapshot's totals, and where the series' row begins in them. Undefined if they give no delta. */
  totals: Float64Array | undefined;
  at: number;
  activity: Activity | undefined;
  /** What its parents were made from. */
  metadata: TaskMetadata | undefined;
  places: Places | undefined;
  seenMs: number;
}

const differ = (a = UNKNOWN, b = UNKNOWN): boolean => a !== b && !(Number.isNaN(a) && Number.isNaN(b));

/** Turns the snapshots that close the windows of one plan into Windows. */
export class WindowMaker {
  private readonly followed = new Map<Series, Followed>();
  private readonly rows = new WeakMap<readonly Series[], readonly Followed[]>();
  private readonly scales: readonly number[];
  private readonly isLevel: readonly boolean[];
  private readonly unknownDeltas: readonly number[];
  private readonly unknownGauges: readonly number[];
  private readonly evaluate: ReturnType<typeof gaugeEvaluator>;
  private readonly cgroupReader = once(() => taskCgroupReader(this.paths, this.previous.engine));
  private readonly userName: (uid: number) => string | undefined;
  private readonly idleCells: Record<'deltas' | 'gauges', number[]>;
  private header: WindowHeader;
  private places = new Places();
  private bootMs = 0;
  private procReadsLeft = 0;

  /** Unless `readsParents`, a task has only the parents that the engine tells, and no file is read for them. */
  constructor(
    public previous: Snapshot,
    private readonly paths: HostPaths,
    private readonly readsParents = true,
  ) {
    this.header = headerOf(previous);
    this.scales = previous.plan.counters.map(({ scale }) => scale);
    this.isLevel = this.header.quantities.map(({ kind }) => kind === 'level');
    this.unknownDeltas = Array.from(this.scales, () => UNKNOWN);
    this.unknownGauges = Array.from(this.header.gauges, () => UNKNOWN);
    this.idleCells = { deltas: this.unknownDeltas.slice(), gauges: this.unknownGauges.slice() };
    this.evaluate = gaugeEvaluator(previous.plan, this.header);
    this.userName = hostUserNames(paths.procfs);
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
    if (pods.length !== this.places.pods.length || pods.some((pod, at) => pod !== this.places.pods[at]))
      this.places = new Places(pods);
    this.bootMs = snapshot.timeMs - uptime() * 1000;
    this.procReadsLeft = MOST_PROC_READS;
    const activities: Activity[] = [];
    const waits = snapshot.waits && this.places.ofWaits(snapshot.waits);
    const seconds = (snapshot.monotonicMs - previous.monotonicMs) / 1000;
    const span = { startMs: Math.min(previous.timeMs, snapshot.timeMs), endMs: snapshot.timeMs, seconds };
    const window = { header: this.header, ...span, activities, waits };
    let rows = 0;
    for (const table of snapshot.tables) {
      rows += table.series.length;
      for (const [row, followed] of this.followedIn(table, window).entries()) {
        const activity = this.advance(followed, table, row, window);
        if (activity) activities.push(activity);
      }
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
      followed.target = newTarget(table, series, window.startMs);
      followed.activity = followed.places = undefined;
    }
    const { target, activity: last } = followed;
    const task = table.tasks[row];
    const mayBeIdle = last?.isIdle && !table.ended[row] && task === target.task;
    const keepsPlace = followed.places ? followed.places === this.places : this.procReadsLeft <= 0;
    if (mayBeIdle && before && keepsPlace) if (this.isAsBefore(last, table, row, before, from)) return last;

    target.task = task;
    if (followed.places !== this.places || followed.metadata !== table.metadata?.[row])
      this.place(followed, table.metadata?.[row]);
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
      if (activity[cells].some((value, at) => differ(value, shared[at])))
        this.idleCells[cells] = activity[cells];
      else activity[cells] = shared;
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
    const cause = series && table.displaced?.has(series) ? 'displaced' : this.fateOf(target);
    const exitMs = table.tasks[row]?.exitMs;
    const left = window.seconds - ((exitMs ?? Number.NaN) - this.previous.monotonicMs) / 1000;
    const secondsLeft = left <= window.seconds ? Math.max(0, left) : undefined;
    target.ending = { timeMs: Math.ceil(window.endMs - (secondsLeft ?? 0) * 1000), cause, secondsLeft };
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
    for (let counter = 0; counter < length; counter++)
      if (differ(table.totals[row * length + counter], before[from + counter])) return false;
    for (let gauge = 0; gauge < gauges.length; gauge++)
      if (differ(table.gauges[row * gauges.length + gauge], gauges[gauge])) return false;
    return true;
  }

  private follow(
    table: ScopeTable,
    series: Series,
    task: Task | undefined,
    { startMs, endMs }: Window,
  ): Followed {
    // A series that waited for its pod's name begins with the counts of that time, which give no rate.
    const waited = definitionOf(table.scope).podNames && table.scope !== 'pod' && this.places.pods.length > 0;
    const totals = waited ? undefined : new Float64Array(this.scales.length);
    const sinceMs = Math.min(Math.max(series.startTimeMs, startMs), endMs);
    // The start time and the uptime are both cut to ticks, so a tick less is never after the birth.
    const bornMs = task ? this.bootMs + ((task.startTime - 1) * NS_PER_TICK) / 1e6 : sinceMs;
    const target = newTarget(table, series, sinceMs, Math.max(0, Math.min(bornMs, endMs) - sinceMs) / 1000);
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

  private place(followed: Followed, metadata: TaskMetadata | undefined): void {
    const { places, paths, readsParents } = this;
    const { target } = followed;
    const { task, labels, parents } = target;
    const readsProc = task && readsParents && !metadata && !followed.places;
    if (readsProc && this.procReadsLeft-- <= 0) return;
    const cgroup = metadata?.cgroup ?? (readsProc ? this.cgroupReader()(task.pid) : parents.cgroup);
    const uid = metadata?.uid ?? (readsProc ? readTaskUid(paths.procfs, task.pid) : parents.uid);
    const user = uid === undefined ? undefined : this.userName(Number(uid));
    target.parents = task ? places.ofTask(cgroup, uid?.toString(), user) : places.ofPod(labels.pod_uid);
    followed.places = places;
    followed.metadata = metadata;
  }

  /** A task's series also ends when the task takes another name, or loses its descriptors. */
  private fateOf({ scope, task, labels }: Target): Ending['cause'] {
    const isProcess = scope === 'process';
    const stat = task && readTaskStat(this.paths.procfs, task.pid, isProcess ? undefined : task.tid);
    if (!stat || stat.startTime !== task?.startTime || isDead(stat, isProcess)) return 'ended';
    return stat.comm === labels.comm ? 'displaced' : 'renamed';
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

let targetCount = 0;

export function newTarget(
  { scope }: Pick<ScopeTable, 'scope'>,
  { labels }: Pick<Series, 'labels'>,
  startMs: number,
  unbornSeconds = 0,
): Target {
  return {
    // The time tells it from the targets of an earlier run of the exporter.
    id: [startMs, ++targetCount].join('.'),
    scope,
    labels,
    startMs,
    unbornSeconds: unbornSeconds || undefined,
    parents: {},
  };
}
