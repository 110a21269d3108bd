// Adjacent windows add up to a longer one.
import { kernelMetricName } from '../plan/metric-names.js';
import type { Counter, Plan } from '../plan/plan.js';
import { UNKNOWN } from '../screens/frame.js';
import { perObject } from '../support/memo.js';
import {
  type Activity,
  type GaugeInfo,
  indexOf,
  type Labels,
  secondsOf,
  type Target,
  type Wait,
  type Window,
  type WindowHeader,
} from './window.js';

/** Parts that lack a quantity leave their sum known while they have at most this share of it to give. */
const NEGLIGIBLE_SHARE = 0.02;

export const keyOfCounter = ({ event, name }: Counter): string => (event && kernelMetricName(event)) ?? name;

/** The deltas of several activities together. Each part must have its `seconds`. */
export function addDeltas(header: WindowHeader, parts: readonly Activity[]): number[] {
  const cpuTime = indexOf(header, 'task-clock');
  return header.quantities.map(({ kind }, at) => {
    if (kind === 'level') return parts.at(-1)?.deltas[at] ?? UNKNOWN;
    let [sum, weights, lacking] = [UNKNOWN, 0, 0];
    for (const { deltas, seconds = 0 } of parts) {
      // A task that hardly ran may have had no turn of an event.
      const weight = kind === 'event' && at !== cpuTime ? (deltas[cpuTime] ?? 0) : seconds;
      const delta = deltas[at] ?? UNKNOWN;
      weights += weight;
      if (Number.isNaN(delta)) lacking += weight;
      else sum = (sum || 0) + delta;
    }
    return lacking <= weights * NEGLIGIBLE_SHARE ? sum : UNKNOWN;
  });
}

/** One target's activities in a row, or those of its several lives. It has no gauges until they are evaluated. */
export function addActivities(header: WindowHeader, target: Target, all: readonly Activity[]): Activity {
  const cpuTime = indexOf(header, 'task-clock');
  const parts = all.filter(({ deltas }) => !Number.isNaN(deltas[cpuTime]));
  const coverages = parts.map(({ coverage }) => coverage).filter(Number.isFinite);
  return {
    target,
    seconds: parts.reduce((sum, { seconds = 0 }) => sum + seconds, 0),
    deltas: addDeltas(header, parts),
    gauges: [],
    coverage: coverages.length > 0 ? Math.min(...coverages) : UNKNOWN,
    isIdle: parts.length > 0 && parts.every(({ isIdle }) => isIdle),
  };
}

const keyOfParty = perObject(({ pid, comm, cgroup }: Labels) => `${pid}\0${comm}\0${cgroup}`);

/** Each pair of waiter and holder once. An overloaded host has thousands, so no key is made for a pair. */
export function addWaits(waits: readonly Wait[]): Wait[] {
  const sums: Wait[] = [];
  const indices = new Map<string, Map<string | undefined, number>>();
  for (const wait of waits) {
    const [waiterKey, holderKey] = [keyOfParty(wait.waiter), wait.holder && keyOfParty(wait.holder)];
    const byHolder = indices.get(waiterKey) ?? new Map<string | undefined, number>();
    const at = byHolder.get(holderKey) ?? sums.length;
    indices.set(waiterKey, byHolder.set(holderKey, at));
    const earlier = sums[at];
    sums[at] = earlier ? { ...earlier, seconds: earlier.seconds + wait.seconds } : wait;
  }
  return sums;
}

/** The windows must have the same quantities. */
export function addWindows(windows: readonly [Window, ...Window[]]): Window {
  const [first, last = first] = [windows[0], windows.at(-1)];
  if (windows.length === 1) return first;
  const byTarget = new Map<Target, Activity[]>();
  for (const window of windows) {
    for (const activity of window.activities) {
      const parts = byTarget.get(activity.target) ?? [];
      byTarget.set(activity.target, parts);
      const [seconds, previous] = [secondsOf(window, activity), parts.at(-1)];
      // Most targets are idle, and a run of idle windows is one part.
      if (previous?.deltas === activity.deltas && activity.isIdle)
        parts[parts.length - 1] = { ...previous, seconds: (previous.seconds ?? 0) + seconds };
      else parts.push({ ...activity, seconds });
    }
  }
  return {
    ...last,
    startMs: first.startMs,
    seconds: windows.reduce((sum, { seconds }) => sum + seconds, 0),
    activities: Array.from(byTarget, ([target, parts]) => addActivities(last.header, target, parts)),
    waits: last.waits && addWaits(windows.flatMap(({ waits = [] }) => waits)),
  };
}

/** By counter of a plan, the index of the quantity that counts the same; -1 where there is none. */
export function quantitiesFor(
  { counters }: Plan,
  { quantities }: Pick<WindowHeader, 'quantities'>,
): number[] {
  return counters.map((counter) => {
    const key = keyOfCounter(counter);
    const named = quantities.findIndex((each) => each.key === key && each.name === counter.name);
    return named < 0 ? quantities.findIndex((each) => each.key === key) : named;
  });
}

export function gaugesOf(plan: Plan, header: Pick<WindowHeader, 'quantities'>): GaugeInfo[] {
  const sources = quantitiesFor(plan, header);
  return plan.gauges.map(({ metric: { name, help }, screen, counters }) => {
    return { name, screen, help, reads: counters.map((counter) => sources[counter] ?? -1) };
  });
}

/** Evaluates a plan's gauges from deltas. A formula that reads a total has no value unless `totals` are given. */
export function gaugeEvaluator(
  plan: Plan,
  { quantities }: WindowHeader,
): (activity: Pick<Activity, 'target' | 'deltas'>, seconds: number, totals?: Float64Array) => number[] {
  const sources = quantitiesFor(plan, { quantities });
  const [deltas, levels] = [new Float64Array(sources.length), new Float64Array(sources.length)];
  return ({ target: { scope, labels, task }, deltas: given }, seconds, totals = levels) => {
    sources.forEach((source, at) => {
      deltas[at] = Math.round((given[source] ?? UNKNOWN) / (plan.counters[at]?.scale ?? 1));
      levels[at] = quantities[source]?.kind === 'level' ? (deltas[at] ?? UNKNOWN) : UNKNOWN;
    });
    const percentOf = (time = -1): number => (deltas[time] ?? UNKNOWN) / 1e7 / seconds;
    const frame = {
      scope,
      totals,
      deltas,
      seconds,
      cpuPercent: percentOf(plan.cpuTime),
      userPercent: percentOf(plan.userTime),
      systemPercent: percentOf(plan.systemTime),
      lastCpu: task?.lastCpu ?? Number(labels.cpu),
      threadCount: task?.threadCount ?? UNKNOWN,
    };
    return plan.gauges.map((gauge) => gauge.evaluate(frame));
  };
}

/** The activities of several targets as one, such as the lives of a process that changed its name. */
export function combine(window: Window, [first, ...rest]: readonly Activity[]): Activity | undefined {
  if (!first || rest.length === 0) return first;
  const parts = [first, ...rest].map((each) => ({ ...each, seconds: secondsOf(window, each) }));
  const newest = parts.reduce((a, b) => (b.target.startMs >= a.target.startMs ? b : a));
  return addActivities(window.header, newest.target, parts);
}
