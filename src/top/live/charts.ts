import type { Style } from './appearance.js';
import type { Line, Span } from './line.js';
import { clamp } from './state.js';

const EIGHTHS = ' ▁▂▃▄▅▆▇█';
const NO_VALUE: Span = { text: '·', style: 'rule' };
/** A full cell would touch the line above. */
export const HIGHEST_IN_LINE = 6 / 8;
const LEVELS = [0, 1, 2, 3, 4, 5, 6, 7] as const;
const SHADES = [0, 1, 2, 3] as const;

const stepOf = <Step>(steps: readonly Step[], share: number): Step | undefined =>
  steps[clamp(Math.floor(share * steps.length), 0, steps.length - 1)];

/** From green at 0 to red at 1, for a share of what there is. */
export const levelOf = (share: number): Style => `level${stepOf(LEVELS, share) ?? 0}`;

/** From dark to light, for a quantity that has no limit. */
export const shadeOf = (share: number): Style => `shade${stepOf(SHADES, share) ?? 0}`;

export const peakOf = (values: readonly number[]): number => Math.max(0, ...values.filter(Number.isFinite));

/** A meter that is filled from the left. */
export function bar(share: number, width: number): Line {
  const filled = Math.round(share * width);
  return Array.from({ length: width }, (_, at) =>
    at < filled ? { text: '■', style: levelOf((at + 0.5) / width) } : NO_VALUE,
  );
}

/** One cell whose height and colour give the share. */
export function block(share: number): Span {
  if (Number.isNaN(share)) return NO_VALUE;
  const eighths = Math.round(share * 8 * HIGHEST_IN_LINE);
  return { text: EIGHTHS.charAt(Math.max(1, eighths)), style: eighths > 0 ? levelOf(share) : 'rule' };
}

export interface ChartShape {
  readonly width: number;
  readonly height: number;
  /** The value that fills a column. */
  readonly top: number;
  readonly styleOf: (share: number) => Style;
}

/** The latest values as columns that stand on zero, the newest at the right. A dot marks where there is none. */
export function chart(values: readonly number[], { width, height, top, styleOf }: ChartShape): Line[] {
  const shown = Array.from({ length: width }, (_, at) => values[values.length - width + at] ?? Number.NaN);
  const cell = (value: number, floor: number): Span => {
    if (!Number.isFinite(value)) return floor === 0 ? NO_VALUE : { text: ' ' };
    const share = top > 0 ? value / top : 0;
    const eighths = Math.round(share * height * 8);
    if (eighths <= 0 && floor === 0) return { text: '▁', style: 'rule' };
    return {
      text: EIGHTHS.charAt(clamp(eighths - floor * 8, 0, 8)),
      style: styleOf(height > 1 ? (floor + 0.5) / height : share),
    };
  };
  return Array.from({ length: height }, (_, line) => shown.map((value) => cell(value, height - 1 - line)));
}
