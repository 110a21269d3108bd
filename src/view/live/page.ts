// What one answer of the live view is made from.
import { type Troubled, troubledAmong } from '../../analysis/findings/ranking.js';
import type { History, Span } from '../../analysis/history.js';
import type { Activity, Target, Window } from '../../analysis/window.js';
import { groupBy } from '../../support/group-by.js';
import { shownValue, type Value } from '../model.js';
import { type LiveMeasure, MAX_MEASURES, measuresOf } from './measures.js';
import { idOf } from './titles.js';

/** All that has had one scope and one set of labels. */
export interface Entry {
  /** The last of its lives that is in the range, or else the last of all. */
  readonly target: Target;
  readonly lives: readonly Target[];
  readonly activity: Activity | undefined;
}

/** A chart draws a window at its end, so a zoom around a peak must cover that peak's window, however little of it. */
function zoomedSpans(history: History, fromMs: number, toMs: number): Span[] {
  const [from, to] = [Math.round(fromMs), Math.round(toMs)];
  const drawn = history.spans().filter(({ endMs }) => Math.round(endMs) > from && Math.round(endMs) <= to);
  return drawn.length > 0 ? drawn : history.spans(fromMs, toMs);
}

export class Page {
  /** The windows of the charts. */
  readonly spans: readonly Span[];
  /** The range of all else: the zoomed windows as one, or else the last. */
  readonly window: Window;
  readonly measures: readonly LiveMeasure[];
  readonly entries: readonly Entry[];
  readonly troubled: readonly Troubled[];
  readonly notes: string[] = [];

  constructor(
    readonly history: History,
    readonly query: URLSearchParams,
  ) {
    const [from, to, until] = ['from', 'to', 'until'].map(
      (key) => Number(query.get(key) || Number.NaN) * 1000,
    );
    const paused = until ? history.spans(0, until) : history.spans();
    this.spans = paused.length > 0 ? paused : history.spans();
    const zoomed = Number(from) < Number(to) ? zoomedSpans(history, Number(from), Number(to)) : undefined;
    if (paused.length === 0 || zoomed?.length === 0) this.notes.push('History no longer has that time.');
    this.window = history.sum(zoomed?.length ? zoomed : this.spans.slice(-1)) ?? history.latest;
    const measures = measuresOf(this.window.header);
    this.measures = measures.slice(0, MAX_MEASURES);
    if (measures.length > MAX_MEASURES)
      this.notes.push(
        `Only ${MAX_MEASURES} measures are shown; /metrics has ${measures.length - MAX_MEASURES} more.`,
      );

    const activities = new Map(this.window.activities.map((activity) => [activity.target, activity]));
    const endMs = Math.max(this.window.endMs, this.spans.at(-1)?.endMs ?? 0);
    const targets = history.targets().filter((target) => target.startMs < endMs || activities.has(target));
    this.entries = Array.from(
      groupBy(targets, ({ scope, labels }) => `${scope}/${idOf(labels)}`).values(),
      (lives) => {
        lives.sort((a, b) => b.startMs - a.startMs);
        const target = lives.find((life) => activities.has(life)) ?? lives[0];
        return { target, lives, activity: activities.get(target) };
      },
    );
    this.troubled = troubledAmong(this.window, this.window.activities);
  }

  figureOf({ activity }: Entry, measure: LiveMeasure): Value {
    return shownValue(measure.read(this.window, activity));
  }

  /** Gives the values of any of these entries, one for each of the spans. */
  tracksOf(entries: readonly Entry[]): (entry: Entry, measure: LiveMeasure) => Value[] {
    const windows = this.history.windows(
      this.spans,
      entries.flatMap(({ lives }) => lives),
    );
    const byTarget = windows.map(({ activities }) => new Map(activities.map((each) => [each.target, each])));
    return ({ lives }, measure) =>
      windows.map((window, at) =>
        shownValue(measure.read(window, lives.map((life) => byTarget[at]?.get(life)).find(Boolean))),
      );
  }
}
