import { Recorder } from '../../../src/export/live/recorder.js';
import { overviewOf, targetViewOf } from '../../../src/export/live/views.js';
import { vmWithoutPmu } from '../../support/machines.js';
import { scriptedHost } from '../../support/scripted-host.js';
import { SNAPSHOT_TIME_MS, snapshotOf, statusesOf, tableOf } from '../../support/snapshots.js';

/**
 * A recorder that is given made-up windows under a real plan. A row's `rates` are raw counts a second, by counter.
 * Rows with equal labels are one series, and one that is left out has gone.
 */
export async function windows({ intervalMs = 10_000, files = {}, flags = {}, statuses = {} } = {}) {
  const { plan, settings } = await scriptedHost({ ...vmWithoutPmu(), ...files }).configure(flags);
  const recorder = new Recorder(settings.paths);
  const known = new Map();
  let timeMs = SNAPSHOT_TIME_MS;

  function tableFor(scope: string, rows) {
    const states = rows.map(({ labels = {}, rates = {} }) => {
      const key = scope + JSON.stringify(labels);
      const state = known.get(key) ?? { series: { labels, startTimeMs: timeMs - intervalMs }, totals: {} };
      known.set(key, state);
      for (const name in rates)
        state.totals[name] = (state.totals[name] ?? 0) + (rates[name] * intervalMs) / 1000;
      return state;
    });
    const seriesOf = (labels) => known.get(scope + JSON.stringify(labels)).series;
    const waitsBy = rows.flatMap(({ labels, behind = [] }) =>
      behind.map(([by, ns]) => {
        const key = JSON.stringify([labels, by]);
        const state = known.get(key) ?? { series: { labels: { ...labels, ...by } }, totalNs: 0 };
        known.set(key, state);
        state.totalNs += ns;
        return { ...state, waiter: seriesOf(labels), by };
      }),
    );
    const zeros = (totals) => Object.fromEntries(Object.keys(totals).map((name) => [name, 0]));
    const filled = rows.map((row, at) => ({
      ...row,
      totals: row.isHeld ? zeros(states[at].totals) : states[at].totals,
    }));
    const series = states.map((state) => state.series);
    return {
      ...tableOf(scope, filled, plan),
      series,
      ended: rows.map(({ ended = false }) => ended),
      heldAtZero: new Set(series.filter((_, at) => rows[at].isHeld)),
      waitsBy,
    };
  }

  return {
    plan,
    recorder,
    close(scopes, { stepMs = intervalMs, ...rest } = {}) {
      timeMs += stepMs;
      const tables = Object.entries(scopes).map(([scope, rows]) => tableFor(scope, rows));
      recorder.record(
        snapshotOf(tables, { plan, timeMs, statuses: statusesOf(statuses, plan), ...rest }),
        intervalMs,
      );
    },
    overview: (query = {}) => overviewOf(recorder.history, new URLSearchParams(query)),
    target: (scope: string, labels, query = {}) =>
      targetViewOf(
        recorder.history,
        new URLSearchParams({ scope, id: String(new URLSearchParams(labels)), ...query }),
        settings.paths,
      ),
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

export const valuesOf = (view, title: string) =>
  view.charts.find((chart) => chart.title === title)?.lines[0].values;
