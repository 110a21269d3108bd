import type { RecordedViews, TargetLink, Value, View } from '../model.js';

/** `query` may have `scope` and `id` for a target, and `tab`, `sort` and `heat`. */
export interface ViewSource {
  readonly isLive: boolean;
  load(query: URLSearchParams): Promise<View>;
}

const PATIENCE_MS = 20_000;

export function liveSource(): ViewSource {
  // The page's own address may hold a password, which fetch refuses. A proxy may have added to its path.
  const url = new URL('view.json', location.origin + location.pathname);
  return {
    isLive: true,
    async load(query) {
      const signal = AbortSignal.timeout(PATIENCE_MS);
      const response = await fetch(`${url}?${query}`, { signal }).catch(() => {
        throw new Error('The exporter does not answer. Trying again.');
      });
      if (!response.ok) throw new Error((await response.text()).slice(0, 200));
      return response.json();
    },
  };
}

export function recordedSource({ overview, targets }: RecordedViews): ViewSource {
  const viewOf = (id: string | undefined): View | undefined =>
    id !== undefined && Object.hasOwn(targets, id) ? targets[id] : undefined;
  const valuesOf = ({ id }: TargetLink, measure: string): readonly Value[] | undefined =>
    viewOf(id)?.charts.find((chart) => chart.id === measure)?.lines[0]?.values;

  function overviewFor(query: URLSearchParams): View {
    const { table, heatmap } = overview;
    const sorted = table?.columns.find(({ id }) => id === query.get('sort'))?.id ?? table?.sorted ?? '';
    const measure = heatmap?.choices.find(({ id }) => id === query.get('heat')) ?? heatmap?.measure;
    return {
      ...overview,
      table: table && {
        ...table,
        sorted,
        rows: table.rows.map((row) => ({ ...row, history: valuesOf(row, sorted) })),
      },
      heatmap: measure &&
        heatmap && {
          ...heatmap,
          measure,
          groups: heatmap.groups.map(({ name, rows }) => ({
            name,
            rows: rows.map((row) => ({ ...row, values: valuesOf(row, measure.id) ?? [] })),
          })),
        },
    };
  }

  return {
    isLive: false,
    async load(query) {
      const view = query.has('scope') ? viewOf(query.get('id') ?? '') : overviewFor(query);
      if (!view) throw new Error('This recording has no such target.');
      return view;
    },
  };
}
