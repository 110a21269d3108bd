import { expect } from 'vitest';
import { DASHBOARDS } from '../../dashboards/deployed.js';
import type { PrometheusApi } from '../support/prometheus-api.js';

/** What a reader has chosen in Grafana. */
export interface View {
  /** A variable with many values that is left out is "All", and the cache level is the first on offer. */
  variables: Record<string, string>;
  endSeconds: number;
  rangeSeconds: number;
  rateSeconds: number;
}

/** Asks Prometheus what Grafana would ask for a dashboard. */
export function openDashboard(api: PrometheusApi, name: string, view: View) {
  const { json, panels, variables } = DASHBOARDS.find((dashboard) => dashboard.name === name);
  const { endSeconds: end, rangeSeconds, rateSeconds } = view;
  const start = end - rangeSeconds;
  const step = rateSeconds / 4;
  const values = {
    ...Object.fromEntries(variables.map((variable) => [variable.name, variable.allValue])),
    ...view.variables,
    __range: `${rangeSeconds}s`,
    __rate_interval: `${rateSeconds}s`,
  };
  const interpolated = (text: string) =>
    text.replace(
      /\$([a-z_]+)/g,
      (_, variable) => values[variable] ?? expect.fail(`$${variable} has no value`),
    );

  async function run({ expr, instant }) {
    if (expr.includes('$cache_level')) values.cache_level ??= (await optionsOf('cache_level'))[0] ?? '';
    const query = interpolated(expr);
    const { result } = instant
      ? await api('query', { query, time: end })
      : await api('query_range', { query, start, end, step });
    return result.map(({ metric, value, values: points = [value] }) => ({
      labels: metric,
      times: points.map(([seconds]) => seconds * 1000),
      values: points.map(([, number]) => Number(number)),
    }));
  }

  async function optionsOf(variable: string): Promise<string[]> {
    const { query, regex } = variables.find((each) => each.name === variable);
    const [, expr] = /^query_result\((.+)\)$/.exec(query) ?? [];
    if (expr) {
      const { result } = await api('query', { query: interpolated(expr), time: end });
      const texts = result.map(
        ({ metric }) => `{${Object.entries(metric).map(([name, value]) => `${name}="${value}"`)}}`,
      );
      return texts.map((text) => new RegExp(regex.slice(1, -1)).exec(text)[1]).sort();
    }
    const [, series, label] = /^label_values\((.+), (\w+)\)$/.exec(interpolated(query));
    return api(`label/${label}/values`, { 'match[]': series, start, end });
  }

  return {
    optionsOf,

    /** The panels, with the series that each of their queries gives. */
    async answers() {
      const answered = structuredClone(json.panels);
      for (const target of answered.flatMap(({ targets = [] }) => targets)) target.series = await run(target);
      return { panels: answered, startMs: start * 1000, endMs: end * 1000, stepMs: step * 1000 };
    },

    /** The last value of each series of one of a panel's queries, by the value of a label. */
    async latest(title: string, label = '', index = 0) {
      const series = await run(panels.find((panel) => panel.title === title).targets[index]);
      return Object.fromEntries(series.map(({ labels, values }) => [labels[label] ?? '', values.at(-1)]));
    },

    /** Every variable but the cluster has options, and every wanted query gives finite numbers with the labels of its legend. */
    async expectData(isWanted = (_expression: string) => true) {
      const needed = variables.filter((each) => each.type === 'query' && each.name !== 'cluster');
      for (const variable of needed.filter(({ query }) => isWanted(query))) {
        expect(await optionsOf(variable.name), `${name}: $${variable.name}`).not.toEqual([]);
      }
      for (const { title, targets } of panels) {
        for (const target of targets.filter(({ expr }) => isWanted(expr))) {
          const where = `${name}: ${title}: ${target.refId}`;
          const series = await run(target);
          expect(series, where).not.toEqual([]);
          const legend = Array.from(target.legendFormat?.matchAll(/{{(\w+)}}/g) ?? [], ([, label]) => label);
          for (const { labels, values } of series) {
            expect(values.every(Number.isFinite), where).toBe(true);
            expect(Object.keys(labels), where).toEqual(expect.arrayContaining(legend));
          }
        }
      }
    },
  };
}

export type Dashboard = ReturnType<typeof openDashboard>;
