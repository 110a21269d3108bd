import { evidenceOf } from '../../src/analysis/findings/evidence.js';
import { gaugeEvaluator } from '../../src/analysis/sum.js';
import { Recorder } from '../../src/export/live/recorder.js';
import { headerOf } from '../../src/source/local/header.js';
import { liveViewOf } from '../../src/view/live/views.js';
import { vmWithoutPmu } from './machines.js';
import { scriptedHost } from './scripted-host.js';
import { SNAPSHOT_TIME_MS, snapshotOf, statusesOf, tableOf } from './snapshots.js';

/**
 * An exporter's recorder that is given made-up snapshots under a real plan. A row's `rates` are raw counts a second, by
 * counter. Rows with equal labels are one series, and one that is left out has gone.
 */
export async function windows({ intervalMs = 10_000, files = {}, flags = {}, statuses = {}, ...given } = {}) {
  const configured = await scriptedHost({ ...vmWithoutPmu(), ...files }).configure(flags);
  const { plan = configured.plan, unlisted = {} } = given;
  const recorder = new Recorder(configured.settings.paths, 900_000, 'node-1');
  const known = new Map();
  let timeMs = SNAPSHOT_TIME_MS;
  let monotonicMs = 0;

  function tableFor(scope: string, rows, stepMs: number) {
    const states = rows.map(({ labels = {}, rates = {}, metadata }) => {
      const key = scope + JSON.stringify(labels);
      const task = labels.pid && {
        pid: Number(labels.pid),
        tid: Number(labels.pid),
        comm: labels.comm,
        startTime: 1,
        threadCount: 1,
        lastCpu: 0,
      };
      const state = known.get(key) ?? {
        series: { labels, startTimeMs: timeMs - stepMs },
        totals: {},
        task,
        metadata,
      };
      known.set(key, state);
      for (const name in rates)
        state.totals[name] = (state.totals[name] ?? 0) + (rates[name] * stepMs) / 1000;
      return state;
    });
    for (const [at, { labels, ended }] of rows.entries())
      if (ended && !rows[at].stays) known.delete(scope + JSON.stringify(labels));
    const zeros = (totals) => Object.fromEntries(Object.keys(totals).map((name) => [name, 0]));
    const filled = rows.map((row, at) => ({
      ...row,
      totals: row.isHeld ? zeros(states[at].totals) : states[at].totals,
    }));
    const series = states.map((state) => state.series);
    return {
      ...tableOf(scope, filled, plan),
      series,
      tasks: states.map(({ task }, at) => (rows[at].task ? { ...task, ...rows[at].task } : task)),
      metadata: states.map(({ metadata }) => metadata),
      ended: rows.map(({ ended = false }) => ended),
      displaced: new Set(series.filter((_, at) => rows[at].isDisplaced)),
      heldAtZero: new Set(series.filter((_, at) => rows[at].isHeld)),
    };
  }

  const snapshot = (tables, rest = {}) =>
    snapshotOf(tables, {
      plan,
      timeMs,
      monotonicMs,
      engine: 'bpf',
      statuses: statusesOf(statuses, plan),
      ...rest,
    });
  const view = (query) =>
    liveViewOf(recorder.history, new URLSearchParams(query), (scope) => ({
      labels: unlisted[scope] ?? [],
      flag: `--${scope}.max`,
    }));
  return {
    plan,
    recorder,
    /** Returns the window's end, in seconds. `jumpMs` sets the wall clock. */
    close(scopes, { stepMs = intervalMs, jumpMs = 0, ...rest } = {}) {
      recorder.begin(
        snapshot(
          Object.keys(scopes).map((scope) => tableOf(scope, [], plan)),
          rest,
        ),
      );
      timeMs += stepMs + jumpMs;
      monotonicMs += stepMs;
      const tables = Object.entries(scopes).map(([scope, rows]) => tableFor(scope, rows, stepMs));
      recorder.record(snapshot(tables, rest), intervalMs);
      return timeMs / 1000;
    },
    overview: (query = {}) => view(query),
    target: (scope: string, labels, query = {}) =>
      view({ scope, id: String(new URLSearchParams(labels)), ...query }),
  };
}

/** A row that keeps `cores` busy, and whose tasks wait for `waiting` seconds each second. */
export function busy(labels, cores: number, { waiting = 0, rates = {}, gauges = {}, ...rest } = {}) {
  return {
    labels,
    gauges: { cpu_usage_cores: cores, ...gauges },
    rates: { 'task-clock': cores * 1e9, 'cpu-wait': waiting * 1e9, 'cpu-throttled': 0, ...rates },
    ...rest,
  };
}

/** A sample of a wait. A party is a cgroup's path, or its pid, comm and cgroup. No holder is a quota. */
export function waited(waiter, holder, seconds: number) {
  const party = (given) =>
    typeof given === 'string' ? { pid: 0, cgroup: given } : { cgroup: '/', ...given };
  return { waiter: party(waiter), holder: holder && party(holder), ns: seconds * 1e9 };
}

export const valuesOf = (view, title: string) =>
  view.charts.find((chart) => chart.title === title)?.lines[0].values;

/** A window of a second with an activity for each of these processes, given as its pid and its deltas by counter. */
export function windowOfDeltas(plan, deltasByPid, more = {}) {
  const header = headerOf(snapshotOf([], { plan, engine: 'bpf' }));
  const activities = Object.entries(deltasByPid).map(([pid, raw]) => {
    const target = { id: pid, scope: 'process', labels: { pid }, parents: {}, startMs: 0 };
    const deltas = raw.map((count, at) => count * plan.counters[at].scale);
    return {
      target,
      deltas,
      gauges: gaugeEvaluator(plan, header)({ target, deltas }, 1),
      coverage: Number.NaN,
      ...more,
    };
  });
  const window = { header, startMs: 0, endMs: 1000, seconds: 1, activities, waits: undefined };
  return { window, evidence: evidenceOf(window, activities[0]) };
}
