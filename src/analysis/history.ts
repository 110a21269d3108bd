import type { Plan } from '../plan/plan.js';
import { UNKNOWN } from '../screens/frame.js';
import { perObject, remember } from '../support/memo.js';
import { madeOf } from './hierarchy.js';
import { PackedWindow, RowLayout, WAIT_BYTES } from './packed-window.js';
import { addWaits, addWindows, gaugeEvaluator } from './sum.js';
import {
  type Activity,
  busySecondsIn,
  indexOf,
  type Labels,
  secondsOf,
  type Target,
  type Wait,
  type Window,
} from './window.js';

const MOST_BYTES = 4_500_000;
const WINDOW_BYTES = 48_000;
const MOST_WAITS = WINDOW_BYTES / 4 / WAIT_BYTES;
/** More would not show in a chart. */
const MOST_WINDOWS = 900;
/** What V8 takes for a target or a party with its names. Windows share them. */
const SHARED_BYTES = 600;
/** Once so many are kept, a window adds only its busiest newcomers, and parties to waits of this share of it. */
const CROWD = { size: MOST_BYTES / 3 / SHARED_BYTES, newcomers: 16, leastShare: 0.05 };

export type Span = Pick<Window, 'startMs' | 'endMs'>;

/**
 * The windows of the last `spanMs` under one plan, in at most 5 MB. Each keeps its busiest targets and largest
 * waits. When they do not all fit, the shortest two are joined, so that only the resolution falls.
 */
export class History {
  private readonly packed: PackedWindow[] = [];
  /** How many times the windows name each target and party. */
  private readonly references = new Map<object, number>();
  /** The time in which a target was too quiet to keep, at least now and then. At other times a missing one was idle. */
  private readonly thinned = new WeakMap<Target, Span>();
  private readonly layout: RowLayout;
  private readonly evaluate: ReturnType<typeof gaugeEvaluator>;

  constructor(
    readonly plan: Plan,
    /** The latest window is also kept whole. */
    public latest: Window,
    public spanMs: number,
  ) {
    this.layout = new RowLayout(latest.header);
    this.evaluate = gaugeEvaluator(plan, latest.header);
    this.add(latest);
  }

  add(window: Window): void {
    const { packed } = this;
    // Times must be in order, so a clock that is set back starts the history anew.
    const isInOrder = window.startMs >= (packed.at(-1)?.endMs ?? 0);
    this.replace(0, packed.filter(({ endMs }) => !isInOrder || endMs <= window.endMs - this.spanMs).length);
    this.replace(packed.length, 0, window);
    this.latest = window;
    while (packed.length > 2 && (packed.length > MOST_WINDOWS || this.bytes > MOST_BYTES))
      this.joinShortest();
  }

  get bytes(): number {
    return this.packed.reduce((sum, { bytes }) => sum + bytes, this.references.size * SHARED_BYTES);
  }

  /** The windows that have more than an edge between these times, the oldest first. */
  spans(fromMs = 0, toMs = Number.POSITIVE_INFINITY): Span[] {
    const overlapping = this.packed.filter(({ startMs, endMs }) => endMs > fromMs && startMs < toMs);
    const mostly = overlapping.filter(
      ({ startMs, endMs }) => Math.min(endMs, toMs) - Math.max(startMs, fromMs) >= (endMs - startMs) / 2,
    );
    return mostly.length > 0 ? mostly : overlapping;
  }

  /** The live targets, and those that were busy at some time. */
  targets(): Target[] {
    const kept = this.packed.flatMap(({ targets }) => targets);
    return [...new Set([...this.latest.activities.map(({ target }) => target), ...kept])];
  }

  /** Each target's CPU time in all the windows. */
  cpuSeconds(): Map<Target, number> {
    const cpuTime = indexOf(this.latest.header, 'task-clock');
    const sums = new Map<Target, number>();
    for (const packed of this.packed)
      for (const [row, target] of packed.targets.entries())
        sums.set(target, (sums.get(target) ?? 0) + (packed.deltaAt(row, cpuTime) || 0));
    return sums;
  }

  /** The windows of these `spans`, with all targets. With `only`, they have just those, and no waits. */
  windows(spans: readonly Span[], only?: readonly Target[], hasWaits = !only): Window[] {
    const wanted = new Set(only ?? this.targets());
    const chosen = this.packed.filter((packed) => spans.includes(packed));
    const idle = chosen.some((packed) => packed !== this.packed.at(-1)) ? this.idleActivities(wanted) : [];
    return chosen.map((packed) => {
      const { startMs, endMs, seconds, targets } = packed;
      if (packed === this.packed.at(-1))
        return {
          ...this.latest,
          activities: this.latest.activities.filter(({ target }) => wanted.has(target)),
        };
      const kept = targets.flatMap((target, row) =>
        wanted.has(target) ? packed.activityAt(row, target) : [],
      );
      const activities = kept.concat(
        this.thoseIdleIn(packed, idle, new Set(kept.map(({ target }) => target))),
      );
      return {
        header: this.latest.header,
        startMs,
        endMs,
        seconds,
        activities,
        waits: hasWaits ? packed.waits() : undefined,
      };
    });
  }

  /** Those windows as one, with all its waits; undefined if there are none. */
  sum(spans: readonly Span[], only?: readonly Target[]): Window | undefined {
    const [first, ...rest] = this.windows(spans, only, true);
    if (!first || rest.length === 0) return first;
    const window = addWindows([first, ...rest]);
    const activities = window.activities.map((activity) => ({
      ...activity,
      gauges: this.evaluate(activity, secondsOf(window, activity)),
    }));
    return { ...window, activities };
  }

