import { SKIP_ADVICE } from '../../engine/explain.js';
import type { Gauge } from '../../plan/plan.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import type { ScopeTable } from '../../series/scope-table.js';
import { definitionOf } from '../../series/scopes/index.js';
import type { Labels } from '../../workloads/labels.js';
import { countSamples } from '../families.js';
import { busiestOf } from './busiest.js';
import { badge, type Content, type Html, html, table } from './html.js';
import type { Status } from './status.js';

const NAMING_LABELS = ['comm', 'group', 'cgroup', 'container', 'pod', 'container_id', 'pod_uid'];

/** Without Intl, whose tables would stay in memory for good. */
export function shownNumber(value: number, decimals = 0): string {
  if (!Number.isFinite(value)) return '–';
  return value.toFixed(decimals).replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

const code = (text: string): Html => html`<code>${text}</code>`;

/** A long name may wrap after each underscore. */
const breakable = (name: string): Content => name.split(/(?<=_)/).map((part) => html`${part}<wbr>`);

function advice(cause: string, remedy: string): Html {
  return html`${cause}<div class="remedy"><b>Remedy:</b> ${remedy}</div>`;
}

/** Events in the same state share a row, so that a host without a PMU gives its remedy once. */
export function eventsSection({ plan, statuses }: Snapshot): Html {
  const rows = new Map<string, { names: string[]; cells: Content[] }>();
  statuses.forEach((status, index) => {
    const cells = !status.available
      ? [badge('bad', status.reason), advice(status.cause, status.remedy)]
      : status.userModeOnly
        ? [
            badge('warn', 'user mode only'),
            advice('kernel mode is not counted', 'run as root, or see "hwc-exporter doctor"'),
          ]
        : [badge('good', 'counted'), ''];
    const key = JSON.stringify(status);
    const row = rows.get(key) ?? { names: [], cells };
    row.names.push(plan.counters[index]?.name ?? '');
    rows.set(key, row);
  });
  const lines = [...rows.values()].map(({ names, cells }) => [
    html`<div class="chips">${names.map((name) => [code(name), ' '])}</div>`,
    ...cells,
  ]);
  return html`<section id="events"><h2>Events</h2>${table(['Event', 'State', 'Why'], lines)}</section>`;
}

export function seriesSection(snapshot: Snapshot): Html {
  const samples = countSamples(snapshot);
  const rows = snapshot.tables.map(({ scope, ended }) => [
    html`<a href="metrics?collect[]=${scope}">${scope}</a>`,
    shownNumber(ended.filter((is) => !is).length),
    shownNumber(ended.filter((is) => is).length),
    shownNumber(samples.get(scope) ?? 0),
  ]);
  const skips = snapshot.skipped
    .filter(({ targets }) => targets > 0)
    .map(({ scope, reason, targets }) => {
      const { cause, remedy } = SKIP_ADVICE[reason];
      return html`<div class="notice warn">${advice(`${shownNumber(targets)} skipped in scope ${scope}: ${cause}`, remedy)}</div>`;
    });
  return html`<section id="series"><h2>Series</h2>
${table(['Scope', 'Live targets', 'Ended, retained', 'Series'], rows, 1)}${skips}</section>`;
}

function targetName(labels: Labels): Html {
  const naming = NAMING_LABELS.find((label) => label in labels) ?? '';
  const rest = Object.entries(labels).filter(([label]) => label !== naming && label !== 'pod_uid');
  return html`<bdi class="name">${labels[naming]}</bdi> <span class="faint">${rest.map(([label, value]) => `${label}=${value} `)}</span>`;
}

function busiestTable(snapshot: Snapshot, scopeTable: ScopeTable): Content {
  const { gauges, targets } = busiestOf(snapshot, scopeTable);
  const rows = targets.map(({ labels, cpuSeconds, gauges: values }) => [
    targetName(labels),
    ...values.map((value) => shownNumber(value, Math.abs(value) < 1000 ? 3 : 0)),
    shownNumber(cpuSeconds, 2),
  ]);
  const headings = [scopeTable.scope, ...gauges.map(({ metric }) => metric.name), 'cpu_seconds_total'];
  return rows.length > 0 && table(headings.map(breakable), rows, 1);
}

export function busiestSection({ snapshot, intervalMs }: Status): Content {
  const tables = snapshot.tables
    .filter(({ scope }) => definitionOf(scope).counts !== 'cpus')
    .map((scopeTable) => busiestTable(snapshot, scopeTable));
  return (
    tables.some(Boolean) &&
    html`<section id="busiest"><h2>Busiest targets <span class="faint">over the last window of ${intervalMs / 1000} s</span></h2>${tables}</section>`
  );
}

export function screensSection({ snapshot: { plan, statuses }, screens }: Status): Html {
  const stateOf = ({ counters }: Gauge): Html => {
    const missing = counters.filter((counter) => !statuses[counter]?.available);
    const names = missing.map((counter) => plan.counters[counter]?.name).join(', ');
    return missing.length === 0 ? badge('good', 'exported') : html`<span class="faint">needs ${names}</span>`;
  };
  const parts = screens.map(({ name, description, columns }) => {
    const gauges = plan.gauges.filter(({ screen }) => screen === name);
    const rows = gauges.map((gauge, index) => [
      html`${code(gauge.metric.name)}<div class="faint">${columns[index]?.description}</div>`,
      code(columns[index]?.formula ?? ''),
      stateOf(gauge),
    ]);
    return (
      rows.length > 0 &&
      html`<h3>${name} <span class="faint">${description}</span></h3>${table(['Metric', 'Formula', 'State'], rows)}`
    );
  });
  return html`<section id="screens"><h2>Screens</h2>${parts}</section>`;
}
