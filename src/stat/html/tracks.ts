import { baseUnitOf } from '../../plan/units.js';
import { printable } from '../../support/printable.js';
import { type Chart, isKnown, type Measure, shownValue, type Unit, type Value } from '../../view/model.js';
import type { Bucket } from '../aggregation.js';
import type { Aggregator } from '../aggregator.js';
import { CLOCK, type Figure, isRate, roleOf } from '../ratios.js';
import type { Recording } from '../recording/reader.js';
import { countAt, type Period, type StatRow } from '../rows.js';
import type { Round } from '../sample.js';

type Rounds = readonly Round[];

export interface ShownRounds {
  readonly rounds: Rounds;
  /** How many intervals each of them covers. */
  readonly joined: number;
  /** The recording's last round, which has its totals. */
  readonly last: Round | undefined;
}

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

interface Measured {
  readonly measure: Measure;
  readonly value: Value;
  readonly divisor?: number | undefined;
}

const RATE_UNITS = new Map<string, Unit>([
  ['seconds', 'ratio'],
  ['bytes', 'bytes_per_second'],
  ['joules', 'watts'],
]);

/** perf's ratios that have a shorter name in the live view. */
const RATIOS = new Map<string, readonly [title: string, unit: Unit, factor?: number]>([
  ['insn per cycle', ['IPC', 'number']],
  ['GHz', ['Clock', 'hertz', 1e9]],
  ['of all branches', ['Branch misses', 'percent']],
  ['of all cache refs', ['Cache misses', 'percent']],
]);

function ofFigure(name: string, { value, divisor, unit: words, suffix }: Figure): Measured {
  const [known, unit = suffix?.includes('%') ? 'percent' : 'number', factor = 1] = RATIOS.get(words) ?? [];
  // Only the event's name tells `cycles:u` from `cycles:k`.
  const title = known ? `${known}${/[:/]/.test(name) ? ` (${name})` : ''}` : `${name}, ${words}`;
  const measure = { id: `${name} ${words}`, title, unit, help: `${name}: ${words}` };
  return { measure, value: shownValue(value === undefined ? value : value * factor), divisor };
}

/** What a line of the text report gives to the charts: the ratios beside it, and its count as a rate. */
function measuredIn(
  { event, figures }: StatRow,
  period: Period,
  count: number,
): { ratios: Measured[]; rate: Measured } {
  const name = printable(event.name);
  const ratios = figures(period)
    .filter((figure) => !isRate(figure))
    .map((figure) => ofFigure(name, figure));
  const { seconds } = period;
  if (roleOf(event) === CLOCK) {
    const help = `${name} per second. On a CPU it counts idle time too`;
    const measure = { id: name, title: 'CPUs utilized', unit: 'cores', help } as const;
    return { ratios, rate: { measure, value: shownValue(count / 1e9 / seconds) } };
  }
  const { unit, scale } = baseUnitOf(event);
  const help = `${name} per second of elapsed time`;
  const measure = { id: name, title: name, unit: RATE_UNITS.get(unit) ?? 'per_second', help };
  return { ratios, rate: { measure, value: shownValue((count * scale) / seconds) } };
}

/** Keeps every `stride`th round and the last. The stride doubles whenever there are too many. */
function thinned(all: Iterable<Round>, most: number): { rounds: Rounds; stride: number } {
  let rounds: Round[] = [];
  let [stride, count] = [1, 0];
  let last: Round | undefined;
  for (last of all) {
    if (++count % stride === 0) rounds.push(last);
    if (rounds.length <= most) continue;
    rounds = rounds.filter((_, at) => at % 2 === 1);
    stride *= 2;
  }
  return { rounds: last && rounds.at(-1) !== last ? [...rounds, last] : rounds, stride };
}

/** Counts are from the start, so leaving rounds out joins their intervals and loses nothing. */
export function roundsToShow(recording: Recording, buckets: number): ShownRounds {
  const { events } = recording;
  const points = Math.max(LEAST_POINTS, Math.min(MOST_POINTS, MOST_COUNTS / (buckets * events.length)));
  const { rounds, stride } = thinned(recording.rounds, 3 * points);
  const joined = Math.ceil(rounds.length / points);
  let latest = 0;
  const kept = rounds.filter(({ seconds }, at) => {
    const isKept = seconds > latest && ((at + 1) % joined === 0 || at === rounds.length - 1);
    if (isKept) latest = seconds;
    return isKept;
  });
  // A command's end leaves a last interval of any length, and rates over a moment are mostly noise.
  const [third = 0, second = 0, last = 0] = [-3, -2, -1].map((at) => kept.at(at)?.seconds);
  const isBrief = last - second < (second - third) / 2;
  return { rounds: isBrief ? kept.toSpliced(-2, 1) : kept, joined: joined * stride, last: rounds.at(-1) };
}

/**
 * The counters of a task or cgroup are enabled only while it runs, so an interval with no enabled time is one in which
 * it slept. That does not follow if the counters may have been switched off, and a stream does not say whether they were.
 */
function canTellSleep({ commandLine, places, events }: Recording): boolean {
  const followsTasks = places[0]?.cpu === -1 || events.some(({ cgroup }) => cgroup);
  const flags = commandLine?.split(' -- ')[0];
  return followsTasks && flags !== undefined && !/ (-[a-zA-Z]*D|--del|--cont)/.test(flags);
}

export function tracksOf(recording: Recording, aggregator: Aggregator, rounds: Rounds): Track[] {
  type Gathered = { measure: Measure; rank: number; values: Value[]; divisors?: Value[]; overall?: Value };
  const isAsleepIfDisabled = canTellSleep(recording);
  const countedEvents = new Set<string>();
  const tracks = new Map<string, Omit<Track, 'charts'> & { lines: Map<string, Gathered> }>();

  function add(period: Period, at: number | 'overall'): void {
    for (const row of period.rows) {
      const { bucket, event } = row;
      const key = `${bucket.name}\0${event.cgroup}`;
      const track = tracks.get(key) ?? { bucket, cgroup: event.cgroup, lines: new Map<string, Gathered>() };
      tracks.set(key, track);
      const slept = isAsleepIfDisabled && period.enabled[row.at] === 0 && countedEvents.has(event.name);
      const { ratios, rate } = measuredIn(row, period, slept ? 0 : countAt(period.value, row.at));
      for (const { measure, value, divisor } of [...ratios, rate]) {
        // CPU time comes first, then the ratios, then the other counts.
        const rank = measure.unit === 'cores' ? 0 : measure === rate.measure ? 2 : 1;
        const line = track.lines.get(measure.id) ?? { measure, rank, values: rounds.map((): Value => null) };
        track.lines.set(measure.id, line);
        if (at === 'overall') line.overall = value;
        else {
          line.values[at] = value;
          if (divisor === undefined) continue;
          line.divisors ??= rounds.map(() => null);
          line.divisors[at] = shownValue(divisor);
        }
      }
    }
  }

  for (const whole of rounds.slice(-1).map((round) => aggregator.period(round))) {
    for (const { event, at } of whole.rows) if (!Number.isNaN(whole.value[at])) countedEvents.add(event.name);
    add(whole, 'overall');
  }
  for (const [at, round] of rounds.entries()) add(aggregator.period(round, rounds[at - 1]), at);
  return [...tracks.values()].map(({ lines, ...track }) => ({
    ...track,
    charts: [...lines.values()]
      .filter(({ values }) => values.some(isKnown))
      .sort((a, b) => a.rank - b.rank)
      .map(({ measure, values, divisors, overall }) => ({
        ...measure,
        lines: [{ name: measure.title, values, divisors, overall }],
      })),
  }));
}
