import { LONGEST_NUMBER, writeNumber } from './digits.js';

/** Most scopes have little text, so chunks start small and double. */
const FIRST_CHUNK_BYTES = 4 * 1024;
const CHUNK_BYTES = 64 * 1024;
const LINE_FEED = 0x0a;
const WORD_BYTES = 4;

/** A text's length in bytes, then its UTF-8 as 32-bit words. A loop copies a few words faster than Buffer.copy. */
export type Packed = readonly number[];

export function pack(text: string): Packed {
  const bytes = Buffer.from(`${text}\0\0\0`);
  const length = bytes.length - 3;
  const words = new Array<number>(1 + Math.ceil(length / WORD_BYTES));
  words[0] = length;
  for (let word = 1; word < words.length; word++) words[word] = bytes.readInt32LE((word - 1) * WORD_BYTES);
  return words;
}

/** It may overwrite up to three bytes beyond its end. */
function writePacked(view: DataView, start: number, words: Packed): number {
  for (let word = 1, at = start; word < words.length; word++, at += WORD_BYTES) {
    view.setInt32(at, words[word] ?? 0, true);
  }
  return start + (words[0] ?? 0);
}

/** Lines of text written straight into Buffers, so that a sample leaves no string for the garbage collector. */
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
