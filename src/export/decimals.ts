/** The most decimals that keep a positive value within 15 digits, which a double always holds. */
export function decimalsFor(value: number): number {
  return value < 1e3 ? 12 : value < 1e6 ? 9 : value < 1e9 ? 6 : value < 1e12 ? 3 : 0;
}

export const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

/**
 * Rounds a quotient, and keeps at least ten significant digits. Finding the shortest text for
 * all 17 costs several times as much as the rest of its line.
 */
export function trimmed(value: number): number {
  if (!(value >= 1e-3 && value < 1e12)) return value;
  const scale = POWERS_OF_TEN[decimalsFor(value)] ?? 1;
  return Math.round(value * scale) / scale;
}
