import { contentPolicy, hashSource, readAsset, renderDocument } from '../../view/document.js';
import { type Content, Html, html, shownNumber, table } from '../../view/html.js';
import { Aggregator } from '../aggregator.js';
import type { Figure } from '../ratios.js';
import { rowsOf, type StatRow } from '../rows.js';
import { type Replay, viewsOf } from './views.js';

function countOf({ event, value }: StatRow): string {
  if (value === undefined) return event.unsupported ? '<not supported>' : '<not counted>';
  return `${shownNumber(value * event.scale, Number.isInteger(event.scale) ? 0 : 2)} ${event.unit}`.trim();
}

const figureOf = ({ value, decimals, suffix = '', unit }: Figure): Content =>
  value !== undefined &&
  html`<div>${shownNumber(value, decimals)}${suffix.trim()} <span class="faint">${unit}</span></div>`;

/** The lines of the text report's totals. They need no script. */
function totalsOf({ recording, aggregation, cpuOf, scaled }: Replay): Html {
  const { sample = [], seconds = 0 } = recording.rounds.at(-1) ?? {};
  const counts = new Aggregator(recording, aggregation, cpuOf, scaled).counts(sample);
  const rows = rowsOf({ counts, totals: () => counts, onCpus: false, seconds }, []).map((row) => [
    html`<bdi class="name">${row.event.name}</bdi> <bdi class="faint">${row.bucket.name} ${row.event.cgroup}</bdi>`,
    countOf(row),
    row.figures.map(figureOf),
    row.enabled > 0 ? `${shownNumber((100 * row.running) / row.enabled, 1)}%` : '–',
  ]);
  return html`<section id="totals"><h2>Totals <span class="faint">over ${shownNumber(seconds, 3)} s</span></h2>
${table(['Event', 'Count', 'Ratio', 'Time counted'], rows, 1)}</section>`;
}

/** One page that has its script, style and numbers within it, and may load nothing. */
export function renderReport(replay: Replay): string {
  const { commandLine = 'a stream' } = replay.recording;
  const script = readAsset('view.js');
  // With no `<` in it, no name can end the element.
  const views = JSON.stringify(viewsOf(replay)).replaceAll('<', '\\u003c');
  return renderDocument({
    title: `stat report: ${commandLine}`,
    subject: html`<code>${commandLine}</code>`,
    head: html`<meta http-equiv="Content-Security-Policy" content="${contentPolicy(`script-src ${hashSource(script)}`)}">
<script>${new Html(script)}</script>`,
    links: '',
    body: html`${totalsOf(replay)}
<script id="recording" type="application/json">${new Html(views)}</script>`,
  });
}
