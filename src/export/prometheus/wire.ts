// The few pieces of the protobuf wire format that Prometheus' MetricFamily needs.

const VARINT = 0;
const FIXED_64 = 1;
const LENGTH_DELIMITED = 2;

export const DOUBLE_BYTES = 8;

/** Takes a whole number from 0 to 2^53. */
export const varint = (value: number): Buffer => new NumberWriter(8).varint(value).written;

const tag = (field: number, wireType: number): Buffer => varint(field * 8 + wireType);

export function integerField(field: number, value: number): Buffer {
  return Buffer.concat([tag(field, VARINT), varint(value)]);
}

/** A double's field without its value, which the caller writes next. */
export const doubleFieldStart = (field: number): Buffer => tag(field, FIXED_64);

/** A message's field. The caller writes the last `bytesToCome` of the message. */
export function messageField(field: number, parts: readonly Uint8Array[], bytesToCome = 0): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([tag(field, LENGTH_DELIMITED), varint(body.length + bytesToCome), body]);
}

export const stringField = (field: number, text: string): Buffer => messageField(field, [Buffer.from(text)]);

/** Writes a short message of many numbers into one buffer. A Buffer for each field takes three times as long. */
export class NumberWriter {
  private readonly bytes: Buffer;
  private length = 0;

  constructor(mostBytes: number) {
    this.bytes = Buffer.allocUnsafe(mostBytes);
  }

  get written(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  integer(field: number, value: number): this {
    return this.varint(field * 8 + VARINT).varint(value);
  }

  /** For the types sint32 and sint64. */
  signed(field: number, value: number): this {
    return this.integer(field, value < 0 ? -2 * value - 1 : 2 * value);
  }

  double(field: number, value: number): this {
    this.varint(field * 8 + FIXED_64);
    this.length = this.bytes.writeDoubleLE(value, this.length);
    return this;
  }

  /** `write` may add up to 127 bytes, whose number then fits in one. */
  message(field: number, write: () => void): this {
    const start = this.varint(field * 8 + LENGTH_DELIMITED).varint(0).length;
    write();
    this.bytes.writeInt8(this.length - start, start - 1);
    return this;
  }

  varint(value: number): this {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80))
      this.length = this.bytes.writeUInt8(0x80 + (rest % 0x80), this.length);
    this.length = this.bytes.writeUInt8(rest, this.length);
    return this;
  }
}
