import { groupBy } from '../../support/group-by.js';
import { shownValue, type Table } from '../../view/model.js';
import type { History } from './history.js';
import type { PlannedMeasure } from './measures.js';
import { isMadeOfCpus, isOther, type Located, targetOf } from './targets.js';
import { describe, pluralOf, tabRank } from './titles.js';

const MAX_COLUMNS = 9;

/** A tab for each scope among `targets`, with the rows of the one that `query` names. */
export function tableOf(
  history: History,
  targets: readonly Located[],
  query: URLSearchParams,
  findingOf: (target: Located) => string | undefined,
): Table | undefined {
  const rankOf = ({ scope }: Located): number => tabRank(scope) + (isMadeOfCpus(scope) ? 1 : 0);
  // A scope that has nothing but [other] says nothing that the host's charts do not.
  const scopes = [...groupBy(targets, ({ scope }) => scope).values()]
    .filter((own) => !own.every(({ series }) => isOther(series)))
    .sort(([a], [b]) => rankOf(a) - rankOf(b));
  const shown = scopes.find(([{ scope }]) => scope === query.get('tab')) ?? scopes[0];
  if (!shown) return undefined;
  // A column stays through a window in which its events had no turn.
  const hasValues = (measure: PlannedMeasure): boolean =>
    shown.some(({ window, row }) => Number.isFinite(window.value(row, measure))) ||
    history.isKept(shown[0].scope, measure);
  const columns = history.measures
    .filter(hasValues)
    .filter(({ metric }, at) => at < MAX_COLUMNS || metric.name === query.get('sort'));
  const sorted = columns.find(({ metric }) => metric.name === query.get('sort')) ?? columns[0];
  return {
    tabs: scopes.map((own) => ({ scope: own[0].scope, title: pluralOf(own[0].scope), count: own.length })),
    scope: shown[0].scope,
    columns: columns.map(describe),
    sorted: sorted?.metric.name ?? '',
    rows: shown.map((target) => ({
      ...targetOf(target),
      values: columns.map((measure) => shownValue(target.window.value(target.row, measure))),
      history: sorted && history.valuesOf(target.scope, target.series, sorted)?.map(shownValue),
      finding: findingOf(target),
    })),
  };
}
