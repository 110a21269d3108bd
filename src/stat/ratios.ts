import { canonicalName } from '../events/identity.js';
import { QUANTITIES } from '../events/quantities.js';
import type { StatEvent } from './event.js';

/** What follows the `#` of a line. */
export interface Figure {
  /** Undefined if an operand is missing. */
  readonly value: number | undefined;
  readonly unit: string;
  readonly decimals: number;
  /** What the human layout puts right after the number. */
  readonly suffix?: string;
  /** A metric of -M, and not one of perf's own ratios. */
  readonly requested?: boolean;
  /** Whether it is past its threshold, if it has one. */
  readonly alarming?: boolean | undefined;
}

/** Gives the count of the event of this generic name that goes with the one at hand. */
export type RelatedCount = (name: string) => number | undefined;

export const CLOCK = 'clock';
const UTILIZATION = 'CPUs utilized';

/** A time over the elapsed time is a mean number of these. */
const MEAN_UNITS: ReadonlyMap<string, string> = new Map([
  [CLOCK, UTILIZATION],
  ...QUANTITIES.flatMap(({ name, mean }) => (mean ? [[name, mean] as const] : [])),
]);

/** The name by which a `RelatedCount` finds the event. */
export function roleOf(event: StatEvent): string {
  const name = canonicalName(event) ?? '';
  // A recording stores the scheduler's times as named dummies.
  if (name === 'dummy' && MEAN_UNITS.has(event.name)) return event.name;
  return name === 'task-clock' || name === 'cpu-clock' ? CLOCK : name;
}

const SHARES: ReadonlyMap<string, readonly [whole: string, unit: string]> = new Map([
  ['branch-misses', ['branches', 'of all branches']],
  ['cache-misses', ['cache-references', 'of all cache refs']],
  ['stalled-cycles-frontend', ['cycles', 'frontend cycles idle']],
  ['stalled-cycles-backend', ['cycles', 'backend cycles idle']],
  ['L1-dcache-load-misses', ['L1-dcache-loads', 'of all L1-dcache accesses']],
  ['L1-icache-load-misses', ['L1-icache-loads', 'of all L1-icache accesses']],
  ['LLC-load-misses', ['LLC-loads', 'of all LL-cache accesses']],
  ['dTLB-load-misses', ['dTLB-loads', 'of all dTLB cache accesses']],
  ['iTLB-load-misses', ['iTLB-loads', 'of all iTLB cache accesses']],
]);

/** Intel's top-down events. A row has a share of all slots, then the part of it that is counted, and the rest. */
const TOPDOWN = [
  ['topdown-retiring', 'Retiring', 'topdown-heavy-ops', 'Heavy Operations', 'Light Operations'],
  ['topdown-bad-spec', 'Bad Speculation', 'topdown-br-mispredict', 'Branch Mispredict', 'Machine Clears'],
  ['topdown-fe-bound', 'Frontend Bound', 'topdown-fetch-lat', 'Fetch Latency', 'Fetch Bandwidth'],
  ['topdown-be-bound', 'Backend Bound', 'topdown-mem-bound', 'Memory Bound', 'Core Bound'],
] as const;

const RATE_UNITS = ['/sec', 'K/sec', 'M/sec', 'G/sec'];

/** perf leaves these out of --metric-only. */
export const isRate = ({ unit, requested }: Figure): boolean =>
  !requested && (unit === UTILIZATION || RATE_UNITS.includes(unit));

const over = (part: number, whole: number | undefined): number | undefined =>
  whole ? part / whole : undefined;

function instructionFigures(count: number, related: RelatedCount): Figure[] {
  const perCycle = {
    value: over(count, related('cycles')),
    unit: 'insn per cycle',
    decimals: 2,
    suffix: ' ',
  };
  const stalls = Math.max(related('stalled-cycles-frontend') ?? 0, related('stalled-cycles-backend') ?? 0);
  if (stalls === 0 || count === 0) return [perCycle];
  return [perCycle, { ...perCycle, value: stalls / count, unit: 'stalled cycles per insn' }];
}

/** Undefined for any other event, and unless all four shares of the first level are counted. */
function topdownFigures(role: string, count: number, related: RelatedCount): Figure[] | undefined {
  const row = TOPDOWN.find(([whole, , part]) => role === whole || role === part);
  const slots = row && TOPDOWN.reduce((sum, [whole]) => sum + (related(whole) ?? Number.NaN), 0);
  if (!row || !slots) return undefined;
  const [whole, wholeUnit, , partUnit, restUnit] = row;
  const share = (part: number, unit: string): Figure => ({
    value: (100 * part) / slots,
    unit,
    decimals: 1,
    suffix: '%',
  });
  if (role === whole) return [share(count, wholeUnit)];
  return [share(count, partUnit), share(Math.max(0, (related(whole) ?? 0) - count), restUnit)];
}

function rateFigures(count: number, clockNs: number | undefined): Figure[] {
  let value = over(count * 1e9, clockNs);
  if (value === undefined) return [];
  let step = 0;
  for (; value > 1000 && step < RATE_UNITS.length - 1; step++) value /= 1000;
  return [{ value, unit: RATE_UNITS[step] ?? '', decimals: 3 }];
}

/** The figures that perf shows beside an event without being asked. */
export function ratiosOf(role: string, count: number, related: RelatedCount, seconds: number): Figure[] {
  const mean = MEAN_UNITS.get(role);
  if (mean) return [{ value: over(count, seconds * 1e9), unit: mean, decimals: 3 }];
  if (role === 'cycles') return [{ value: over(count, related(CLOCK)), unit: 'GHz', decimals: 3 }];
  if (role === 'instructions') return instructionFigures(count, related);
  const [whole, unit] = SHARES.get(role) ?? [];
  if (whole === undefined || unit === undefined)
    return topdownFigures(role, count, related) ?? rateFigures(count, related(CLOCK));
  const style = role === 'cache-misses' ? { decimals: 3, suffix: ' %' } : { decimals: 2, suffix: '%' };
  return [{ value: over(100 * count, related(whole)), unit, ...style }];
}
