import { groupBy } from '../../support/group-by.js';
import { type Chart, type Heatmap, isKnown } from '../model.js';
import type { Entry, Page } from './page.js';
import { linkOf, pluralOf } from './titles.js';

/** Measures that share a chart. What `names` captures is a line's name. */
const SHARED = [
  {
    names: /^topdown_(retiring|frontend|bad_spec|backend|smt)(?:_bound|ulation|_contention)?_ratio$/,
    title: 'Top-down',
    help: "Where the pipeline's slots went",
    isStacked: true,
  },
  { names: /^memory_(read|write)_bytes_per_second$/, title: 'Memory', help: 'Bandwidth', isStacked: true },
  { names: /^power_(package|dram)_watts$/, title: 'Power', help: 'As RAPL gives it', isStacked: true },
];

/** What is never known of a target gets no chart. */
export function chartsOf(page: Page, entry: Entry): Chart[] {
  const trackOf = page.tracksOf([entry]);
  const lines = page.measures
    .map((measure) => ({
      measure: measure.shown,
      shared: SHARED.find(({ names }) => names.test(measure.shown.id)),
      line: {
        name: measure.shown.title,
        values: trackOf(entry, measure),
        overall: page.figureOf(entry, measure),
      },
    }))
    .filter(({ line }) => line.values.some(isKnown));
  return [...groupBy(lines, ({ measure, shared }) => shared?.title ?? measure.id).values()].map(
    (own): Chart => {
      const [{ shared, measure, line }] = own;
      if (!shared) return { ...measure, lines: [line] };
      const { names, ...common } = shared;
      const nameOf = (id: string): string => (names.exec(id)?.[1] ?? id).replace('_', ' ');
      return {
        ...measure,
        ...common,
        lines: own.map((each) => ({ ...each.line, name: nameOf(each.measure.id) })),
      };
    },
  );
}

/** Cores by socket, over time. */
export function heatmapOf(page: Page): Heatmap | undefined {
  const scope = (['core', 'cpu'] as const).find((each) => page.window.header.scopes.includes(each));
  const cores = page.entries
    .filter(({ target }) => target.scope === scope)
    .sort(
      ({ target: { labels: a } }, { target: { labels: b } }) =>
        Number(a.socket) - Number(b.socket) || Number(a[`${scope}`]) - Number(b[`${scope}`]),
    );
  const trackOf = page.tracksOf(cores);
  const choices = page.measures.filter((measure) =>
    cores.some((core) => trackOf(core, measure).some(isKnown)),
  );
  const measure = choices.find(({ shown }) => shown.id === page.query.get('heat')) ?? choices[0];
  if (!scope || !measure) return undefined;
  const groups = Array.from(
    groupBy(cores, ({ target }) => `Socket ${target.labels.socket}`),
    ([name, own]) => ({
      name,
      rows: own.map((core) => ({
        ...linkOf(core.target),
        values: trackOf(core, measure),
        overall: page.figureOf(core, measure),
      })),
    }),
  );
  return {
    title: pluralOf(scope),
    choices: choices.map(({ shown }) => shown),
    measure: measure.shown,
    groups,
  };
}
