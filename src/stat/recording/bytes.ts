const STRING_ALIGNMENT = 64;

/** What a recording says does not fit what it holds. */
export class Malformed extends Error {}

export type Bytes = Uint8Array | readonly Uint8Array[];

export const join = (...parts: Bytes[]): Buffer => Buffer.concat(parts.flat());

export const u16 = (...values: number[]): Buffer => Buffer.from(Uint16Array.from(values).buffer);
export const u32 = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
export const f64 = (value: number): Buffer => Buffer.from(Float64Array.of(value).buffer);
export const u64 = (...values: number[]): Buffer =>
  Buffer.from(BigInt64Array.from(values, (value) => BigInt(Math.round(value))).buffer);

export function padded(bytes: Uint8Array, alignment: number): Buffer {
  return Buffer.concat([bytes], Math.ceil(bytes.length / alignment) * alignment);
}

/** perf's string: a length, then the text with its NUL and padding. */
export function sized(text: string): Buffer {
  const bytes = padded(Buffer.from(`${text}\0`), STRING_ALIGNMENT);
  return join(u32(bytes.length), bytes);
}

export const sizedList = (texts: readonly string[]): Buffer => join(u32(texts.length), texts.map(sized));

/** Reads little-endian fields in turn, and never past the end. */
export class Cursor {
  private at = 0;

  constructor(
    private readonly bytes: Buffer,
    /** For errors. */
    private readonly what: string,
  ) {}

  get left(): number {
    return this.bytes.length - this.at;
  }

  /** Gives the offset of the bytes that it passes. */
  private skip(length: number): number {
    if (length < 0 || length > this.left) throw new Malformed(`${this.what} is cut short`);
    this.at += length;
    return this.at - length;
  }

  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(length), this.at);
  }

  u16(): number {
    return this.bytes.readUInt16LE(this.skip(2));
  }

  u32(): number {
    return this.bytes.readUInt32LE(this.skip(4));
  }

  i32(): number {
    return this.bytes.readInt32LE(this.skip(4));
  }

  u64(): number {
    return this.u32() + this.u32() * 2 ** 32;
  }

  text(length = this.left): string {
    return this.take(length).toString().split('\0', 1)[0] ?? '';
  }

  sized(): string {
    return this.text(this.u32());
  }

  /** Each item must take some bytes, so that a false count ends at the end of the data. */
  repeat<T>(count: number, item: () => T): T[] {
    if (count > this.left) throw new Malformed(`${this.what} is cut short`);
    return Array.from({ length: count }, item);
  }

  sizedList(): string[] {
    return this.repeat(this.u32(), () => this.sized());
  }
}
