import { type Chart, isKnown, type Measure, type Value } from '../../view/model.js';
import type { Bucket } from '../aggregation.js';
import type { Aggregator } from '../aggregator.js';
import type { Recording } from '../recording/reader.js';
import type { Period } from '../rows.js';
import { measuredIn } from './measures.js';

type Rounds = Recording['rounds'];

const MOST_POINTS = 1000;
const LEAST_POINTS = 30;
/** Of targets × events × points. It keeps a page to a few megabytes. */
const MOST_COUNTS = 300_000;

/** One bucket and cgroup over time, with a chart for each measure that is ever known. */
export interface Track {
  readonly bucket: Bucket;
  readonly cgroup: string | undefined;
  readonly charts: readonly Chart[];
}

/** Counts are from the start, so leaving rounds out joins their intervals and loses nothing. */
export function roundsToShow(
  { rounds, events }: Recording,
  buckets: number,
): { rounds: Rounds; joined: number } {
  const points = Math.max(LEAST_POINTS, Math.min(MOST_POINTS, MOST_COUNTS / (buckets * events.length)));
  const joined = Math.ceil(rounds.length / points);
  let latest = 0;
  const kept = rounds.filter(({ seconds }, at) => {
    const isKept = seconds > latest && ((at + 1) % joined === 0 || at === rounds.length - 1);
    if (isKept) latest = seconds;
    return isKept;
  });
  // A command's end leaves a last interval of any length, and rates over a moment are mostly noise.
  const [third = 0, second = 0, last = 0] = [-3, -2, -1].map((at) => kept.at(at)?.seconds);
  return { rounds: last - second < (second - third) / 2 ? kept.toSpliced(-2, 1) : kept, joined };
}

export function tracksOf(aggregator: Aggregator, rounds: Rounds): Track[] {
  type Gathered = { measure: Measure; rank: number; values: Value[]; overall?: Value };
  const tracks = new Map<string, Omit<Track, 'charts'> & { lines: Map<string, Gathered> }>();

  function add(period: Period, at: number | 'overall'): void {
    for (const row of period.rows) {
      const { bucket, event } = row;
      const key = `${bucket.name}\0${event.cgroup}`;
      const track = tracks.get(key) ?? { bucket, cgroup: event.cgroup, lines: new Map<string, Gathered>() };
      tracks.set(key, track);
      const { ratios, rate } = measuredIn(row, period);
      for (const { measure, value } of [...ratios, rate]) {
        // CPU time comes first, then the ratios, then the other counts.
        const rank = measure.unit === 'cores' ? 0 : measure === rate.measure ? 2 : 1;
        const line = track.lines.get(measure.id) ?? { measure, rank, values: rounds.map((): Value => null) };
        track.lines.set(measure.id, line);
        if (at === 'overall') line.overall = value;
        else line.values[at] = value;
      }
    }
  }

  for (const round of rounds.slice(-1)) add(aggregator.period(round), 'overall');
  for (const [at, round] of rounds.entries()) add(aggregator.period(round, rounds[at - 1]), at);
  return [...tracks.values()].map(({ lines, ...track }) => ({
    ...track,
    charts: [...lines.values()]
      .filter(({ values }) => values.some(isKnown))
      .sort((a, b) => a.rank - b.rank)
      .map(({ measure, values, overall }) => ({
        ...measure,
        lines: [{ name: measure.title, values, overall }],
      })),
  }));
}
