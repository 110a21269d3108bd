import { groupBy } from '../../support/group-by.js';
import { type Chart, isKnown, shownValue, type Value } from '../../view/model.js';
import type { History } from './history.js';
import type { PlannedMeasure } from './measures.js';
import type { Located } from './targets.js';
import { describe } from './titles.js';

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

/** A series that is not, or only in part, in the history still has its last window. */
function valuesOf(history: History, subject: Subject, measure: PlannedMeasure): Value[] {
  const kept = history.valuesOf(subject.scope, subject.series, measure);
  if (kept) return kept.map(shownValue);
  const latest = shownValue(subject.window?.value(subject.row ?? -1, measure));
  return history.times().map((_, at, times) => (at === times.length - 1 ? latest : null));
}

export type Subject = Pick<Located, 'scope' | 'series'> & Partial<Located>;

/** What is never known of a target gets no chart. */
export function chartsOf(history: History, subject: Subject): Chart[] {
  const lines = history.measures
    .map((measure) => ({
      ...describe(measure),
      shared: SHARED.find(({ names }) => names.test(measure.metric.name)),
      values: valuesOf(history, subject, measure),
    }))
    .filter(({ values }) => values.some(isKnown));
  return [...groupBy(lines, ({ id, shared }) => shared?.title ?? id).values()].map((own): Chart => {
    const [{ shared, values, ...measure }] = own;
    if (!shared) return { ...measure, lines: [{ name: measure.title, values }] };
    const { names, ...common } = shared;
    const nameOf = (id: string): string => (names.exec(id)?.[1] ?? id).replace('_', ' ');
    return {
      ...measure,
      ...common,
      lines: own.map((line) => ({ name: nameOf(line.id), values: line.values })),
    };
  });
}
