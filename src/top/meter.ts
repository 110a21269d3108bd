import { holds, placeOf, ROOT_CGROUP } from '../analysis/hierarchy.js';
import { History } from '../analysis/history.js';
import { rowNameOf } from '../analysis/names.js';
import type { Activity, Target, Window } from '../analysis/window.js';
import type { Plan } from '../plan/plan.js';
import { UNDEFINED, UNKNOWN } from '../screens/frame.js';
import type { Identity, WindowFeed, WindowRequest } from '../source/source.js';
import { perObject } from '../support/memo.js';
import { matches, type TopRow } from './rows.js';
import { screenOf } from './screen-list.js';
import { type Extras, planFor, type Setup } from './setup.js';
import { isByTask, type View } from './view.js';

const MOST_DEAD_ROWS = 10_000;
export const REFRESHES_KEPT = 60;
/** Findings cover about this long, or the latest refresh if that is longer. */
export const FINDINGS_SPAN_MS = 10_000;

/** What one refresh found. */
export interface Refresh {
  /** Dead ones only in sticky mode. */
  readonly rows: readonly TopRow[];
  /** What ended in this window, sticky or not. */
  readonly ended: readonly TopRow[];
  readonly window: Window;
  /** False where the kernel refused it. */
  readonly countsKernel: boolean;
  /** Undefined unless the meter counts for findings. */
  readonly history?: History | undefined;
  readonly sourceName?: string | undefined;
}

/** Views with different keys need different counters. */
export function measuringKey({ screen, by, within, kernel, only, user, showCommandLine }: View): string {
  return JSON.stringify([screen, by, within, kernel, only, user, only && 'name' in only && showCommandLine]);
}

/** Asks for what one view needs, and gives its rows window by window. */
export class Meter {
  private dead: TopRow[] = [];
  private history: History | undefined;
  /** An idle row stays the same object, so that its text can be kept. */
  private readonly rowOf = perObject((activity: Activity) => this.newRow(activity));
  private readonly subjectOf = perObject((target: Target) => this.newSubject(target));

  private constructor(
    private readonly feed: WindowFeed,
    /** Its gauges are the screen's columns, then CPU_TOT, then any that are not shown. */
    private readonly plan: Plan,
    private readonly columns: number,
    private readonly view: View,
    private readonly extras: Extras,
    private readonly sourceName: string | undefined,
  ) {}

  /** Resolves when the first window has begun. */
  static async start(setup: Setup, view: View, extras: Extras = 'none'): Promise<Meter> {
    const { journal, screens, source } = setup;
    const { plan, warnings, notes } = planFor(setup, view, extras);
    for (const remark of [...warnings, ...notes]) journal.add(remark);
    const { only, within } = isByTask(view) ? view : { only: undefined, within: undefined };
    const selects: WindowRequest['selects'] = (task, identity, place) =>
      (!within || holds(within, place())) &&
      (!only || matches(only, { task, identity }, view)) &&
      (!view.user || view.user.uid === identity.uid);
    const feed = await source.open({
      plan,
      scope: view.by,
      tellsNeighbours: extras !== 'none',
      keepIdleCounters: view.keepIdleCounters,
      selects: within || only || view.user ? selects : undefined,
      log: journal.log,
    });
    return new Meter(feed, plan, screenOf(screens, view).columns.length, view, extras, source.name);
  }

  /** How long until the next window, at this delay. */
  remainingMs(delaySeconds: number): number {
    return this.feed.remainingMs(delaySeconds * 1000);
  }

  /** Undefined if no window has closed since the last. */
  async read(sticky: boolean): Promise<Refresh | undefined> {
    const window = await this.feed.next();
    if (!window) return undefined;
    // Tasks are chosen before they are counted, and other rows only here.
    const within = isByTask(this.view) ? undefined : this.view.within;
    const [alive, ended]: [TopRow[], TopRow[]] = [[], []];
    for (const activity of window.activities) {
      const { target } = activity;
      if (within && !holds(within, placeOf(target))) continue;
      if (!target.ending) alive.push(this.rowOf(activity));
      else if (target.ending.cause === 'ended') ended.push(this.rowOf(activity));
    }
    this.dead = sticky ? [...this.dead, ...ended].slice(-MOST_DEAD_ROWS) : [];
    const countsKernel =
      this.view.kernel && !window.header.quantities.some(({ userModeOnly }) => userModeOnly);
    const [history, sourceName] = [this.remember(window), this.sourceName];
    return { rows: alive.concat(this.dead), ended, window, countsKernel, history, sourceName };
  }

  close(): Promise<void> {
    return this.feed.close();
  }

  private remember(window: Window): History | undefined {
    if (this.extras !== 'findings') return undefined;
    const keysOf = ({ header }: Window): string => header.quantities.map(({ key }) => key).join();
    const spanMs = Math.max(FINDINGS_SPAN_MS, window.seconds * 1000 * REFRESHES_KEPT);
    // A running exporter can be reloaded to count other events.
    if (this.history && keysOf(this.history.latest) === keysOf(window)) {
      this.history.spanMs = spanMs;
      this.history.add(window);
    } else this.history = new History(this.plan, window, spanMs);
    return this.history;
  }

  private newRow({ target, gauges, coverage }: Activity): TopRow {
    const { counters, gauges: planned } = this.plan;
    const values: number[] = [];
    for (let column = 0; column < this.columns; column++) {
      // The host stands for the root cgroup, which can have no quota.
      const isVoid =
        target.scope === 'host' &&
        planned[column]?.counters.some((at) => counters[at]?.event?.accounted?.quota);
      values.push(isVoid ? UNDEFINED : (gauges[column] ?? UNKNOWN));
    }
    const { key, identity } = this.subjectOf(target);
    const cpuPercent = gauges[this.columns] ?? UNKNOWN;
    return {
      key,
      identity,
      target,
      task: target.task,
      values,
      cpuPercent,
      coverage,
      dead: target.ending !== undefined,
    };
  }

  private newSubject({ scope, labels, task, parents }: Target): { key: string; identity: Identity } {
    if (task) return { key: `${task.tid}@${task.startTime}`, identity: this.feed.identityOf(task, parents) };
    const name = rowNameOf(scope, labels) ?? ROOT_CGROUP;
    return { key: JSON.stringify(labels), identity: { name, commandLine: name, user: '', uid: UNKNOWN } };
  }
}

/** By column, a row's values at the latest refreshes, the oldest first. */
export function historiesOf(
  rows: readonly TopRow[],
  refresh: Refresh | undefined,
): (row: TopRow, column: number) => number[] {
  const history = refresh?.history;
  const targets = rows.map(({ target }) => target);
  const windows = history?.windows(history.spans().slice(-REFRESHES_KEPT), targets) ?? [];
  return ({ target }, column) =>
    windows.map(
      ({ activities }) => activities.find((each) => each.target === target)?.gauges[column] ?? UNKNOWN,
    );
}
