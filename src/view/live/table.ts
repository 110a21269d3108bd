import { isOther, madeOf } from '../../analysis/hierarchy.js';
import type { Labels, Scope } from '../../analysis/window.js';
import { groupBy } from '../../support/group-by.js';
import { isKnown, type Table } from '../model.js';
import type { Entry, Page } from './page.js';
import { linkOf, nameOf, pluralOf, tabRank } from './titles.js';

const MAX_COLUMNS = 9;
/** So many rows get a history: the first by the sorted column, and those that ran the most at any time. */
const WITH_HISTORY = { first: 30, busiest: 15 };
const NAMED_WITHOUT_SERIES = 3;

/** The live targets that a scope's budget leaves out, and the flag that sets that budget. */
export type Unlisted = (scope: Scope) => { readonly labels: readonly Labels[]; readonly flag: string };

const wordsIn = ({ query }: Page): string[] =>
  (query.get('find') ?? '').toLowerCase().split(/\s+/).filter(Boolean);

function isFound(words: readonly string[], scope: Scope, labels: Labels, finding = ''): boolean {
  const { name, detail } = words.length > 0 ? nameOf(scope, labels) : { name: '', detail: '' };
  return words.every((word) => `${detail}/${name} ${finding}`.toLowerCase().includes(word));
}

function notesOnSearch(page: Page, unlisted: Unlisted): string[] {
  const { scopes } = page.window.header;
  const overBudget = scopes.flatMap((scope) => {
    const { labels, flag } = unlisted(scope);
    const found = labels.filter((each) => isFound(wordsIn(page), scope, each));
    const names = found.slice(0, NAMED_WITHOUT_SERIES).map((each) => nameOf(scope, each));
    const some = names.map(({ name, detail }) => (detail ? `${name} (${detail})` : name)).join(', ');
    if (found.length === 0) return [];
    return `${pluralOf(scope)} that match but have no series: ${found.length}, such as ${some}. Raise ${flag} to give them one.`;
  });
  const processes = scopes.includes('process') ? '--process.match' : 'adding process to --scope';
  return [
    ...overBudget,
    `Only what has a series is listed. Cgroups are chosen by --cgroup.match, and processes by ${processes}.`,
  ];
}

/** A tab for each scope among `entries`, with the rows of the one that the query names. A search covers them all. */
export function tableOf(page: Page, entries: readonly Entry[], unlisted: Unlisted): Table | undefined {
  const { query, measures, history } = page;
  const findings = new Map(
    page.troubled.map(({ activity, findings: [first] }) => [activity.target, first.title]),
  );
  const rankOf = ({ target: { scope } }: Entry): number =>
    tabRank(scope) + (madeOf(scope) === 'cpus' ? 1 : 0);
  const words = wordsIn(page);
  // A scope that has nothing but [other] says nothing that the host's charts do not.
  const tabs = [...groupBy(entries, ({ target }) => target.scope).values()]
    .filter((own) => !own.every(({ target }) => isOther(target)))
    .sort(([a], [b]) => rankOf(a) - rankOf(b))
    .map((all) => {
      const found = all.filter(({ target }) =>
        isFound(words, target.scope, target.labels, findings.get(target)),
      );
      return { scope: all[0].target.scope, all, found };
    });
  const asked = tabs.filter(({ scope }) => scope === query.get('tab'));
  const shown = [...asked, ...tabs].find(({ found }) => found.length > 0) ?? asked[0] ?? tabs[0];
  if (!shown) return undefined;

  const cpuSeconds = history.cpuSeconds();
  const first = (count: number, weightOf: (entry: Entry) => number): Entry[] =>
    shown.found.toSorted((a, b) => weightOf(b) - weightOf(a)).slice(0, count);
  const ranking = measures.find((measure) => measure.shown.id === query.get('sort')) ?? measures[0];
  const tracked = new Set([
    ...first(WITH_HISTORY.first, (entry) => ranking?.read(page.window, entry.activity) || 0),
    ...first(WITH_HISTORY.busiest, ({ target }) => cpuSeconds.get(target) ?? 0),
  ]);
  const trackOf = page.tracksOf([...tracked]);
  // A column stays through a window in which its events had no turn.
  const columns = measures
    .filter(
      (measure) =>
        shown.all.some((entry) => isKnown(page.figureOf(entry, measure))) ||
        [...tracked].some((entry) => trackOf(entry, measure).some(isKnown)),
    )
    .filter((measure, at) => at < MAX_COLUMNS || measure === ranking);
  const sorted = columns.find((measure) => measure === ranking) ?? columns[0];
  return {
    tabs: tabs.map(({ scope, found }) => ({ scope, title: pluralOf(scope), count: found.length })),
    scope: shown.scope,
    columns: columns.map((measure) => measure.shown),
    sorted: sorted?.shown.id ?? '',
    rows: shown.found.map((entry) => ({
      ...linkOf(entry.target),
      values: columns.map((measure) => page.figureOf(entry, measure)),
      history: sorted && tracked.has(entry) ? trackOf(entry, sorted) : undefined,
      finding: findings.get(entry.target),
    })),
    notes: words.length > 0 ? notesOnSearch(page, unlisted) : [],
  };
}
