import type { PerfEvent } from '../events/event.js';

type Conversion = readonly [unit: string, factor: number, spelling: RegExp];

/** The units that PMUs give in sysfs, and those of the table of quantities. */
const CONVERSIONS: readonly Conversion[] = [
  ['seconds', 1, /^(s|secs?|seconds?)$/i],
  ['seconds', 1e-3, /^(ms|msecs?)$/i],
  ['seconds', 1e-6, /^(us|usecs?)$/i],
  ['seconds', 1e-9, /^(ns|nsecs?)$/i],
  ['bytes', 1, /^(B|bytes?)$/i],
  ['bytes', 2 ** 10, /^KiB$/i],
  ['bytes', 2 ** 20, /^MiB$/i],
  ['bytes', 2 ** 30, /^GiB$/i],
  ['bytes', 1e3, /^kB$/i],
  ['bytes', 1e6, /^MB$/i],
  ['bytes', 1e9, /^GB$/i],
  ['cores', 1, /^cores$/],
  ['joules', 1, /^(J|joules?)$/i],
  ['joules', 1e-3, /^mJ$/],
  ['joules', 1e-6, /^uJ$/],
];

/** A raw count times `scale` is in `unit`. A unit that is not known here is '', and keeps perf's scale. */
export function baseUnitOf(event: PerfEvent): { unit: string; scale: number } {
  const [unit = '', factor = 1] = CONVERSIONS.find(([, , spelling]) => spelling.test(event.unit)) ?? [];
  // Rounded because 1e-6 times 1e-3 is not quite 1e-9.
  const scale = factor < 1 ? Number((event.scale * factor).toPrecision(15)) : event.scale * factor;
  return { unit, scale };
}
