import { canonicalName } from '../events/identity.js';
import { QUANTITIES } from '../events/quantities.js';
import type { StatEvent } from './event.js';

/** What follows the `#` of a line. */
export interface Figure {
  /** Undefined if an operand is missing. */
  readonly value: number | undefined;
  /** What a ratio was divided by. It weighs the ratios of intervals when they are joined. */
  readonly divisor?: number;
  readonly unit: string;
  readonly decimals: number;
  /** What the human layout puts right after the number. */
  readonly suffix?: string;
  /** A metric of -M, and not one of perf's own ratios. */
  readonly requested?: boolean;
  /** Whether it is past its threshold, if it has one. */
  readonly alarming?: boolean | undefined;
}

/** Finds the event of this generic name that goes with the one at hand, and gives a reader of its count. */
export type RelatedCount = (name: string) => (values: Float64Array) => number;

/** Gives the figures beside a count. `values` are those of all rows, with NaN for one that is not known. */
type Ratios = (count: number, values: Float64Array, seconds: number) => Figure[];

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

export const isPerCpuSecond = ({ unit }: Figure): boolean => RATE_UNITS.includes(unit);

/** perf leaves these out of --metric-only. */
export const isRate = ({ unit, requested }: Figure): boolean =>
  !requested && (unit === UTILIZATION || RATE_UNITS.includes(unit));

const over = (part: number, whole: number): number | undefined => (whole ? part / whole : undefined);

function instructionRatios(related: RelatedCount): Ratios {
  const cycles = related('cycles');
  const [frontend, backend] = [related('stalled-cycles-frontend'), related('stalled-cycles-backend')];
  const figure = (part: number, divisor: number, unit: string): Figure => ({
    value: over(part, divisor),
    divisor,
    unit,
    decimals: 2,
    suffix: ' ',
  });
  return (count, values) => {
    const perCycle = figure(count, cycles(values), 'insn per cycle');
    const stalls = Math.max(frontend(values) || 0, backend(values) || 0);
    return stalls && count ? [perCycle, figure(stalls, count, 'stalled cycles per insn')] : [perCycle];
  };
}

function rateRatios(related: RelatedCount): Ratios {
  const clockNs = related(CLOCK);
  return (count, values) => {
    let value = over(count * 1e9, clockNs(values));
    if (value === undefined) return [];
    let step = 0;
    for (; value > 1000 && step < RATE_UNITS.length - 1; step++) value /= 1000;
    return [{ value, unit: RATE_UNITS[step] ?? '', decimals: 3 }];
  };
}

/** Undefined for any other event. Unless all four shares of the first level are counted, it gives a rate. */
function topdownRatios(role: string, related: RelatedCount): Ratios | undefined {
  const row = TOPDOWN.find(([whole, , part]) => role === whole || role === part);
  if (!row) return undefined;
  const [whole, wholeUnit, , partUnit, restUnit] = row;
  const [firstLevel, ofWhole, rate] = [
    TOPDOWN.map(([name]) => related(name)),
    related(whole),
    rateRatios(related),
  ];
  return (count, values, seconds) => {
    const slots = firstLevel.reduce((sum, ofShare) => sum + ofShare(values), 0);
    if (!slots) return rate(count, values, seconds);
    const share = (part: number, unit: string): Figure => ({
      value: (100 * part) / slots,
      divisor: slots,
      unit,
      decimals: 1,
      suffix: '%',
    });
    if (role === whole) return [share(count, wholeUnit)];
    return [share(count, partUnit), share(Math.max(0, ofWhole(values) - count), restUnit)];
  };
}

/** The figures that perf shows beside an event without being asked. */
export function ratiosOf(role: string, related: RelatedCount): Ratios {
  const mean = MEAN_UNITS.get(role);
  if (mean) return (count, _, seconds) => [{ value: over(count, seconds * 1e9), unit: mean, decimals: 3 }];
  if (role === 'instructions') return instructionRatios(related);
  if (role === 'cycles') {
    const clockNs = related(CLOCK);
    return (count, values) => [
      { value: over(count, clockNs(values)), divisor: clockNs(values), unit: 'GHz', decimals: 3 },
    ];
  }
  const share = SHARES.get(role);
  if (!share) return topdownRatios(role, related) ?? rateRatios(related);
  const [whole, unit] = [related(share[0]), share[1]];
  const [decimals, suffix] = role === 'cache-misses' ? [3, ' %'] : [2, '%'];
  return (count, values) => [
    { value: over(100 * count, whole(values)), divisor: whole(values), unit, decimals, suffix },
  ];
}
