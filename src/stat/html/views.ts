import { groupBy } from '../../support/group-by.js';
import { printable } from '../../support/printable.js';
import type {
  Chart,
  Heatmap,
  Measure,
  RecordedViews,
  Table,
  TargetLink,
  Value,
  View,
} from '../../view/model.js';
import type { Aggregation, AggregationKind } from '../aggregation.js';
import { type AggregationRules, Aggregator } from '../aggregator.js';
import type { Recording } from '../recording/reader.js';
import { type ShownRounds, type Track, tracksOf } from './tracks.js';

const MOST_LINES = 5;
const ABOUT_RATES = 'Rates are per second of elapsed time.';

export interface Replay extends AggregationRules {
  readonly recording: Recording;
}

const hasCgroups = ({ events }: Recording): boolean => events.some(({ cgroup }) => cgroup);
const isOnCpus = ({ places }: Recording): boolean => places[0]?.cpu !== -1;

function kindOf(kind: AggregationKind): string {
  return kind === 'global' ? 'Cgroup' : kind === 'cpu' ? 'CPU' : kind.charAt(0).toUpperCase() + kind.slice(1);
}

export function targetOf({ bucket, cgroup }: Omit<Track, 'charts'>): TargetLink {
  const id = new URLSearchParams({ ...(bucket.name && { name: bucket.name }), ...(cgroup && { cgroup }) });
  const [name = 'All', detail = ''] = [bucket.name, cgroup].flatMap((text) => (text ? printable(text) : []));
  return { scope: bucket.kind === 'global' ? 'cgroup' : bucket.kind, id: String(id), name, detail };
}

function measuresOf(tracks: readonly Track[]): Measure[] {
  const all = tracks.flatMap(({ charts }) => charts.map(({ lines: _, ...measure }) => measure));
  return [...groupBy(all, ({ id }) => id).values()].map(([measure]) => measure);
}

const overallOf = ({ charts }: Track, measure: Measure): Value =>
  charts.find(({ id }) => id === measure.id)?.lines[0]?.overall ?? null;

/** Cgroups can lie within each other, so they are never added up. The largest get a line each. */
function overviewCharts(wholes: readonly Track[]): readonly Chart[] {
  const measures = measuresOf(wholes);
  const [first] = measures;
  if (!first || wholes.length === 1) return wholes[0]?.charts ?? [];
  const largest = wholes
    .toSorted((a, b) => (overallOf(b, first) ?? 0) - (overallOf(a, first) ?? 0))
    .slice(0, MOST_LINES);
  return measures.map((measure) => ({
    ...measure,
    lines: largest.map((track) => ({
      values: [],
      ...track.charts.find(({ id }) => id === measure.id)?.lines[0],
      name: targetOf(track).name,
    })),
  }));
}

function tableOf(tracks: readonly Track[], kind: AggregationKind, sorted: Measure): Table {
  const columns = measuresOf(tracks);
  const rows = tracks.map((track) => ({ ...targetOf(track), values: [] }));
  const scope = rows[0]?.scope ?? kind;
  return {
    tabs: [{ scope, title: `${kindOf(kind)}s`, count: rows.length }],
    scope,
    columns,
    sorted: sorted.id,
    rows,
  };
}

function heatmapOf(tracks: readonly Track[], { cpus, places }: Recording, measure: Measure): Heatmap {
  const socketOf = ({ bucket }: Track): string => {
    const cpu = cpus[places[bucket.places[0] ?? -1]?.cpu ?? -1];
    return cpu ? `Socket ${cpu.socket}` : '';
  };
  const groups = Array.from(groupBy(tracks, socketOf), ([name, own]) => ({
    name,
    rows: own.map((track) => ({ ...targetOf(track), values: [] })),
  }));
  return {
    title: `${kindOf(tracks[0]?.bucket.kind ?? 'cpu')}s`,
    choices: measuresOf(tracks),
    measure,
    groups,
  };
}

/** Below the whole come the buckets of the aggregation, or else the cgroups, CPUs or threads that were recorded. */
export function partsOf({ recording, aggregation }: Replay): Aggregation {
  if (aggregation.kind !== 'global' || hasCgroups(recording)) return aggregation;
  return { kind: isOnCpus(recording) ? 'cpu' : 'thread' };
}

export function viewsOf(replay: Replay, { rounds, joined }: ShownRounds): RecordedViews {
  const { recording, cpuOf, scaled } = replay;
  const aggregation = partsOf(replay);
  const tracksBy = (how: Aggregation): Track[] =>
    tracksOf(recording, new Aggregator(recording, { aggregation: how, cpuOf, scaled }), rounds);
  const parts = tracksBy(aggregation).filter(({ charts }) => charts.length > 0);
  const times = rounds.map(({ seconds }) => seconds);
  const isOfCpus = isOnCpus(recording) && !hasCgroups(recording);
  // A CPU's clock runs whether it is busy or not, and so tells no CPU from another.
  const telling = measuresOf(parts).find(({ unit }) => !isOfCpus || unit !== 'cores') ?? measuresOf(parts)[0];
  const hasParts = telling !== undefined && parts.length > 1;
  const notes = [
    ABOUT_RATES,
    times.length < 2 && 'It has no intervals. Record with -I to get charts over time.',
    recording.isCut() && 'The recording was cut off. These are its whole intervals.',
    joined > 1 && `Each point joins ${joined} intervals.`,
  ];
  const viewOf = (track: Track): [string, View] => {
    const target = { ...targetOf(track), kind: kindOf(aggregation.kind), parents: [] };
    return [target.id ?? '', { times, target, notes: [ABOUT_RATES], charts: track.charts }];
  };
  return {
    overview: {
      times,
      notes: notes.filter((note) => note !== false),
      charts: overviewCharts(tracksBy({ kind: 'global' })),
      heatmap: hasParts && isOfCpus && times.length > 1 ? heatmapOf(parts, recording, telling) : undefined,
      table: hasParts ? tableOf(parts, aggregation.kind, telling) : undefined,
    },
    targets: hasParts ? Object.fromEntries(parts.map(viewOf)) : {},
  };
}
