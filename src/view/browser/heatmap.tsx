import type { JSX } from 'preact';
import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type Heatmap, isKnown } from '../model.js';
import { colourOf, useIsDark, useSize } from './canvas.js';
import { formatTime, formatValue } from './format.js';
import { change, linkTo } from './route.js';
import { figureOf, shownValues, type Timeline, TimelineContext } from './timeline.js';

type Rows = Heatmap['groups'][number]['rows'];

const HEAT_COLOURS = 5;
const ALL_ROWS_HEIGHT = 132;
/** A row that is lower than this has no name beside it. */
const NAMED_ROW_HEIGHT = 14;

/** The colour at a share of the scale, mixed from its two nearest steps. */
function heatScale(): (share: number) => string {
  const steps = Array.from({ length: HEAT_COLOURS }, (_, step) => colourOf(`heat-${step}`));
  const channel = (step: number, at: number): number =>
    Number.parseInt(steps[step]?.slice(at, at + 2) ?? '', 16);
  return (share) => {
    const place = Math.max(0, Math.min(1, share)) * (HEAT_COLOURS - 1);
    const step = Math.min(Math.floor(place), HEAT_COLOURS - 2);
    const mixed = (at: number): number =>
      channel(step, at) + (channel(step + 1, at) - channel(step, at)) * (place - step);
    return `rgb(${[1, 3, 5].map(mixed).join()})`;
  };
}

/** A cell covers the window that ended at its time. One that is unknown stays empty. */
function draw(canvas: HTMLCanvasElement, rows: Rows, max: number, { times, from, to }: Timeline): void {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = canvas.getContext('2d');
  if (!context) return;
  const colourAt = heatScale();
  const xOf = (time: number): number => Math.round(((time - from) / (to - from)) * canvas.width);
  const yOf = (row: number): number => Math.round((row * canvas.height) / rows.length);
  const gap = yOf(1) >= 6 * devicePixelRatio ? Math.round(devicePixelRatio) : 0;
  rows.forEach(({ values }, row) => {
    times.forEach((time, at) => {
      const value = values[at];
      if (!isKnown(value)) return;
      const left = xOf(times[at - 1] ?? 2 * time - (times[1] ?? time + 1));
      context.fillStyle = colourAt(value / max);
      context.fillRect(left, yOf(row), xOf(time) - left, yOf(row + 1) - yOf(row) - gap);
    });
  });
}

function Group({
  rows,
  max,
  rowHeight,
  onPoint,
}: {
  rows: Rows;
  max: number;
  rowHeight: number;
  onPoint(row?: Rows[number]): void;
}): JSX.Element {
  const timeline = useContext(TimelineContext);
  const { times, from, to } = timeline;
  const canvas = useRef<HTMLCanvasElement>(null);
  const [{ width }, isDark] = [useSize(canvas), useIsDark()];
  useLayoutEffect(() => {
    if (canvas.current) draw(canvas.current, rows, max, timeline);
  }, [rows, max, from, to, width, isDark]);

  function point({ clientX }: MouseEvent): void {
    const time =
      from + ((clientX - (canvas.current?.getBoundingClientRect().left ?? 0)) / width) * (to - from);
    const at = times.findIndex((each) => each >= time);
    timeline.setCursor(at < 0 || time < from ? undefined : at);
  }
  function leave(): void {
    timeline.setCursor(undefined);
    onPoint();
  }
  return (
    <div class="cores" style={{ minHeight: `${rows.length * rowHeight}px` }}>
      <canvas ref={canvas} />
      {rows.map((row) => (
        <a
          key={row.id}
          href={linkTo(row)}
          aria-label={row.name}
          tabIndex={rowHeight >= NAMED_ROW_HEIGHT ? 0 : -1}
          onPointerEnter={() => onPoint(row)}
          onPointerMove={point}
          onPointerLeave={leave}
        >
          {rowHeight >= NAMED_ROW_HEIGHT && row.name}
        </a>
      ))}
    </div>
  );
}

export function HeatmapPanel({
  heatmap: { title, choices, measure, groups },
}: {
  heatmap: Heatmap;
}): JSX.Element {
  const timeline = useContext(TimelineContext);
  const { from, to, cursor, isLive } = timeline;
  const [pointedId, setPointedId] = useState<string | undefined>(undefined);
  const rows = groups.flatMap((group) => group.rows);
  const largest = rows.reduce(
    (most, { values }) => Math.max(most, ...shownValues(values, timeline).filter(isKnown)),
    0,
  );
  // A core is full at one CPU for each of its threads, whatever the others do.
  const max = measure.unit === 'cores' ? Math.max(1, Math.ceil(largest - 0.2)) : largest || 1;
  const rowHeight = Math.max(2, Math.min(48, Math.floor(ALL_ROWS_HEIGHT / rows.length)));
  const pointed = rows.find(({ id }) => id === pointedId);
  return (
    <figure class={`panel heatmap ${rowHeight >= NAMED_ROW_HEIGHT ? 'named' : ''}`}>
      <figcaption>
        {title}
        <span class="pointed">
          {pointed && `${pointed.name}: ${formatValue(figureOf(pointed, cursor), measure.unit)}`}
        </span>
        <select
          aria-label="Measure of the heatmap"
          value={measure.id}
          onChange={({ currentTarget }) => change({ heat: currentTarget.value })}
        >
          {choices.map(({ id, title: name }) => (
            <option key={id} value={id}>
              {name}
            </option>
          ))}
        </select>
      </figcaption>
      {groups.map(({ name, rows: own }) => (
        <div key={name} class="socket">
          <span>{name}</span>
          <Group rows={own} max={max} rowHeight={rowHeight} onPoint={(row) => setPointedId(row?.id)} />
        </div>
      ))}
      <div class="scale">
        <span>{formatTime(from, isLive)}</span>
        <span>
          0 <i /> {formatValue(max, measure.unit)}
        </span>
        <span>{formatTime(to, isLive)}</span>
      </div>
    </figure>
  );
}
