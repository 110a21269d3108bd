import { SKIP_ADVICE } from '../../engine/probe/explain.js';
import type { CounterStatus } from '../../engine/status.js';
import type { Gauge } from '../../plan/plan.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { groupBy } from '../../support/group-by.js';
import { badge, type Content, type Html, html, shownNumber, table } from '../../view/html.js';
import { countSamples } from '../families.js';
import type { Status } from './status.js';

const code = (text: string): Html => html`<code>${text}</code>`;

function advice(cause: string, remedy: string): Html {
  return html`${cause}<div class="remedy"><b>Remedy:</b> ${remedy}</div>`;
}

function stateCells(status: CounterStatus): Content[] {
  if (!status.available) return [badge('bad', status.reason), advice(status.cause, status.remedy)];
  if (!status.userModeOnly) return [badge('good', 'counted'), ''];
  const remedy = 'run as root, or see "hwc-exporter doctor"';
  return [badge('warn', 'user mode only'), advice('kernel mode is not counted', remedy)];
}

/** Events in the same state share a row, so that a host without a PMU gives its remedy once. */
export function eventsSection({ plan, statuses }: Snapshot): Html {
  const groups = groupBy([...statuses.entries()], ([, status]) => JSON.stringify(status));
  const lines = [...groups.values()].map((events) => [
    html`<div class="chips">${events.map(([index]) => [code(plan.counters[index]?.name ?? ''), ' '])}</div>`,
    ...stateCells(events[0][1]),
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
