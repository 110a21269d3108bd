import uPlot from 'uplot';
import { type Chart, isKnown, type Value } from '../model.js';
import { colourOf, LINE_COLOURS } from './canvas.js';
import { formatTick, formatTime } from './format.js';
import { zoomTo } from './route.js';
import type { Timeline } from './timeline.js';

/** uPlot scales only a whole size to the pixel ratio. */
const FONT = '11px Inter, system-ui, sans-serif';
/** At least that of a digit in this font. */
const CHARACTER_WIDTH = 7;
const LEAST_ZOOM_PIXELS = 8;
const TIME_STEPS = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 21_600, 86_400,
];

/** The first line is drawn last, and so on top. A stack has a gap wherever one of its parts is unknown. */
export function dataOf({ lines, isStacked }: Chart, times: readonly number[]): uPlot.AlignedData {
  const sumAt = (upTo: number, at: number): Value => {
    const parts = lines.map(({ values }) => values[at]);
    return parts.every(isKnown) ? parts.slice(0, upTo + 1).reduce((sum, part) => sum + part) : null;
  };
  const columns = lines.map(({ values }, line) =>
    times.map((_, at) => (isStacked ? sumAt(line, at) : (values[at] ?? null))),
  );
  return [[...times], ...columns.reverse()];
}

/** A value between two gaps has no line to lie on, and gets a dot. */
function isolatedPoints({ data }: uPlot, series: number): number[] {
  const values = Array.from(data[series] ?? [], (value) => value ?? null);
  return values.flatMap((value, at) =>
    isKnown(value) && !isKnown(values[at - 1]) && !isKnown(values[at + 1]) ? at : [],
  );
}

function seriesOf({ lines, isStacked }: Chart, hue: number): uPlot.Series[] {
  const styled = lines.map((_, line): uPlot.Series => {
    const colour = colourOf(`line-${(hue + line) % LINE_COLOURS}`);
    const fade = ({ ctx, bbox }: uPlot): CanvasGradient => {
      const gradient = ctx.createLinearGradient(0, bbox.top, 0, bbox.top + bbox.height);
      gradient.addColorStop(0, `${colour}55`);
      gradient.addColorStop(1, `${colour}08`);
      return gradient;
    };
    return {
      stroke: colour,
      width: isStacked ? 0 : 1.5,
      fill: isStacked ? colour : lines.length === 1 ? fade : undefined,
      points: { show: false, size: 5, fill: colour, filter: isolatedPoints },
    };
  });
  return [{}, ...styled.reverse()];
}

const widthOf = (labels: readonly string[]): number =>
  CHARACTER_WIDTH * Math.max(0, ...labels.map(({ length }) => length));

function axesOf({ unit }: Chart, isLive: boolean): uPlot.Axis[] {
  const common = { font: FONT, stroke: colourOf('faint'), ticks: { show: false }, gap: 4 };
  // A label that would reach past either end is left out.
  function fits(plot: uPlot, time: number, label: string): boolean {
    const middle = plot.valToPos(time, 'x', true) / uPlot.pxRatio;
    return Math.min(middle, plot.width - middle) >= widthOf([label]) / 2;
  }
  const timeOf = (time: number, step: number): string =>
    formatTime(time, isLive).slice(0, isLive && step >= 60 ? 5 : undefined);
  return [
    {
      ...common,
      size: 20,
      gap: 6,
      space: (_, _axis, from, to) =>
        isLive ? (to - from < 240 ? 64 : 44) : 12 + widthOf([to < 120 ? '0.25 s' : '10 min 30 s']),
      incrs: (_, _axis, _from, to) => TIME_STEPS.filter((step) => step >= 1 || to < 120),
      grid: { show: false },
      values: (plot, ticks, _axis, _space, step) =>
        ticks.map((time) => (fits(plot, time, timeOf(time, step)) ? timeOf(time, step) : null)),
    },
    {
      ...common,
      size: (_, labels) => Math.max(42, 12 + widthOf(labels ?? [])),
      space: 22,
      grid: { stroke: colourOf('grid'), width: 1 },
      values: (_, ticks) => ticks.map((value) => formatTick(value, unit)),
    },
  ];
}

export function optionsOf(
  chart: Chart,
  hue: number,
  timeline: () => Timeline,
): Omit<uPlot.Options, 'width' | 'height'> {
  const isShare = chart.isStacked && chart.unit === 'ratio';
  return {
    series: seriesOf(chart, hue),
    axes: axesOf(chart, timeline().isLive),
    padding: [6, 10, 0, 0],
    legend: { show: false },
    scales: {
      x: { time: false, range: () => [timeline().from, timeline().to] },
      y: {
        range: (_, min, max) =>
          isShare ? [0, 1] : uPlot.rangeNum(Math.min(0, min ?? 0), Math.max(0, max ?? 0) || 1, 0.08, true),
      },
    },
    cursor: { y: false, sync: { key: 'time' }, points: { size: 6 }, drag: { x: true, setScale: false } },
    hooks: {
      setCursor: [({ cursor }) => timeline().setCursor(cursor.idx ?? undefined)],
      setSelect: [
        (plot) => {
          const { left, width } = plot.select;
          plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
          if (width >= LEAST_ZOOM_PIXELS)
            zoomTo({ from: plot.posToVal(left, 'x'), to: plot.posToVal(left + width, 'x') });
        },
      ],
    },
  };
}
