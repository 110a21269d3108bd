import { isAbsolute, join } from 'node:path';
import { UsageError } from './errors.js';
import { quoted } from './printable.js';
import type { Given, Parser } from './setting.js';
import { didYouMean } from './suggest.js';

const DAY_MS = 86_400_000;
/** In the order in which Prometheus wants them. */
const UNIT_MS = { y: 365 * DAY_MS, w: 7 * DAY_MS, d: DAY_MS, h: 3_600_000, m: 60_000, s: 1000, ms: 1 };
const DURATION = new RegExp(
  `^(?=.)${Object.keys(UNIT_MS)
    .map((unit) => `(?:(\\d+)${unit})?`)
    .join('')}$`,
);

function milliseconds(text: string): number {
  if (text === '0') return 0;
  const match = DURATION.exec(text);
  if (!match) {
    const remedy = /^\d+$/.test(text)
      ? `add a unit, as in ${text}s`
      : 'write whole numbers with units (ms, s, m, h, d), the largest first, as in 500ms or 1m30s';
    throw new UsageError(`${quoted(text)} is not a duration; ${remedy}`);
  }
  return Object.values(UNIT_MS).reduce((sum, unit, index) => sum + unit * Number(match[index + 1] ?? 0), 0);
}

/** A duration as Prometheus writes it, in milliseconds. */
export function duration(shortest: string, longest: string): Parser<number> {
  return (text) => {
    const value = milliseconds(text);
    if (value >= milliseconds(shortest) && value <= milliseconds(longest)) return value;
    throw new UsageError(`${quoted(text)} is out of range; choose from ${shortest} to ${longest}`);
  };
}

export function wholeNumber(lowest: number, highest: number): Parser<number> {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= lowest && Number(text) <= highest) return Number(text);
    throw new UsageError(`${quoted(text)} is not a whole number from ${lowest} to ${highest}`);
  };
}

/** A share, written as 0.01 or as 1%. */
export function share(lowest: number): Parser<number> {
  return (text) => {
    const [, digits, percent] = /^(\d*\.?\d+(?:e-\d+)?)\s*(%?)$/i.exec(text) ?? [];
    const value = Number(digits) / (percent ? 100 : 1);
    if (value >= lowest && value <= 1) return value;
    throw new UsageError(`${quoted(text)} is not a share from ${lowest} to 1; write it like 0.01 or 1%`);
  };
}

export function oneOf<const Word extends string>(words: readonly Word[]): (text: string) => Word {
  return (text) => {
    const word = words.find((candidate) => candidate === text.toLowerCase());
    if (word !== undefined) return word;
    throw new UsageError(`${quoted(text)} is not one of ${words.join(', ')}${didYouMean(text, words)}`);
  };
}

export function nonEmpty(text: string): string {
  if (text.trim() === '') throw new UsageError('the value is empty; give one, or leave the setting out');
  return text;
}

export function path(text: string, { directory }: Given): string {
  if (text.includes('\0')) throw new UsageError(`${quoted(text)} is not a path`);
  return isAbsolute(nonEmpty(text)) ? text : join(directory, text);
}
