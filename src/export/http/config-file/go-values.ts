// Values as Go's YAML library reads them.
import { z } from 'zod';

const UNIT_MS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  μs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
};
const DURATION_PART = new RegExp(`(\\d+(?:\\.\\d*)?|\\.\\d+)(${Object.keys(UNIT_MS).join('|')})`, 'g');
const DURATION = new RegExp(`^[-+]?(?:0|(?:${DURATION_PART.source})+)$`);

/** An empty value is the same as none. */
export function optional<Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return z.preprocess((value) => (value === null || value === '' ? undefined : value), schema.optional());
}

/** YAML 1.1 has more words for these. */
export const flag = z.preprocess(
  (value) =>
    typeof value === 'string' && /^(y|n|yes|no|on|off)$/i.test(value) ? /^(y|on)/i.test(value) : value,
  z.boolean(),
);

/** Any scalar will do for a string. */
export const scalar = z.preprocess(
  (value) => (typeof value === 'number' || typeof value === 'boolean' ? String(value) : value),
  z.string(),
);

/** In milliseconds. A bare number is of nanoseconds. */
export const duration = z
  .preprocess(
    (value) => (typeof value === 'number' ? `${value}ns` : value),
    z.string().regex(DURATION, 'write a duration, such as 1s or 250ms'),
  )
  .transform((text) => {
    const parts = [...text.matchAll(DURATION_PART)];
    const ms = parts.reduce((sum, [, count, unit = '']) => sum + Number(count) * (UNIT_MS[unit] ?? 0), 0);
    return text.startsWith('-') ? -ms : ms;
  });
