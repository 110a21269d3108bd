import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { packageVersion } from '../../support/version.js';
import { countSamples } from '../families.js';
import { busiestSection } from './busiest.js';
import { type Content, Html, html, shownNumber, type Tone } from './html.js';
import { eventsSection, screensSection, seriesSection } from './sections.js';
import type { Status } from './status.js';
import { STYLE } from './style.js';

const STYLE_HASH = createHash('sha256').update(STYLE).digest('base64');

/** The page has no script and loads nothing, and the browser is told to hold it to that. */
export const PAGE_HEADERS = {
  'Content-Type': 'text/html; charset=utf-8',
  'Content-Security-Policy': `default-src 'none'; style-src 'sha256-${STYLE_HASH}'; img-src data:; base-uri 'none'`,
  'Cache-Control': 'no-store',
};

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

export function renderPage(status: Status): string {
  const { snapshot } = status;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>hwc-exporter on ${hostname()}</title>
<style>${new Html(STYLE)}</style>
</head>
<body>
<header>
<h1>hwc-exporter <span class="faint">${packageVersion()} on ${hostname()}, at ${shownTime(snapshot.timeMs)}</span></h1>
<nav><a href="metrics">Metrics</a><a href="-/healthy">Health</a></nav>
</header>
<main>
${cards(status)}${notices(status)}
${eventsSection(snapshot)}
${busiestSection(status)}
${seriesSection(snapshot)}
${screensSection(status)}
</main>
</body>
</html>
`.markup;
}
