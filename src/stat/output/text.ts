import { DIGIT_WRITERS } from '../../screens/float-digits.js';

/** printf's `%.Nf` in the C locale. */
export function fixed(value: number, decimals: number): string {
  return (value < 0 ? '-' : '') + DIGIT_WRITERS.f(Math.abs(value), decimals, false);
}

export interface NumberStyle {
  readonly thousands: string;
  readonly point: string;
}

const C_STYLE: NumberStyle = { thousands: '', point: '.' };

export function numberStyleOf({ LC_ALL, LC_NUMERIC, LANG }: NodeJS.ProcessEnv): NumberStyle {
  const [, language, country] = /^([a-z]{2,3})_([A-Z]{2})/.exec(LC_ALL || LC_NUMERIC || LANG || '') ?? [];
  if (!language) return C_STYLE;
  // The usual case, without the time that Intl takes to load its data.
  if (language === 'en' && (country === 'US' || country === 'GB')) return { thousands: ',', point: '.' };
  const parts = new Intl.NumberFormat(`${language}-${country}`).formatToParts(1_000_000.5);
  const mark = (type: string): string | undefined => parts.find((part) => part.type === type)?.value;
  return { thousands: mark('group') ?? '', point: mark('decimal') ?? '.' };
}

/** As `fixed`, with the marks of a locale. */
export function localized(value: number, decimals: number, { thousands, point }: NumberStyle): string {
  const [whole = '', fraction] = fixed(value, decimals).split('.');
  const digits = thousands ? whole.replace(/\B(?=(\d{3})+$)/g, thousands) : whole;
  return fraction === undefined ? digits : digits + point + fraction;
}

/** A double holds a number of this many digits exactly, and divides it by a power of ten without a wrong digit. */
const MOST_DIGITS = 15;
const POWERS_OF_TEN = Float64Array.from({ length: MOST_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const powerOfTen = (power: number): number => POWERS_OF_TEN[power] ?? Number.NaN;
const [SPACE, ZERO, LAST_ASCII] = [0x20, 0x30, 0x7f];
const MOST_BYTES_PER_CHARACTER = 3;

/** Gathers UTF-8 text, and makes no string for a line or a number. */
export class TextBuffer {
  private bytes = Buffer.allocUnsafe(1024);
  private length = 0;

  text(text: string): this {
    const bytes = this.reserve(MOST_BYTES_PER_CHARACTER * text.length);
    const start = this.length;
    // For a few characters, this loop is faster than a call into Node.
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code > LAST_ASCII) {
        this.length += bytes.write(text, start);
        return this;
      }
      bytes[start + at] = code;
    }
    this.length += text.length;
    return this;
  }

  spaces(count: number): this {
    const bytes = this.reserve(count);
    for (let left = count; left > 0; left--) bytes[this.length++] = SPACE;
    return this;
  }

  /** Writes what `localized` gives, padded on the left to `width`. Returns how many characters that took. */
  number(value: number, decimals: number, width = 0, style = C_STYLE): number {
    const scaled = value * powerOfTen(decimals);
    let rest = Math.round(scaled);
    // The product's own rounding can make it a tie, but cannot carry it past one.
    if (!(value >= 0 && rest < powerOfTen(MOST_DIGITS)) || rest - scaled === 0.5) {
      const text = localized(value, decimals, style).padStart(width);
      this.text(text);
      return text.length;
    }
    const { thousands, point } = style;
    let digits = decimals + 1;
    while (rest >= powerOfTen(digits)) digits++;
    const groups = Math.floor((digits - decimals - 1) / 3);
    const length = digits + groups * thousands.length + (decimals > 0 ? point.length : 0);
    this.spaces(width - length);
    for (let power = digits - 1; power >= 0; power--) {
      const unit = powerOfTen(power);
      const digit = Math.floor(rest / unit);
      rest -= digit * unit;
      this.reserve(1)[this.length++] = ZERO + digit;
      if (power === decimals && power > 0) this.text(point);
      else if (thousands !== '' && power > decimals && (power - decimals) % 3 === 0) this.text(thousands);
    }
    return Math.max(width, length);
  }

  /** Empties the buffer. The bytes are good until the next write. */
  take(): Uint8Array {
    const taken = this.bytes.subarray(0, this.length);
    this.length = 0;
    return taken;
  }

  private reserve(count: number): Buffer {
    if (this.length + count > this.bytes.length)
      this.bytes = Buffer.concat([this.bytes], 2 * (this.length + count));
    return this.bytes;
  }
}
