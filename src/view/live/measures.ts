import { canEverCount } from '../../analysis/packed-window.js';
import { type Activity, secondsOf, type Window, type WindowHeader } from '../../analysis/window.js';
import { quantityNamed } from '../../events/quantities.js';
import type { Measure } from '../model.js';
import { describe } from './titles.js';

/** A number that the live view shows for every target: a gauge, or a quantity's rate. */
export interface LiveMeasure {
  readonly shown: Measure;
  /** NaN if it is not known. */
  read(window: Window, activity: Activity | undefined): number;
}

export const MAX_MEASURES = 48;

/** What matters most comes first. Where history or the screen has no room for all, the last are left out. */
const ORDER = [
  /^(cpu_usage_cores|cpu_seconds)$/,
  /^ipc$/,
  /^cpu_wait_ratio$/,
  /^cpu_throttled_seconds$/,
  /^cache_mpki$/,
  /^topdown_(retiring|frontend_bound|bad_speculation|backend_bound|smt_contention)_ratio$/,
  /^(memory|power)_(?!wait)/,
  /^branch_miss_ratio$/,
  /^frequency_hertz$/,
  /^context_switches$/,
  /^page_faults$/,
  /^cpu_wait_seconds$/,
  /_wait_seconds$/,
  /^cpu_migrations$/,
  /./,
];

const rankOf = ({ shown }: LiveMeasure): number => ORDER.findIndex((names) => names.test(shown.id));

/** CPU usage is always the first. A quantity's rate is shown unless a gauge already makes something of it. */
export function measuresOf({ quantities, gauges }: WindowHeader): LiveMeasure[] {
  const canCount = (at: number): boolean => canEverCount(quantities[at]?.unknown?.reason);
  const countable = [...gauges.entries()].filter(([, { reads }]) => reads.every(canCount));
  const hasUsage = countable.some(([, { name }]) => name === 'cpu_usage_cores');
  const inGauges = new Set(countable.flatMap(([, { reads }]) => reads));
  const rates = quantities.flatMap(({ metric, help, canonical, kind }, at): LiveMeasure[] => {
    const chart = quantityNamed(canonical)?.chart;
    const isOwnMeasure = kind === 'event' ? !inGauges.has(at) : chart !== undefined;
    if (!metric || !(metric === 'cpu_seconds' ? !hasUsage : isOwnMeasure && canCount(at))) return [];
    const rateOf: LiveMeasure['read'] = (window, activity) =>
      (activity?.deltas[at] ?? Number.NaN) / secondsOf(window, activity);
    return [{ shown: describe({ name: metric, help }, true, chart), read: rateOf }];
  });
  const ofGauges = countable.map(
    ([at, gauge]): LiveMeasure => ({
      shown: describe(gauge, false),
      read: (_, activity) => activity?.gauges[at] ?? Number.NaN,
    }),
  );
  return [...ofGauges, ...rates].sort((a, b) => rankOf(a) - rankOf(b));
}
