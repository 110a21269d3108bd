import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as Chardet from 'chardet';
import type * as Iconv from 'iconv-lite';
import { codeOf, messageOf, mistakeAt, Place, UsageError } from './errors.js';
import { printable, quoted } from './printable.js';

const MEBIBYTE = 1024 * 1024;

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file; check the path',
  ENOTDIR: 'no such file; check the path',
  EISDIR: 'it is a directory; name a file',
  EACCES: 'permission denied; let this user read it',
};

// An ASCII control that is not white space.
const BINARY = /[^\P{Cc}\t-\r\x7f-\x9f]/u;

/** Reads rather than asks for the size, which a pipe or a device does not tell. */
function readAtMost(path: string, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length);
  const descriptor = openSync(path, 'r');
  try {
    let filled = 0;
    while (filled < length) {
      const read = readSync(descriptor, buffer, filled, length - filled, null);
      if (read === 0) break;
      filled += read;
    }
    return buffer.subarray(0, filled);
  } finally {
    closeSync(descriptor);
  }
}

/** chardet is not asked about UTF-8, which it takes for Latin-1 in a file with a few lines of English. */
function decode(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const require = createRequire(import.meta.filename);
  const [iconv, chardet]: [typeof Iconv, typeof Chardet] = [require('iconv-lite'), require('chardet')];
  return iconv.decode(bytes, chardet.detect(bytes) ?? 'utf8');
}

/** A user's file, however it was saved, with no byte-order mark and with `\n` ending its lines. */
export function readTextFile(path: string, maxMebibytes = 1): string {
  const file = new Place(path);
  const maxBytes = maxMebibytes * MEBIBYTE;
  let saved: string | undefined;
  try {
    const bytes = readAtMost(path, maxBytes + 1);
    if (bytes.length <= maxBytes) saved = decode(bytes);
  } catch (error) {
    const cause = READ_FAILURES[codeOf(error) ?? ''] ?? printable(messageOf(error));
    throw new UsageError(`cannot read ${file}: ${cause}`, [file]);
  }
  if (saved === undefined) {
    throw mistakeAt(file, `larger than the limit of ${maxMebibytes} MiB; is it the right file?`);
  }
  const text = saved.replace(/^\ufeff+/, '').replace(/\r\n?/g, '\n');
  const control = BINARY.exec(text);
  if (control === null) return text;
  const line = text.slice(0, control.index).split('\n').length;
  throw mistakeAt(
    new Place(path, line),
    `holds binary data (${quoted(control[0])}), not text; is it the right file, and saved as UTF-8?`,
  );
}
