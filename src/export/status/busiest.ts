import type { Snapshot } from '../../sampler/snapshot.js';
import type { ScopeTable } from '../../series/scope-table.js';
import { definitionOf } from '../../series/scopes/index.js';
import { type Content, type Html, html, shownNumber, table } from '../../view/html.js';
import type { Labels } from '../../workloads/labels.js';
import type { Status } from './status.js';

const NAMING_LABELS = ['comm', 'group', 'cgroup', 'container', 'pod', 'container_id', 'pod_uid'];
const CPU_USAGE = 'cpu_usage_cores';
const MAX_TARGETS = 10;
const MAX_GAUGES = 5;

/** A long name may wrap after each underscore. */
const breakable = (name: string): Content => name.split(/(?<=_)/).map((part) => html`${part}<wbr>`);

const shownGauge = (value: number): string => shownNumber(value, Math.abs(value) < 1000 ? 3 : 0);

function targetName(labels: Labels): Html {
  const naming = NAMING_LABELS.find((label) => label in labels) ?? '';
  const rest = Object.entries(labels).filter(([label]) => label !== naming && label !== 'pod_uid');
  return html`<bdi class="name">${labels[naming]}</bdi> <span class="faint">${rest.map(([label, value]) => `${label}=${value} `)}</span>`;
}

/** The live targets with the most CPU usage in the last window, and then with the most CPU time. */
function busiestTable({ plan }: Snapshot, { scope, series, ended, gauges, totals }: ScopeTable): Content {
  const gaugeAt = (row: number, gauge: number): number =>
    gauges[row * plan.gauges.length + gauge] ?? Number.NaN;
  const secondsAt = (row: number): number =>
    (totals[row * plan.counters.length + plan.cpuTime] ?? Number.NaN) / 1e9;
  const usage = plan.gauges.findIndex(({ metric }) => metric.name === CPU_USAGE);
  const usageAt = (row: number): number => (usage < 0 ? 0 : gaugeAt(row, usage) || 0);

  const rows = [...series.entries()]
    .filter(([row]) => !ended[row])
    .sort(([a], [b]) => usageAt(b) - usageAt(a) || (secondsAt(b) || 0) - (secondsAt(a) || 0))
    .slice(0, MAX_TARGETS);
  // Gauges that have a value for one of the targets are shown, CPU usage first.
  const shown = [...plan.gauges.entries()]
    .filter(([gauge]) => rows.some(([row]) => Number.isFinite(gaugeAt(row, gauge))))
    .sort(([a], [b]) => Number(b === usage) - Number(a === usage))
    .slice(0, MAX_GAUGES);
  const cells = rows.map(([row, { labels }]) => [
    targetName(labels),
    ...shown.map(([gauge]) => shownGauge(gaugeAt(row, gauge))),
    shownNumber(secondsAt(row), 2),
  ]);
  const headings = [scope, ...shown.map(([, { metric }]) => metric.name), 'cpu_seconds_total'];
  return rows.length > 0 && table(headings.map(breakable), cells, 1);
}

export function busiestSection({ snapshot, intervalMs }: Status): Content {
  const tables = snapshot.tables
    .filter(({ scope }) => definitionOf(scope).counts !== 'cpus')
    .map((scopeTable) => busiestTable(snapshot, scopeTable));
  const heading = html`<h2>Busiest targets <span class="faint">over the last window of ${intervalMs / 1000} s</span></h2>`;
  return html`<section id="busiest">${tables.some(Boolean) && heading}${tables}</section>`;
}
