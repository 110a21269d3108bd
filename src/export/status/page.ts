import { packageVersion } from '../../support/package.js';
import { contentPolicy, renderDocument } from '../../view/document.js';
import { type Content, type Html, html, shownNumber, type Tone } from '../../view/html.js';
import { countSamples } from '../families.js';
import { busiestSection } from './busiest.js';
import type { ReloadState } from './reload-state.js';
import { eventsSection, screensSection, seriesSection } from './sections.js';
import type { Notices, Status } from './status.js';

const MOST_PLACES = 5;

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

function configurationCard({ reload, stats }: Status): Html {
  const [state, tone]: [string, Tone] = reload.hasFailed
    ? ['outdated', 'bad']
    : reload.awaitingRestart.length > 0
      ? ['needs a restart', 'warn']
      : ['loaded', 'good'];
  return card('Configuration', state, shownTime(stats.loadedMs), tone);
}

function cards(status: Status): Html {
  const { snapshot } = status;
  const { engine, statuses, health, readSeconds } = snapshot;
  const counted = statuses.filter(({ available }) => available).length;
  const series = [...countSamples(snapshot).values()].reduce((sum, count) => sum + count, 0);
  return html`<dl id="cards" class="cards">
${card('Engine', engine, `${shownNumber(health.descriptors)} of ${shownNumber(health.descriptorBudget)} descriptors`)}
${card('Events', `${counted} of ${statuses.length}`, 'are counted', counted === statuses.length ? 'good' : 'warn')}
${card('Series', shownNumber(series), `read in ${shownNumber(readSeconds * 1000, 1)} ms`)}
${configurationCard(status)}
${status.outputs.map(({ title, state, detail, tone }) => card(title, state, detail, tone))}
</dl>`;
}

function reloadNotice(reload: ReloadState): Content {
  if (!reload.hasFailed) {
    return reload.awaitingRestart.map(
      (key) =>
        html`<div class="notice warn"><b>The change to <code>${key}</code> needs a restart.</b> The rest of the configuration is loaded.</div>`,
    );
  }
  const places = [...new Set(reload.places.map(String))];
  const more = places.length - MOST_PLACES;
  return html`<div class="notice bad"><b>The last reload failed${reload.needsRestart && ': its change needs a restart'}.</b>
The old configuration stays in use. The log has the full error.
${places.slice(0, MOST_PLACES).map((place) => html`<div><code>${place}</code></div>`)}${more > 0 && `and ${more} more`}</div>`;
}

function noticesOf({ reload, outputs }: Notices): Html {
  const faults = outputs.map(
    ({ fault }) => fault && html`<div class="notice bad"><b>${fault.subject}:</b> ${fault.cause}</div>`,
  );
  return html`<div id="notices" aria-live="polite">${reloadNotice(reload)}${faults}</div>`;
}

export const renderNotices = (notices: Notices): string => noticesOf(notices).markup;

/** The status is in the page itself. Its script adds the live view, moves the status to a tab, and renews each part by its id. */
export function renderPage(status: Status, hostName: string): string {
  const { snapshot } = status;
  return renderDocument({
    title: `hwc-exporter on ${hostName}`,
    subject: `${packageVersion()} on ${hostName}`,
    head: html`<script src="view.js"></script>`,
    links: html`<a class="scripted to-view" href="#/">Live</a><a class="scripted to-status" href="#status">Status</a><a href="metrics">Metrics</a><a href="-/healthy">Health</a>`,
    body: html`${noticesOf(status)}<div id="status">
<h2 id="status-time">Status <span class="faint">at ${shownTime(snapshot.timeMs)}</span></h2>
${cards(status)}
${eventsSection(snapshot)}
${busiestSection(status)}
${seriesSection(snapshot)}
${screensSection(status)}
</div>`,
  });
}
