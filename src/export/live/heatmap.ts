import type { Scope } from '../../series/scopes/index.js';
import { groupBy } from '../../support/group-by.js';
import { type Heatmap, shownValue } from '../../view/model.js';
import type { History } from './history.js';
import { liveIn, targetOf } from './targets.js';
import { describe, pluralOf } from './titles.js';

const SCOPES: readonly Scope[] = ['core', 'cpu'];

/** Cores by socket, over time. `wanted` is the id of a measure. */
export function heatmapOf(history: History, wanted: string | null): Heatmap | undefined {
  const scope = SCOPES.find((each) => history.scopes.has(each));
  if (!scope) return undefined;
  const cores = liveIn(history, scope).sort(
    ({ series: { labels: a } }, { series: { labels: b } }) =>
      Number(a.socket) - Number(b.socket) || Number(a[scope]) - Number(b[scope]),
  );
  const choices = history.measures.filter((measure) => history.isKept(scope, measure));
  const measure = choices.find(({ metric }) => metric.name === wanted) ?? choices[0];
  if (!measure) return undefined;
  const groups = [...groupBy(cores, ({ series }) => `Socket ${series.labels.socket}`)].map(([name, own]) => ({
    name,
    rows: own.map((core) => ({
      ...targetOf(core),
      values: history.valuesOf(scope, core.series, measure)?.map(shownValue) ?? [],
    })),
  }));
  return { title: pluralOf(scope), choices: choices.map(describe), measure: describe(measure), groups };
}
