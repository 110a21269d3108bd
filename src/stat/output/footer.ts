import { spreadOf } from '../repeats.js';
import { fixed, localized, type NumberStyle } from './numbers.js';

/** Of one run, in seconds. */
export interface Times {
  readonly elapsed: number;
  /** Only when the command is what is counted. */
  readonly user?: number | undefined;
  readonly system?: number | undefined;
}

const WIDTH = 17;
const PERCENT_PER_BAR = 5;
const MOST_BARS = 200;

function repeatedFooter(runs: readonly number[], table: boolean, style: NumberStyle): string {
  const { mean, error, percent } = spreadOf(runs);
  // Three significant digits of the deviation.
  const decimals = error > 0 ? Math.min(9, Math.max(0, Math.ceil(-Math.log10(error))) + 2) : 9;
  const number = (value: number, places = decimals): string => localized(fixed(value, places), style);
  const deviation = percent > 0 ? `  ( +-${number(percent, 2).padStart(6)}% )` : '';
  const result = ` ${number(mean).padStart(WIDTH)} +- ${number(error)} seconds time elapsed${deviation}\n`;
  if (!table) return result;
  const indent = ' '.repeat(WIDTH - 1 - decimals);
  const lines = runs.map((seconds) => {
    const off = seconds - mean;
    const bars = 1 + Math.min(MOST_BARS, Math.floor((100 * Math.abs(off)) / seconds / PERCENT_PER_BAR) || 0);
    return ` ${number(seconds).padStart(WIDTH)} (${off < 0 ? '' : '+'}${number(off)}) ${'#'.repeat(bars)}\n`;
  });
  return `${indent}# Table of individual measurements:\n${lines.join('')}\n${indent}# Final result:\n${result}`;
}

/** The end of the human layout. */
export function footerOf(runs: readonly Times[], table: boolean, style: NumberStyle): string {
  const [only] = runs;
  const times = runs.map(({ elapsed }) => elapsed);
  if (!only || runs.length > 1) return `\n${repeatedFooter(times, table, style)}\n`;
  const line = (seconds: number, what: string): string =>
    ` ${localized(fixed(seconds, 9), style).padStart(WIDTH)} seconds ${what}\n`;
  const { elapsed, user, system = 0 } = only;
  const usage = user === undefined ? '' : `\n${line(user, 'user')}${line(system, 'sys')}\n`;
  return `\n${line(elapsed, 'time elapsed')}${usage}\n`;
}
