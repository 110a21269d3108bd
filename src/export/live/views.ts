import { SKIP_ADVICE } from '../../engine/probe/explain.js';
import type { HostPaths } from '../../host/paths.js';
import type { Snapshot } from '../../sampler/snapshot.js';
import { SCOPES } from '../../series/scopes/index.js';
import { printable } from '../../support/printable.js';
import type { View } from '../../view/model.js';
import { Analyst } from './analyst.js';
import { chartsOf, type Subject } from './charts.js';
import { heatmapOf } from './heatmap.js';
import type { History } from './history.js';
import { MAX_MEASURES } from './measures.js';
import { neighboursOf } from './neighbours.js';
import { relativesOf } from './relatives.js';
import { tableOf } from './table.js';
import { idOf, liveIn, liveRows, targetOf } from './targets.js';
import { kindOf } from './titles.js';

function gapsOf({ plan, statuses, skipped, unknownTimes = [] }: Snapshot): string[] {
  const missing = statuses.flatMap((status, at) =>
    status.available ? [] : { ...status, name: plan.counters[at]?.name },
  );
  const others = missing.filter(({ reason }) => reason !== 'no_pmu').map(({ name }) => name);
  const skips = skipped.filter(({ targets, reason }) => targets > 0 && reason !== 'series_budget');
  return [
    others.length < missing.length &&
      'This host has no PMU, so there is no IPC, and no cache or branch misses.',
    others.length > 0 && `Not counted here: ${others.join(', ')}. Status says why.`,
    ...unknownTimes.map(({ event, scope, remedy }) => `${event} is not known for a ${scope}: ${remedy}.`),
    ...new Set(skips.map(({ reason }) => `Some targets are not counted: ${SKIP_ADVICE[reason].cause}.`)),
  ].flatMap((note) => (note ? printable(note) : []));
}

function frameOf(history: History): Pick<View, 'times' | 'intervalMs'> {
  return { times: history.times().map((ms) => ms / 1000), intervalMs: history.intervalMs };
}

export function overviewOf(history: History, query: URLSearchParams): View {
  const [host] = liveIn(history, 'host');
  const targets = history.windows.flatMap(liveRows).filter(({ scope }) => scope !== 'host');
  const analyst = new Analyst(history);
  const table = tableOf(history, targets, query, (target) => analyst.largestOf(target)?.title);
  const omitted = `Only ${MAX_MEASURES} measures are shown; /metrics has ${history.omittedMeasures} more.`;
  return {
    ...frameOf(history),
    notes: [...gapsOf(history.after), ...(history.omittedMeasures > 0 ? [omitted] : [])],
    charts: host ? chartsOf(history, host) : [],
    heatmap: heatmapOf(history, query.get('heat')),
    table,
    analysis: analyst.ofAll(targets.filter(({ scope }) => scope === table?.scope)),
  };
}

/** Undefined for a target that has neither a series nor a history. */
export function targetViewOf(history: History, query: URLSearchParams, paths: HostPaths): View | undefined {
  const scope = SCOPES.find((name) => name === query.get('scope'));
  if (!scope) return undefined;
  const id = new URLSearchParams(query.get('id') ?? '').toString();
  const kept = history.scopes.get(scope);
  const live = liveIn(history, scope).find(({ series }) => idOf(series.labels) === id);
  const series =
    live?.series ?? [...(kept?.tracks.keys() ?? [])].findLast(({ labels }) => idOf(labels) === id);
  if (!series) return undefined;

  kept?.watch(series);
  const subject: Subject = live ?? { scope, series };
  const common = { ...frameOf(history), charts: chartsOf(history, subject) };
  const target = { ...targetOf(subject), kind: kindOf(scope), parents: [] };
  if (!live) return { ...common, target, notes: ['It has ended, or has lost its series to busier targets.'] };

  const isNew = !kept?.tracks.has(series);
  const { parents, children } = relativesOf(history, live, paths);
  const analyst = new Analyst(history);
  return {
    ...common,
    target: { ...target, parents: parents.map(targetOf) },
    notes: isNew ? ['It was not among the busiest, so its history begins now.'] : [],
    table: tableOf(history, children, query, (child) => analyst.largestOf(child)?.title),
    analysis: analyst.ofTarget(live),
    neighbours: neighboursOf(live),
  };
}
