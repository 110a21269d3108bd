import { groupBy } from '../support/group-by.js';
import type { Count } from './aggregator.js';
import type { StatEvent } from './event.js';
import { CLOCK, type Figure, ratiosOf, roleOf } from './ratios.js';

export interface StatRow extends Count {
  readonly figures: readonly Figure[];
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

export interface Period {
  readonly counts: readonly Count[];
  /** Since counting began. */
  readonly totals: () => readonly Count[];
  readonly onCpus: boolean;
  readonly seconds: number;
}

const scopeOf = ({ bucket, event }: Count): string => `${bucket.name}\0${event.cgroup ?? ''}`;

/** Counts are comparable if they are of the same modes and kinds of core. A clock ticks in all alike. */
function contextOf({ encodings }: StatEvent, role: string): string {
  if (role === CLOCK) return '';
  return encodings
    .map(({ pmu, attributes: a }) => [pmu, a.excludeUser, a.excludeKernel, a.excludeHost, a.excludeIdle])
    .join();
}

function operandsIn(counts: readonly Count[]): (scope: string, operand: number) => number {
  const values = new Map(counts.map((count) => [`${scopeOf(count)}\0${count.event.operand}`, count.value]));
  return (scope, operand) => values.get(`${scope}\0${operand}`) ?? Number.NaN;
}

function frameScopeOf({ bucket: { kind }, event }: Count, onCpus: boolean): string | undefined {
  if (!onCpus || event.cgroup) return undefined;
  return kind === 'global' ? 'host' : kind === 'node' ? 'numa' : kind;
}

function metricFigures(period: Period, metrics: readonly Metric[]): (count: Count) => Figure[] {
  if (metrics.length === 0) return () => [];
  const [deltas, totals] = [operandsIn(period.counts), operandsIn(period.totals())];
  return (count) =>
    metrics
      .filter(({ shownBeside }) => shownBeside === count.event.operand)
      .map((metric) =>
        metric.figure({
          seconds: period.seconds,
          scope: frameScopeOf(count, period.onCpus),
          delta: (operand) => deltas(scopeOf(count), operand),
          total: (operand) => totals(scopeOf(count), operand),
        }),
      );
}

function ratioFigures({ counts, seconds }: Period): (count: Count) => Figure[] {
  const keyOf = (count: Count, role: string): string =>
    `${scopeOf(count)}\0${role}\0${contextOf(count.event, role)}`;
  const peers = groupBy(counts, (count) => keyOf(count, roleOf(count.event)));
  return (count) => {
    if (count.value === undefined || count.event.operand !== undefined) return [];
    const role = roleOf(count.event);
    // Of events that are given several times, the second goes with the second.
    const nth = peers.get(keyOf(count, role))?.indexOf(count) ?? 0;
    const related = (name: string): number | undefined => {
      const candidates = peers.get(keyOf(count, name));
      return (candidates?.[nth] ?? candidates?.[0])?.value;
    };
    return ratiosOf(role, count.value, related, seconds);
  };
}

export function rowsOf(period: Period, metrics: readonly Metric[]): StatRow[] {
  const [requested, ratios] = [metricFigures(period, metrics), ratioFigures(period)];
  return period.counts.map((count) => ({ ...count, figures: [...requested(count), ...ratios(count)] }));
}
