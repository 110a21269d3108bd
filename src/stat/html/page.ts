import { contentPolicy, hashSource, readAsset, renderDocument } from '../../view/document.js';
import { type Content, Html, html, shownNumber, table } from '../../view/html.js';
import { bucketsOf } from '../aggregation.js';
import { Aggregator } from '../aggregator.js';
import { type Figure, isPerCpuSecond } from '../ratios.js';
import { countAt, type StatRow } from '../rows.js';
import { type Round, Sample } from '../sample.js';
import { roundsToShow } from './tracks.js';
import { partsOf, type Replay, targetOf, viewsOf } from './views.js';

function countOf({ event }: StatRow, value: number): string {
  if (Number.isNaN(value)) return event.unsupported ? '<not supported>' : '<not counted>';
  return `${shownNumber(value * event.scale, Number.isInteger(event.scale) ? 0 : 2)} ${event.unit}`.trim();
}

function figureOf(figure: Figure): Content {
  const { value, decimals, suffix = '', unit } = figure;
  const words = isPerCpuSecond(figure) ? `${unit} of CPU time` : unit;
  return (
    value !== undefined &&
    html`<div>${shownNumber(value, decimals)}${suffix.trim()} <span class="faint">${words}</span></div>`
  );
}

/** The lines of the text report's totals. They need no script, which leaves a target's page only its own. */
function totalsOf(replay: Replay, last: Round): Html {
  const { recording } = replay;
  const period = new Aggregator(recording, replay).period(last);
  const rows = period.rows.map((row) => {
    const [enabled, running] = [countAt(period.enabled, row.at), countAt(period.running, row.at)];
    const { id } = targetOf({ bucket: row.bucket, cgroup: row.event.cgroup });
    return [
      html`<bdi class="name" data-target="${id}">${row.event.name}</bdi> <bdi class="faint">${row.bucket.name} ${row.event.cgroup}</bdi>`,
      countOf(row, countAt(period.value, row.at)),
      row.figures(period).map(figureOf),
      enabled > 0 ? `${shownNumber((100 * running) / enabled, 1)}%` : '–',
    ];
  });
  return html`<section id="totals"><h2>Totals <span class="faint">over the whole recording, ${shownNumber(period.seconds, 3)} s</span></h2>
${table(['Event', 'Count', 'Ratio', 'Time counted'], rows, 1)}</section>`;
}

/** One page that has its script, style and numbers within it, and may load nothing. */
export function renderReport(replay: Replay): string {
  const { recording, cpuOf } = replay;
  const { commandLine = recording.isCut() ? 'a recording that was cut off' : 'a stream' } = recording;
  const shown = roundsToShow(recording, bucketsOf(partsOf(replay), recording.places, cpuOf).length);
  const script = readAsset('view.js');
  // With no `<` in it, no name can end the element.
  const views = JSON.stringify(viewsOf(replay, shown)).replaceAll('<', '\\u003c');
  return renderDocument({
    title: `stat report: ${commandLine}`,
    subject: html`<code>${commandLine}</code>`,
    head: html`<meta http-equiv="Content-Security-Policy" content="${contentPolicy(`script-src ${hashSource(script)}`)}">
<script>${new Html(script)}</script>`,
    links: '',
    body: html`${totalsOf(replay, shown.last ?? { sample: new Sample(recording), seconds: 0 })}
<script id="recording" type="application/json">${new Html(views)}</script>`,
  });
}
