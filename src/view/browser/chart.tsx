import type { JSX } from 'preact';
import { useContext, useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { Chart } from '../model.js';
import { LINE_COLOURS, useIsDark, useSize } from './canvas.js';
import { formatValue, partsOf } from './format.js';
import { dataOf, optionsOf } from './plot-options.js';
import { figureOf, TimelineContext } from './timeline.js';
import { followTouches } from './touch.js';

interface Props {
  readonly chart: Chart;
  /** The colour of its first line. */
  readonly hue: number;
}

function Plot({ chart, hue }: Props): JSX.Element {
  const timeline = useContext(TimelineContext);
  const latest = useRef(timeline);
  latest.current = timeline;
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const size = useSize(box);
  const look = [useIsDark(), chart.lines.length, chart.unit, hue, size.width, size.height].join();

  useLayoutEffect(() => {
    if (!box.current || size.width === 0) return undefined;
    const options = { ...optionsOf(chart, hue, () => latest.current), ...size };
    const made = new uPlot(options, dataOf(chart, timeline.times), box.current);
    followTouches(made);
    plot.current = made;
    return () => {
      made.destroy();
      plot.current = undefined;
    };
  }, [look]);
  useLayoutEffect(
    () => plot.current?.setData(dataOf(chart, timeline.times)),
    [chart, timeline.from, timeline.to],
  );
  return <div class="plot" ref={box} role="img" aria-label={`${chart.title} over time`} />;
}

/** Its figures are those under the pointer, or else those of the time that the page covers. */
export function ChartPanel({
  chart,
  hue,
  hasLegend = chart.lines.length > 1,
}: Props & { hasLegend?: boolean }): JSX.Element {
  const { times, cursor, isLive } = useContext(TimelineContext);
  const [digits, symbol] = partsOf(chart.lines[0] && figureOf(chart.lines[0], cursor), chart.unit);
  return (
    <figure class="panel chart">
      <figcaption title={chart.help}>
        <bdi>{chart.title}</bdi>
        {!hasLegend && (
          <span class="figure">
            {digits}
            <small>{symbol}</small>
          </span>
        )}
      </figcaption>
      {hasLegend && (
        <ul class="legend">
          {chart.lines.map((line, index) => (
            <li key={index} class={`line-${(hue + index) % LINE_COLOURS}`}>
              <bdi>{line.name}</bdi> <b>{formatValue(figureOf(line, cursor), chart.unit)}</b>
            </li>
          ))}
        </ul>
      )}
      {(isLive || times.length > 1) && <Plot chart={chart} hue={hue} />}
    </figure>
  );
}
