import { isKnown, type Line, type Range, type RecordedViews, type TargetLink, type View } from '../model.js';
import type { ViewSource } from './sources.js';
import { zoomOf } from './timeline.js';

/** Says which time a view's figures cover, and gives a line its figure for that time. */
interface Coverage {
  readonly range: Range;
  over(line: Line): Line;
}

/** A zoom covers the intervals that end within it, or else the one that it lies in. */
function coverageOf(times: readonly number[], query: URLSearchParams): Coverage {
  const zoom = zoomOf(times, query, 0);
  if (!zoom) return { range: { from: 0, to: times.at(-1) ?? 0 }, over: (line) => line };
  const startOf = (at: number): number => times[at - 1] ?? 0;
  const first = times.findIndex((end) => end > zoom.from);
  const last = Math.max(
    first,
    times.findLastIndex((end) => end <= zoom.to),
  );
  return {
    range: { from: startOf(first), to: startOf(last + 1) },
    over(line) {
      // A rate or a ratio over several intervals is the sum of what was divided, over the sum of the divisors.
      let [dividends, divisors] = [0, 0];
      for (let at = first; at <= last; at++) {
        const [value, divisor] = [line.values[at], line.divisors?.[at] ?? startOf(at + 1) - startOf(at)];
        if (!isKnown(value)) continue;
        dividends += value * divisor;
        divisors += divisor;
      }
      return { ...line, overall: divisors > 0 ? dividends / divisors : null };
    },
  };
}

/** Does for a report what the exporter does for the live view. */
export function recordedSource({ overview, targets }: RecordedViews): ViewSource {
  const viewOf = (id: string | undefined): View | undefined =>
    id !== undefined && Object.hasOwn(targets, id) ? targets[id] : undefined;

  function shown({ table, heatmap, ...view }: View, query: URLSearchParams): View {
    const { range, over } = coverageOf(view.times, query);
    const lineOf = ({ id }: TargetLink, measure: string): Line =>
      over(viewOf(id)?.charts.find((chart) => chart.id === measure)?.lines[0] ?? { name: '', values: [] });
    const sorted = table?.columns.find(({ id }) => id === query.get('sort'))?.id ?? table?.sorted ?? '';
    const measure = heatmap?.choices.find(({ id }) => id === query.get('heat')) ?? heatmap?.measure;
    const words = (query.get('find') ?? '').toLowerCase().split(/\s+/);
    const isFound = ({ name, detail }: TargetLink): boolean =>
      words.every((word) => `${detail}/${name}`.toLowerCase().includes(word));
    return {
      ...view,
      range,
      charts: view.charts.map((chart) => ({ ...chart, lines: chart.lines.map(over) })),
      table: table && {
        ...table,
        sorted,
        rows: table.rows.filter(isFound).map((row) => ({
          ...row,
          values: table.columns.map(({ id }) => lineOf(row, id).overall ?? null),
          history: lineOf(row, sorted).values,
        })),
      },
      heatmap: measure &&
        heatmap && {
          ...heatmap,
          measure,
          groups: heatmap.groups.map(({ name, rows }) => ({
            name,
            rows: rows.map((row) => ({ ...row, ...lineOf(row, measure.id), name: row.name })),
          })),
        },
    };
  }

  return {
    isLive: false,
    async load(query) {
      const view = query.has('scope') ? viewOf(query.get('id') ?? '') : overview;
      return view ? { view: shown(view, query) } : { fault: 'This recording has no such target.' };
    },
  };
}
