import { decimalsFor, POWERS_OF_TEN } from '../decimals.js';

/** A double at its longest, as in `-0.0000012345678901234567`. */
export const LONGEST_NUMBER = 25;

const DIGIT_ZERO = 0x30;
const POINT = 0x2e;
/** From here down, JavaScript writes an exponent. */
const SMALLEST_PLAIN = 1e-6;
/** The text of 0000 to 9999, each as one little-endian word. */
const QUADS = Uint32Array.from({ length: 10_000 }, (_, n) => {
  const digit = (place: number): number => DIGIT_ZERO + (Math.floor(n / place) % 10);
  return digit(1000) | (digit(100) << 8) | (digit(10) << 16) | (digit(1) << 24);
});

/** Writes a number below 10,000, without leading zeros. It may overwrite up to three bytes beyond its end. */
function writeHead(view: DataView, at: number, value: number): number {
  const digits = value < 10 ? 1 : value < 100 ? 2 : value < 1000 ? 3 : 4;
  view.setUint32(at, (QUADS[value] ?? 0) >>> (32 - 8 * digits), true);
  return at + digits;
}

function writeQuad(view: DataView, at: number, value: number): number {
  view.setUint32(at, QUADS[value] ?? 0, true);
  return at + 4;
}

/** Writes a number up to 2^53, in halves of eight digits, which keeps the rest of the work in 32-bit integers. */
function writeInteger(view: DataView, start: number, value: number): number {
  const high = Math.floor(value / 1e8) | 0;
  const low = (value - high * 1e8) | 0;
  const lead = high > 0 ? high : low;
  const at =
    lead < 10_000
      ? writeHead(view, start, lead)
      : writeQuad(view, writeHead(view, start, (lead / 10_000) | 0), lead % 10_000);
  return high > 0 ? writeQuad(view, writeQuad(view, at, (low / 10_000) | 0), low % 10_000) : at;
}

/** Writes a finite value as `String` would, mostly without making a string. Returns where it ends. */
export function writeNumber(view: DataView, start: number, value: number): number {
  if (value >= 0 && Number.isSafeInteger(value)) return writeInteger(view, start, value);
  const scale = POWERS_OF_TEN[decimalsFor(value)] ?? 1;
  const scaled = Math.round(value * scale);
  if (value >= SMALLEST_PLAIN && scale > 1 && scaled / scale === value) {
    const whole = Math.floor(value);
    const point = writeInteger(view, start, whole);
    // A leading 1 keeps the zeros of the fraction, and the point then takes its place.
    let end = writeInteger(view, point, scaled - whole * scale + scale);
    view.setUint8(point, POINT);
    while (view.getUint8(end - 1) === DIGIT_ZERO) end--;
    return end;
  }
  const text = String(value);
  for (let index = 0; index < text.length; index++) view.setUint8(start + index, text.charCodeAt(index));
  return start + text.length;
}
