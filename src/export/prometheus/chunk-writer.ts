import { LONGEST_NUMBER, writeNumber } from './digits.js';

/** Most scopes have little text, so chunks start small and double. */
const FIRST_CHUNK_BYTES = 4 * 1024;
const CHUNK_BYTES = 64 * 1024;
const LINE_FEED = 0x0a;
const WORD_BYTES = 4;

/** A length in bytes, then those bytes as 32-bit words. A loop copies a few words faster than Buffer.copy. */
export type Packed = readonly number[];

export function pack(content: string | Buffer): Packed {
  const bytes =
    typeof content === 'string'
      ? Buffer.from(`${content}\0\0\0`)
      : Buffer.concat([content], content.length + 3);
  const length = bytes.length - 3;
  const words = new Array<number>(1 + Math.ceil(length / WORD_BYTES));
  words[0] = length;
  for (let word = 1; word < words.length; word++) words[word] = bytes.readInt32LE((word - 1) * WORD_BYTES);
  return words;
}

export const lengthOf = (words: Packed): number => words[0] ?? 0;

/** It may overwrite up to three bytes beyond its end. */
function writePacked(view: DataView, start: number, words: Packed): number {
  for (let word = 1, at = start; word < words.length; word++, at += WORD_BYTES) {
    view.setInt32(at, words[word] ?? 0, true);
  }
  return start + lengthOf(words);
}

/** Samples written straight into Buffers, so that a sample leaves no string for the garbage collector. */
export class ChunkWriter {
  private readonly full: Buffer[] = [];
  private chunk = Buffer.allocUnsafeSlow(FIRST_CHUNK_BYTES);
  private view = new DataView(this.chunk.buffer);
  private capacity = FIRST_CHUNK_BYTES;
  private length = 0;

  get fullChunks(): number {
    return this.full.length;
  }

  text(text: string): void {
    this.reserve(Buffer.byteLength(text));
    this.length += this.chunk.write(text, this.length);
  }

  bytes(bytes: Buffer): void {
    this.reserve(bytes.length);
    this.length += bytes.copy(this.chunk, this.length);
  }

  /** Writes the prefix, and the value as a little-endian double. */
  binarySample(prefix: Packed, value: number): void {
    this.reserve(lengthOf(prefix) + Float64Array.BYTES_PER_ELEMENT);
    const end = writePacked(this.view, this.length, prefix);
    this.view.setFloat64(end, value, true);
    this.length = end + Float64Array.BYTES_PER_ELEMENT;
  }

  /** Writes the name, the labels, a finite value and a line feed. */
  sample(name: Packed, labels: Packed, value: number): void {
    this.reserve((name.length + labels.length) * WORD_BYTES + LONGEST_NUMBER);
    const view = this.view;
    const end = writeNumber(view, writePacked(view, writePacked(view, this.length, name), labels), value);
    view.setUint8(end, LINE_FEED);
    this.length = end + 1;
  }

  finish(): Buffer[] {
    return [...this.full, this.chunk.subarray(0, this.length)];
  }

  private reserve(bytes: number): void {
    if (this.length + bytes <= this.capacity) return;
    this.full.push(this.chunk.subarray(0, this.length));
    this.capacity = Math.max(Math.min(2 * this.capacity, CHUNK_BYTES), bytes);
    this.chunk = Buffer.allocUnsafeSlow(this.capacity);
    this.view = new DataView(this.chunk.buffer);
    this.length = 0;
  }
}
