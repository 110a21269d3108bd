import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { garbledLine, WINDOWS_1252 } from './code-pages.js';
import { codeOf, messageOf, UsageError } from './errors.js';
import { printable, quoted } from './printable.js';

const MEBIBYTE = 1024 * 1024;

const READ_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'no such file; check the path',
  ENOTDIR: 'no such file; check the path',
  EISDIR: 'it is a directory; name a file',
  EACCES: 'permission denied; let this user read it',
};

const UTF8_OR_CONTROL = /[\xc2-\xc5][\x80-\xbf]|[\xe1-\xef][\x80-\xbf]{2}|\xf0[\x80-\xbf]{3}|[\x80-\x9f]/g;
const XML_ENCODING = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)["']/;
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

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 4) {
    text += String.fromCodePoint(littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at));
  }
  return text;
}

/** Without a byte-order mark, the zero bytes of the first character tell: in YAML and XML it is ASCII. */
function wideEncodingOf(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return 'UTF-32LE';
  if (/^0000(feff|00..)/.test(start)) return 'UTF-32BE';
  if (/^(fffe|..00)/.test(start)) return 'UTF-16LE';
  if (/^(feff|00..)/.test(start)) return 'UTF-16BE';
  return undefined;
}

function decodeLegacy(bytes: Buffer, file: string, warnings: string[]): string {
  const latin1 = bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  const declared = XML_ENCODING.exec(latin1)?.[1] ?? 'latin1';
  try {
    const decoder = new TextDecoder(declared);
    if (!/^(utf-|windows-1252)/.test(decoder.encoding)) return decoder.decode(bytes);
  } catch {
    throw new UsageError(`${file}:1: unknown encoding ${quoted(declared)}; save the file as UTF-8`);
  }
  // A file that two editors have saved can hold both UTF-8 and single bytes.
  const text = latin1.replace(UTF8_OR_CONTROL, (characters) => {
    const sequence = Buffer.from(characters, 'latin1');
    if (isUtf8(sequence)) return sequence.toString('utf8');
    return Array.from(sequence, (byte) => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte)).join('');
  });
  const line = garbledLine(text);
  if (line) {
    warnings.push(
      `${file}:${line}: the file is not UTF-8, and seems to be in a Cyrillic, CJK or other code page, so its text is garbled; save it as UTF-8`,
    );
  }
  return text;
}

function decode(bytes: Buffer, file: string, warnings: string[]): string {
  const wide = wideEncodingOf(bytes);
  // Valid UTF-8 wins over a declaration: editors convert a file and leave its first line as it was.
  if (wide === undefined) return isUtf8(bytes) ? bytes.toString('utf8') : decodeLegacy(bytes, file, warnings);
  try {
    if (wide.startsWith('UTF-32')) return decodeUtf32(bytes, wide.endsWith('LE'));
    return new TextDecoder(wide, { fatal: true }).decode(bytes);
  } catch {
    throw new UsageError(`${file}: not a text file, or damaged ${wide}; save it as UTF-8`);
  }
}

/** A user's file, however it was saved, with no byte-order mark and with `\n` ending its lines. */
export function readTextFile(path: string, maxMebibytes = 1, warnings: string[] = []): string {
  const file = printable(path);
  let bytes: Buffer;
  try {
    bytes = readAtMost(path, maxMebibytes * MEBIBYTE + 1);
  } catch (error) {
    const cause = READ_FAILURES[codeOf(error) ?? ''] ?? printable(messageOf(error));
    throw new UsageError(`cannot read ${file}: ${cause}`);
  }
  if (bytes.length > maxMebibytes * MEBIBYTE) {
    throw new UsageError(`${file}: larger than the limit of ${maxMebibytes} MiB; is it the right file?`);
  }
  const text = decode(bytes, file, warnings)
    .replace(/^\ufeff+/, '')
    .replace(/\r\n?/g, '\n');
  const control = BINARY.exec(text);
  if (control === null) return text;
  const line = text.slice(0, control.index).split('\n').length;
  throw new UsageError(
    `${file}:${line}: holds binary data (${quoted(control[0])}), not text; is it the right file?`,
  );
}

/** For a file that people write by hand. `warnings` gains a line if its code page had to be guessed, and wrongly. */
export function readEditedFile(path: string, warnings: string[] = []): string {
  return readTextFile(path, 1, warnings);
}
