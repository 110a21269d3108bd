import { isKnown, type Range, type Unit, type Value } from '../model.js';

const PREFIXES = ['', 'k', 'M', 'G', 'T', 'P'];

const UNITS: Readonly<Record<Unit, { factor?: number; symbol: string; takesPrefix?: true }>> = {
  number: { symbol: '' },
  cores: { symbol: ' cores' },
  ratio: { factor: 100, symbol: '%' },
  percent: { symbol: '%' },
  per_second: { symbol: '/s' },
  bytes_per_second: { symbol: 'B/s', takesPrefix: true },
  hertz: { symbol: 'Hz', takesPrefix: true },
  watts: { symbol: 'W', takesPrefix: true },
};

/** The value under 1,000, and the index of its prefix. A percentage takes none. */
function scaled(value: number, unit: Unit): [shown: number, step: number] {
  const { factor = 1, symbol } = UNITS[unit];
  let [shown, step] = [value * factor, 0];
  for (; Math.abs(shown) >= 999.5 && step < PREFIXES.length - 1 && symbol !== '%'; step++) shown /= 1000;
  return [shown, step];
}

/** Three digits, and what follows them: `['1.25', ' GHz']`. What is too small to show is still not 0. */
export function partsOf(value: Value | undefined, unit: Unit): [digits: string, symbol: string] {
  if (!isKnown(value)) return ['–', ''];
  const { symbol, takesPrefix } = UNITS[unit];
  const isPercent = symbol === '%';
  const [shown, step] = scaled(value, unit);
  const size = Math.abs(shown);
  const mostDecimals = isPercent || (unit === 'per_second' && step === 0) ? 1 : 2;
  const decimals = Math.min(mostDecimals, size >= 99.95 || size === 0 ? 0 : size >= 9.995 ? 1 : 2);
  const least = 10 ** -decimals;
  const digits = shown > 0 && shown < least / 2 ? `<${least.toFixed(decimals)}` : shown.toFixed(decimals);
  return takesPrefix ? [digits, ` ${PREFIXES[step]}${symbol}`] : [digits + PREFIXES[step], symbol];
}

export const formatValue = (value: Value | undefined, unit: Unit): string => partsOf(value, unit).join('');

/** For an axis, where the chart's heading has the unit. */
export function formatTick(value: number, unit: Unit): string {
  const [shown, step] = scaled(value, unit);
  return `${Number(shown.toPrecision(4))}${UNITS[unit].symbol === '%' ? '%' : PREFIXES[step]}`;
}

export function formatSpan(seconds: number): string {
  if (seconds < 120) return `${Number(seconds.toFixed(seconds < 10 ? 3 : 1))} s`;
  return `${Math.floor(seconds / 60)} min${Math.floor(seconds % 60) ? ` ${Math.floor(seconds % 60)} s` : ''}`;
}

export function formatTime(seconds: number, isLive: boolean): string {
  return isLive ? new Date(seconds * 1000).toTimeString().slice(0, 8) : formatSpan(seconds);
}

export function formatRange({ from, to }: Range, isLive: boolean): string {
  const ends = `${formatTime(from, isLive)} to ${formatTime(to, isLive)}`;
  return isLive ? `${ends} (${formatSpan(Number((to - from).toFixed(1)))})` : ends;
}