  /** What is unknown of a target in its newest window is also unknown while it idles. */
  private idleActivities(wanted: ReadonlySet<Target>): Activity[] {
    const live = this.latest.activities.filter(({ target }) => wanted.has(target));
    const newest = new Map(live.map((activity) => [activity.target, activity]));
    for (const packed of this.packed.toReversed()) {
      if (newest.size === wanted.size) break;
      for (const [row, target] of packed.targets.entries())
        if (wanted.has(target) && !newest.has(target)) newest.set(target, packed.activityAt(row, target));
    }
    return Array.from(newest, ([target, activity]) => {
      const deltas = Array.from(activity.deltas, (delta) => delta * 0);
      return {
        target,
        deltas,
        gauges: this.evaluate({ target, deltas }, 1),
        coverage: UNKNOWN,
        isIdle: true,
      };
    });
  }

  private thoseIdleIn(
    { startMs, endMs }: Span,
    idle: readonly Activity[],
    kept: ReadonlySet<Target>,
  ): Activity[] {
    return idle.flatMap((activity) => {
      const { target } = activity;
      const thinned = this.thinned.get(target);
      const aliveMs = Math.min(endMs, target.ending?.timeMs ?? endMs) - Math.max(startMs, target.startMs);
      if (aliveMs <= 0 || kept.has(target) || (thinned && thinned.startMs < endMs && thinned.endMs > startMs))
        return [];
      return aliveMs < endMs - startMs ? { ...activity, seconds: aliveMs / 1000 } : activity;
    });
  }

  /** Removes `count` windows at an index, and puts one there if it is given. */
  private replace(at: number, count: number, window?: Window): void {
    const added = window ? [new PackedWindow(this.thin(window), this.layout)] : [];
    const note = (change: 1 | -1) => (shared: object | undefined) => {
      const references = shared && (this.references.get(shared) ?? 0) + change;
      if (shared && references) this.references.set(shared, references);
      else if (shared) this.references.delete(shared);
    };
    for (const { targets, parties } of added) [...targets, ...parties].forEach(note(1));
    for (const { targets, parties } of this.packed.splice(at, count, ...added))
      [...targets, ...parties].forEach(note(-1));
  }

  /** Leaves out the idle targets, and the quietest of the others if they do not all fit. */
  private thin(window: Window): Window {
    const { references, thinned } = this;
    const busy = window.activities.filter(({ isIdle }) => !isIdle);
    const isCrowded = references.size > CROWD.size;
    const waits =
      window.waits && this.largest(window.waits, isCrowded ? window.seconds * CROWD.leastShare : 0);
    const room = Math.floor((WINDOW_BYTES - (waits?.length ?? 0) * WAIT_BYTES) / this.layout.rowBytes);
    if (busy.length <= room && !isCrowded) return { ...window, activities: busy, waits };

    const busySeconds = busySecondsIn(window.header);
    // The charts of the host and the cores need all their rows.
    const isOfCpus = ({ target }: Activity): boolean => madeOf(target.scope) === 'cpus';
    let newcomers = isCrowded ? CROWD.newcomers : room;
    const others = busy
      .filter((activity) => !isOfCpus(activity))
      .map((activity) => ({ activity, seconds: busySeconds(activity) }))
      .sort((a, b) => b.seconds - a.seconds)
      .map(({ activity }) => activity)
      .filter(({ target }) => references.has(target) || newcomers-- > 0);
    const kept = new Set([...busy.filter(isOfCpus), ...others.slice(0, room)]);
    for (const { target } of busy.filter((activity) => !kept.has(activity))) {
      const { startMs, endMs } = thinned.get(target) ?? window;
      thinned.set(target, {
        startMs: Math.min(startMs, window.startMs),
        endMs: Math.max(endMs, window.endMs),
      });
    }
    return { ...window, activities: [...kept], waits };
  }

  /** Holders that are each too small to keep lose their pids, so that those of one name add up. */
  private largest(waits: readonly Wait[], leastSeconds: number): readonly Wait[] {
    if (waits.length <= MOST_WAITS && leastSeconds === 0) return waits;
    const ranked = (some: readonly Wait[]): Wait[] => some.toSorted((a, b) => b.seconds - a.seconds);
    const byName = new Map<string, Labels>();
    const withoutPid = perObject((party: Labels): Labels => {
      const { pid, ...rest } = party;
      const key = `${party.comm}\0${party.cgroup}`;
      return pid === undefined ? party : (byName.get(key) ?? remember(byName, key, rest));
    });
    const kept = (party: Labels, seconds: number): Labels =>
      seconds < leastSeconds && !this.references.has(party) ? withoutPid(party) : party;
    const joined = ranked(waits).map(({ waiter, holder, seconds }, rank) => ({
      waiter: kept(waiter, seconds),
      holder: holder && (rank < MOST_WAITS / 2 ? kept(holder, seconds) : withoutPid(holder)),
      seconds,
    }));
    return ranked(addWaits(joined)).slice(0, MOST_WAITS);
  }

  /** Of pairs that are about as long, the oldest goes first. The latest window is never joined. */
  private joinShortest(): void {
    const { packed } = this;
    const lengths = packed.slice(1, -1).map(({ endMs }, at) => endMs - (packed[at]?.startMs ?? 0));
    const shortest = Math.min(...lengths);
    const at = lengths.findIndex((length) => length <= shortest * 1.2);
    const pair = packed.slice(at, at + 2);
    this.replace(
      at,
      2,
      this.sum(
        pair,
        pair.flatMap(({ targets }) => targets),
      ),
    );
  }
}
