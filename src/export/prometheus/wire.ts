// The few pieces of the protobuf wire format that Prometheus' MetricFamily needs.

const VARINT = 0;
const FIXED_64 = 1;
const LENGTH_DELIMITED = 2;

export const DOUBLE_BYTES = 8;

/** Takes a whole number from 0 to 2^53. */
export function varint(value: number): Buffer {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes.push(0x80 + (rest % 0x80));
  return Buffer.of(...bytes, rest);
}

const tag = (field: number, wireType: number): Buffer => varint(field * 8 + wireType);

export function integerField(field: number, value: number): Buffer {
  return Buffer.concat([tag(field, VARINT), varint(value)]);
}

/** For the types sint32 and sint64. */
export function signedField(field: number, value: number): Buffer {
  return integerField(field, value < 0 ? -2 * value - 1 : 2 * value);
}

export function doubleField(field: number, value: number): Buffer {
  const bytes = Buffer.allocUnsafe(DOUBLE_BYTES);
  bytes.writeDoubleLE(value);
  return Buffer.concat([doubleFieldStart(field), bytes]);
}

/** A double's field without its value, which the caller writes next. */
export const doubleFieldStart = (field: number): Buffer => tag(field, FIXED_64);

/** A message's field. The caller writes the last `bytesToCome` of the message. */
export function messageField(field: number, parts: readonly Buffer[], bytesToCome = 0): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([tag(field, LENGTH_DELIMITED), varint(body.length + bytesToCome), body]);
}

export const stringField = (field: number, text: string): Buffer => messageField(field, [Buffer.from(text)]);
