// What stays the same from one interval to the next: the rows, and where each finds the operands of its figures.
import { groupBy } from '../support/group-by.js';
import { perObject } from '../support/memo.js';
import type { Bucket } from './aggregation.js';
import type { StatEvent } from './event.js';
import { CLOCK, type Figure, ratiosOf, roleOf } from './ratios.js';

/** One event in one bucket. */
export interface RowSubject {
  readonly event: StatEvent;
  /** The event's place in the list. */
  readonly index: number;
  readonly bucket: Bucket;
  /** How many of the bucket's CPUs count the event. */
  readonly cpus: number;
}

export interface StatRow extends RowSubject {
  /** Its index in a period's columns. */
  readonly at: number;
  /** The rows of one bucket and cgroup have the same. */
  readonly target: string;
  readonly figures: (period: Period) => readonly Figure[];
}

/** The counts of an interval or a run, as columns. */
export interface Period {
  /** In the order in which they are shown. */
  readonly rows: readonly StatRow[];
  readonly seconds: number;
  /** Scaled for multiplexing, but not to the event's unit. NaN if it was not counted. */
  readonly value: Float64Array;
  /** The same since counting began. Only metrics may read it. */
  readonly total: Float64Array;
  readonly enabled: Float64Array;
  readonly running: Float64Array;
  /** Of repeated runs: the standard error, as a percentage of the mean. */
  readonly noise?: Float64Array;
}

/** The counts of one bucket and cgroup, by `StatEvent.operand`; NaN for one that is not known. */
export interface Operands {
  readonly seconds: number;
  /** As in `Frame`. */
  readonly scope: string | undefined;
  delta(operand: number): number;
  total(operand: number): number;
}

/** A metric of -M. */
export interface Metric {
  /** The operand on whose line it is shown. */
  readonly shownBeside: number;
  figure(operands: Operands): Figure;
}

export interface MetricChoice {
  readonly metrics?: readonly Metric[];
  /** Whether the counts are all that the CPUs did, which some metrics need. */
  readonly countsCpus?: boolean;
}

const NO_FIGURES: readonly Figure[] = [];

export const countAt = (column: Float64Array, at: number | undefined): number =>
  at === undefined ? Number.NaN : (column[at] ?? Number.NaN);

/** Counts are comparable if they are of the same modes and kinds of core. */
const contextOf = perObject(({ encodings }: StatEvent): string =>
  encodings
    .map(({ pmu, attributes: a }) => [pmu, a.excludeUser, a.excludeKernel, a.excludeHost, a.excludeIdle])
    .join(),
);

/** A clock ticks in all modes and on all cores alike. */
const peerKeyOf = (event: StatEvent, role: string): string =>
  role === CLOCK ? role : `${role}\0${contextOf(event)}`;

const frameScopeOf = ({ kind }: Bucket): string =>
  kind === 'global' ? 'host' : kind === 'node' ? 'numa' : kind;

/** `own` are the rows of one target, whose figures read no others. */
function figureRules(own: readonly StatRow[], choice: MetricChoice): (row: StatRow) => StatRow['figures'] {
  const operands = new Map(own.map(({ event, at }) => [event.operand, at]));
  const peers = groupBy(own, ({ event }) => peerKeyOf(event, roleOf(event)));
  return (row) => {
    const { event, at } = row;
    if (event.operand !== undefined) {
      const shown = choice.metrics?.filter(({ shownBeside }) => shownBeside === event.operand) ?? [];
      const scope = choice.countsCpus && !event.cgroup ? frameScopeOf(row.bucket) : undefined;
      const reader = (column: Float64Array) => (operand: number) => countAt(column, operands.get(operand));
      return ({ seconds, value, total }) =>
        shown.map((metric) => metric.figure({ seconds, scope, delta: reader(value), total: reader(total) }));
    }
    const role = roleOf(event);
    // Of events that are given several times, the second goes with the second.
    const nth = peers.get(peerKeyOf(event, role))?.indexOf(row) ?? 0;
    const ratios = ratiosOf(role, (name) => {
      const candidates = peers.get(peerKeyOf(event, name));
      const peer = (candidates?.[nth] ?? candidates?.[0])?.at;
      return (values) => countAt(values, peer);
    });
    return ({ value, seconds }) =>
      Number.isNaN(value[at]) ? NO_FIGURES : ratios(countAt(value, at), value, seconds);
  };
}

/** A row for each subject, in the same order. */
export function rowsOf(subjects: readonly RowSubject[], choice: MetricChoice): StatRow[] {
  const rows = subjects.map(({ event, index, bucket, cpus }, at) => {
    const target = `${bucket.name}\0${event.cgroup ?? ''}`;
    return { event, index, bucket, cpus, at, target, figures: (_: Period) => NO_FIGURES };
  });
  for (const own of groupBy(rows, ({ target }) => target).values()) {
    const figuresOf = figureRules(own, choice);
    for (const row of own) row.figures = figuresOf(row);
  }
  return rows;
}
