// Numbers as findings show them.

import { percent } from '../../support/percent.js';

export type Unit = 'share' | 'seconds' | 'number' | 'hertz';

/** To three significant digits, with commas between thousands. */
function rounded(value: number): string {
  const near = Number(value.toPrecision(3));
  return near < 1000 ? `${Number(near.toFixed(2))}` : `${near}`.replace(/\B(?=(?:\d{3})+$)/g, ',');
}

export function figure(value: number, unit: Unit): string {
  if (unit === 'share') return percent(value);
  if (unit === 'hertz') return `${rounded(value / 1e9)} GHz`;
  if (unit === 'number') return rounded(value);
  return value > 0 && value < 0.1 ? `${rounded(value * 1000)} ms` : `${rounded(value)} s`;
}

/** "a, b and c". */
export function listed(items: readonly string[]): string {
  return items.length < 2 ? items.join('') : `${items.slice(0, -1).join(', ')} and ${items.at(-1)}`;
}
