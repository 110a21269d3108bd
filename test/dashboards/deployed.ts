import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { DASHBOARD_NAMES } from '../../deploy/grafana/src/links.js';

// These read the committed files, which are what users load.

const pathOf = (file: string) => fileURLToPath(new URL(`../../${file}`, import.meta.url));
const read = (file: string) => readFileSync(pathOf(file), 'utf8');

export const MANUAL = read('docs/dashboards.md');

export const CHART_SCOPES: string[] = parse(read('deploy/helm/values.yaml')).config.scope;

/** What the chart turns on for those scopes, which a test of the chart checks. */
export const CHART_HISTOGRAMS = ['host', 'workload'];

export const DASHBOARDS = DASHBOARD_NAMES.map((name) => {
  const json = JSON.parse(read(`deploy/grafana/${name}.json`));
  const panels = json.panels.filter(({ type }) => type !== 'row');
  return { name, json, panels, variables: json.templating.list };
});

export const RULE_FILES = ['recording-rules', 'alerts'].map((name) =>
  pathOf(`deploy/prometheus/${name}.yaml`),
);
export const RULE_GROUPS = RULE_FILES.flatMap((file) => parse(readFileSync(file, 'utf8')).groups);
export const RULES = RULE_GROUPS.flatMap(({ rules }) => rules);
export const ALERTS = RULES.filter(({ alert }) => alert);

/** The exporter's metrics that an expression reads. */
export function metricsIn(expression: string) {
  return [...new Set(expression.match(/(?<![\w:])(?:hwc|process)_\w+/g))];
}

export const needsPmu = (metric: string) =>
  /cycles|instructions|cache|branch|topdown|coverage|memory_(?:read|write)|power/.test(metric);
