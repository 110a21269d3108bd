import { expect, test } from 'vitest';
import { UsageError } from '../../src/support/errors.js';
import { readTextFile } from '../../src/support/text-file.js';
import { temporaryTree } from './tree.js';

const TEXT = 'name: café €\nnext: 1\n';
const read = (content) => readTextFile(`${temporaryTree({ file: content })}/file`);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);

test.each([
  ['UTF-8', TEXT],
  ['UTF-8 with a mark', `\ufeff${TEXT}`],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['CR', TEXT.replaceAll('\n', '\r')],
  ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
  ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
  ['UTF-32LE', utf32(`\ufeff${TEXT}`)],
  ['UTF-32BE', utf32(`\ufeff${TEXT}`).swap32()],
  ['Windows-1252', Buffer.from(TEXT.replace('€', '\x80'), 'latin1')],
])('reads %s', (_, content) => expect(read(content)).toBe(TEXT));

test('UTF-8 with much English and one accent stays UTF-8', () => {
  const text = `# This is the configuration of the exporter for the nodes in the production cluster.
# It is managed by the platform team, and changes to it are reviewed in the repository.
process.match: café`;
  expect(read(text)).toBe(text);
});

test('an XML file that declares its encoding loads, also after an editor has made it UTF-8', () => {
  const text =
    '<?xml version="1.0" encoding="ISO-8859-1"?><tiptop><screen name="a" desc="durée µs"/></tiptop>';
  for (const content of [Buffer.from(text, 'latin1'), text]) expect(read(content)).toBe(text);
});

test.each([
  ['a missing file', () => readTextFile(`${temporaryTree()}/none`), 'no such file'],
  ['a directory', () => readTextFile(temporaryTree()), 'is a directory'],
  ['an endless file', () => readTextFile('/dev/zero'), 'limit of 1 MiB'],
  ['a program', () => read(Buffer.from('\x7fELF\x02\x01\0\0')), 'binary data'],
  ['UTF-16 with no mark', () => read(utf16('a: 1')), 'saved as UTF-8'],
])('refuses %s', (_, attempt, message) => {
  expect(attempt).toThrow(message);
  expect(attempt).toThrow(UsageError);
});
