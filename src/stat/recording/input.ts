import { closeSync, fstatSync, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { causeOf, pause, writeAll } from '../output/sink.js';

const CHUNK_BYTES = 1 << 18;
/** A longer file that comes through a pipe is copied to a temporary one. */
const MOST_HELD_BYTES = 16 << 20;

/** The bytes of a recording. */
export interface Input {
  /** Infinite for a pipe, which can only be read forwards. */
  readonly size: number;
  /** Fewer bytes come only at the end. They stay valid. */
  read(offset: number, length: number): Buffer;
}

export function inputOfBytes(bytes: Buffer): Input {
  return { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) };
}

function readSome(descriptor: number, into: Buffer, position: number | null): number {
  for (;;) {
    try {
      return readSync(descriptor, into, 0, into.length, position);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      pause();
    }
  }
}

/** Holds one chunk at a time. */
export function inputOf(descriptor: number): Input {
  const stats = fstatSync(descriptor);
  const isFile = stats.isFile();
  let chunk = Buffer.alloc(0);
  let [start, filled] = [0, 0];
  return {
    size: isFile ? stats.size : Number.POSITIVE_INFINITY,
    read(offset: number, length: number): Buffer {
      if (offset < start || offset + length > start + chunk.length) {
        const kept = offset < start ? Buffer.alloc(0) : chunk.subarray(offset - start, filled);
        chunk = Buffer.allocUnsafe(Math.max(length, CHUNK_BYTES));
        [start, filled] = [offset, kept.copy(chunk)];
      }
      while (start + filled < offset + length) {
        const count = readSome(descriptor, chunk.subarray(filled), isFile ? start + filled : null);
        if (count === 0) break;
        filled += count;
      }
      return chunk.subarray(offset - start, Math.min(offset - start + length, filled));
    },
  };
}

/** The file has no name, so it goes when its descriptor is closed. */
function openTemporary(): number {
  const folder = mkdtempSync(join(tmpdir(), 'hwc-exporter-'));
  try {
    return openSync(join(folder, 'recording'), 'wx+');
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** A file's names and topology are at its end, so one that comes through a pipe must be taken in whole first. */
export function seekable(input: Input): Input {
  if (Number.isFinite(input.size)) return input;
  let bytes = input.read(0, MOST_HELD_BYTES);
  if (bytes.length < MOST_HELD_BYTES) return inputOfBytes(bytes);
  let copy: number | undefined;
  try {
    copy = openTemporary();
    for (let offset = 0; bytes.length > 0; bytes = input.read(offset, CHUNK_BYTES)) {
      writeAll(copy, bytes);
      offset += bytes.length;
    }
    return inputOf(copy);
  } catch (error) {
    if (copy !== undefined) closeSync(copy);
    throw new Error(
      `it comes through a pipe, and cannot be copied to ${quoted(tmpdir())}: ${causeOf(error)}`,
    );
  }
}
