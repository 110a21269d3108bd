import 'uplot/dist/uPlot.min.css';
import './style/colours.css';
import './style/page.css';
import './style/view.css';
import './style/status.css';
import './style/charts.css';
import './style/table.css';
import './style/analysis.css';
import { render } from 'preact';
import { App } from './app.js';
import { recordedSource } from './recorded-source.js';
import { liveSource } from './sources.js';

// This runs before the body is parsed, so that the status does not flash by.
document.documentElement.dataset.shows = 'view';

addEventListener('DOMContentLoaded', () => {
  const [root, recording] = ['view', 'recording'].map((id) => document.getElementById(id));
  const source = recording ? recordedSource(JSON.parse(recording.textContent ?? '')) : liveSource;
  if (root) render(<App source={source} />, root);
});
