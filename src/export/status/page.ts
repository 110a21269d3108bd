import { hostname } from 'node:os';
import { packageVersion } from '../../support/package.js';
import { contentPolicy, renderDocument } from '../../view/document.js';
import { type Content, type Html, html, shownNumber, type Tone } from '../../view/html.js';
import { countSamples } from '../families.js';
import { busiestSection } from './busiest.js';
import { eventsSection, screensSection, seriesSection } from './sections.js';
import type { Status } from './status.js';

/** The page loads its own script and data and nothing else, and the browser is told to hold it to that. */
export function pageHeaders(): Record<string, string> {
  return {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': contentPolicy("script-src 'self'", "connect-src 'self'"),
    'Cache-Control': 'no-store',
  };
}

function shownTime(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}

function card(title: string, value: string, detail: string, tone?: Tone): Html {
  return html`<div class="card"><dt class="faint">${title}</dt><dd class="value ${tone}">${value}</dd><dd class="faint">${detail}</dd></div>`;
}

function cards(status: Status): Html {
  const { snapshot, stats } = status;
  const { engine, statuses, health, readSeconds } = snapshot;
  const counted = statuses.filter(({ available }) => available).length;
  const series = [...countSamples(snapshot).values()].reduce((sum, count) => sum + count, 0);
  const loaded = shownTime(stats.loadedMs);
  return html`<dl class="cards">
${card('Engine', engine, `${shownNumber(health.descriptors)} of ${shownNumber(health.descriptorBudget)} descriptors`)}
${card('Events', `${counted} of ${statuses.length}`, 'are counted', counted === statuses.length ? 'good' : 'warn')}
${card('Series', shownNumber(series), `read in ${shownNumber(readSeconds * 1000, 1)} ms`)}
${stats.reloadFault === undefined ? card('Configuration', 'loaded', loaded, 'good') : card('Configuration', 'outdated', loaded, 'bad')}
${status.outputs.map(({ title, state, detail, tone }) => card(title, state, detail, tone))}
</dl>`;
}

function notices({ stats, outputs }: Status): Content {
  return [
    // The error can quote a line of a file, which is for the log's readers only.
    stats.reloadFault !== undefined &&
      html`<div class="notice bad"><b>The last reload failed.</b> The old configuration stays in use; the log says why.</div>`,
    outputs.map(
      ({ fault }) =>
        fault !== undefined && html`<div class="notice bad"><b>${fault.subject}:</b> ${fault.cause}</div>`,
    ),
  ];
}

/** The status is in the page itself. Its script adds the live view, and moves the status to a tab. */
export function renderPage(status: Status): string {
  const { snapshot } = status;
  return renderDocument({
    title: `hwc-exporter on ${hostname()}`,
    subject: `${packageVersion()} on ${hostname()}`,
    head: html`<script src="view.js"></script>`,
    links: html`<a class="scripted to-view" href="#/">Live</a><a class="scripted to-status" href="#status">Status</a><a href="metrics">Metrics</a><a href="-/healthy">Health</a>`,
    body: html`${notices(status)}<div id="status">
<h2>Status <span class="faint">at ${shownTime(snapshot.timeMs)}</span></h2>
${cards(status)}
${eventsSection(snapshot)}
${busiestSection(status)}
${seriesSection(snapshot)}
${screensSection(status)}
</div>`,
  });
}
