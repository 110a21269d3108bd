import { contains, depthOf } from '../../analysis/hierarchy.js';
import type { History } from '../../analysis/history.js';
import { secondsOf, type WindowHeader } from '../../analysis/window.js';
import { printable } from '../../support/printable.js';
import type { View } from '../model.js';
import { chartsOf, heatmapOf } from './charts.js';
import { findingsOf, findingsOfAll, neighboursIn } from './findings.js';
import { type Entry, Page } from './page.js';
import { tableOf, type Unlisted } from './table.js';
import { idOf, kindOf, linkOf } from './titles.js';

function gapsOf({ quantities, skipped }: WindowHeader): string[] {
  const missing = quantities.filter(({ unknown }) => unknown);
  const others = missing.filter(({ unknown }) => unknown?.reason !== 'no_pmu').map(({ name }) => name);
  // Only cgroups have quotas, which is no gap.
  const partly = quantities.filter(({ canonical, unknown }) => canonical === 'cpu-wait' && !unknown);
  return [
    others.length < missing.length &&
      'This host has no PMU, so there is no IPC, and no cache or branch misses.',
    others.length > 0 && `Not counted here: ${others.join(', ')}. Status says why.`,
    ...partly.map(({ name, unknownIn = {} }) => {
      const [reason] = Object.values(unknownIn);
      return reason && `${name} is not known for ${Object.keys(unknownIn).join(', ')}: ${reason.remedy}.`;
    }),
    ...new Set(
      skipped.map(
        ({ reason, cause }) => reason !== 'series_budget' && `Some targets are not counted: ${cause}.`,
      ),
    ),
  ].flatMap((note) => (note ? printable(note) : []));
}

type Content = Omit<View, 'times'>;

function overviewOf(page: Page, unlisted: Unlisted): Content {
  const host = page.entries.find(({ target }) => target.scope === 'host');
  return {
    notes: gapsOf(page.window.header),
    charts: host ? chartsOf(page, host) : [],
    heatmap: heatmapOf(page),
    table: tableOf(
      page,
      page.entries.filter((entry) => entry !== host),
      unlisted,
    ),
    analysis: findingsOfAll(page),
  };
}

function notesOn({ window }: Page, { target, activity }: Entry): string[] {
  if (activity) {
    const seconds = secondsOf(window, activity);
    return seconds < window.seconds * 0.9
      ? [`Its figures are of the ${seconds.toFixed(0)} s in which it was counted.`]
      : [];
  }
  const isOutside =
    target.startMs >= window.endMs || (target.ending?.timeMs ?? Number.POSITIVE_INFINITY) <= window.startMs;
  return [
    isOutside
      ? 'It had no series at this time. Zoom to its lines for its findings.'
      : 'It was too quiet at this time to be kept.',
  ];
}

function targetViewOf(page: Page, entry: Entry, unlisted: Unlisted): Content {
  const { target, activity } = entry;
  const parents = page.entries
    .map((each) => each.target)
    .filter((other) => contains(other, target))
    .sort((a, b) => depthOf(a) - depthOf(b));
  return {
    target: { ...linkOf(target), kind: kindOf(target.scope), parents: parents.map(linkOf) },
    notes: notesOn(page, entry),
    charts: chartsOf(page, entry),
    table: tableOf(
      page,
      page.entries.filter((other) => contains(target, other.target)),
      unlisted,
    ),
    analysis: activity && findingsOf(page, activity),
    neighbours: activity ? neighboursIn(page, activity) : [],
  };
}

/** Undefined for a target that has neither a series nor a history. */
export function liveViewOf(history: History, query: URLSearchParams, unlisted: Unlisted): View | undefined {
  const page = new Page(history, query);
  const id = new URLSearchParams(query.get('id') ?? '').toString();
  const entry = page.entries.find(
    ({ target }) => target.scope === query.get('scope') && idOf(target.labels) === id,
  );
  if (query.has('scope') && !entry) return undefined;
  const content = entry ? targetViewOf(page, entry, unlisted) : overviewOf(page, unlisted);
  return {
    ...content,
    notes: [...page.notes, ...content.notes],
    times: page.spans.map(({ endMs }) => endMs / 1000),
    range: { from: page.window.startMs / 1000, to: page.window.endMs / 1000 },
  };
}
