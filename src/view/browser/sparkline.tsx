import type { JSX } from 'preact';
import { useContext } from 'preact/hooks';
import { isKnown, type Value } from '../model.js';
import { shownValues, TimelineContext } from './timeline.js';

const [WIDTH, HEIGHT] = [120, 22];

/** From zero to its own highest value. It breaks where a value is unknown. */
export function Sparkline({ values }: { values: readonly Value[] }): JSX.Element {
  const timeline = useContext(TimelineContext);
  const { times, from, to } = timeline;
  const shown = shownValues(values, timeline);
  const max = Math.max(0, ...shown.filter(isKnown)) || 1;
  const runs: [x: string, y: string][][] = [];
  shown.forEach((value, at) => {
    if (!isKnown(value)) return;
    if (!isKnown(shown[at - 1])) runs.push([]);
    const x = (((times[at] ?? 0) - from) / (to - from || 1)) * WIDTH;
    runs.at(-1)?.push([x.toFixed(1), (HEIGHT - 1 - (value / max) * (HEIGHT - 3)).toFixed(1)]);
  });
  const areas = runs.map((run) => `M${run[0]?.[0]},${HEIGHT}L${run.join('L')}V${HEIGHT}`);
  return (
    <svg class="sparkline" viewBox={`0 0 ${WIDTH} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
      <path class="area" d={areas.join('')} />
      <path d={runs.map((run) => `M${run.join('L')}h0`).join('')} />
    </svg>
  );
}
