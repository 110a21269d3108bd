import { expect, test } from 'vitest';
import { checkFile } from '../../src/config/check-file.js';
import { UsageError } from '../../src/support/errors.js';
import { readEditedFile, readTextFile } from '../../src/support/text-file.js';
import { temporaryTree } from './tree.js';

const TEXT = 'name: café €\nnext: 1\n';
const read = (content) => readTextFile(`${temporaryTree({ file: content })}/file`);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);

test.each([
  ['UTF-8', TEXT],
  ['UTF-8 with a mark', `\ufeff${TEXT}`],
  ['UTF-8 with a stray byte', Buffer.from(TEXT.replace('é', '\xc3\xa9').replace('€', '\x80'), 'latin1')],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['CR', TEXT.replaceAll('\n', '\r')],
  ['Windows-1252', Buffer.from(TEXT.replace('€', '\x80'), 'latin1')],
  ...['', '\ufeff'].flatMap((mark) => [
    [`UTF-16LE, ${mark.length} marks`, utf16(mark + TEXT)],
    [`UTF-16BE, ${mark.length} marks`, utf16(mark + TEXT).swap16()],
    [`UTF-32LE, ${mark.length} marks`, utf32(mark + TEXT)],
    [`UTF-32BE, ${mark.length} marks`, utf32(mark + TEXT).swap32()],
  ]),
])('reads %s', (_, content) => expect(read(content)).toBe(TEXT));

test('Western text that happens to be valid UTF-8 stays as it is', () => {
  expect(read(Buffer.from('\xabgro\xdf\xbb', 'latin1'))).toBe('«groß»');
});

function warningsFor(content) {
  const warnings = [];
  readEditedFile(`${temporaryTree({ file: content })}/file`, warnings);
  return warnings;
}

const named = (hex: string) => Buffer.concat([Buffer.from('a: 1\r\nname: '), Buffer.from(hex, 'hex')]);

test.each([
  ['windows-1251', 'Такты', 'd2e0eaf2fb'],
  ['windows-1251', 'ЦП', 'd6cf'],
  ['koi8-r', 'промахи', 'd0d2cfcdc1c8c9'],
  ['ibm866', 'кэш', 'aaede8'],
  ['gbk', '缓存', 'bbbab4e6'],
  ['big5', '快取', 'a7d6a8fa'],
  ['shift_jis', 'サーバ', '8354815b836f'],
  ['shift_jis', '命令', '96bd97df'],
  ['euc-jp', '命令', 'ccbfcee1'],
  ['euc-kr', '캐시', 'c4b3bdc3'],
])('undeclared %s (%s) is a warning', (encoding, word, hex) => {
  expect(new TextDecoder(encoding).decode(Buffer.from(hex, 'hex'))).toBe(word);
  expect(warningsFor(named(hex))).toEqual([expect.stringMatching(/file:2: .*code page.*save it as UTF-8/)]);
});

test('Western text, UTF-8 and a declared code page are not', () => {
  const western = 'Größe «été» à çà ¿Él? informações päätös µs ±2°C Þú 5 × ½ ······';
  const declared = '<?xml version="1.0" encoding="windows-1251"?>\xd2\xe0\xea\xf2';
  const files = [Buffer.from(western, 'latin1'), 'Такты 缓存', Buffer.from(declared, 'latin1')];
  expect(files.flatMap(warningsFor)).toEqual([]);
});

test('the warning is given for a config and for each kind of file that it names', async () => {
  const garbled = (text: string) => Buffer.from(`${text}\n# \xd2\xe0\xea\xf2\n`, 'latin1');
  const root = temporaryTree({
    config: garbled('{screens.file: screens, web.config.file: web, events.cadvisor-file: perf}'),
    screens: garbled('screens: [{name: a, columns: [{header: CPU, expr: CPU_TOT}]}]'),
    web: garbled(''),
    perf: garbled('{}'),
  });
  const { warnings } = await checkFile(`${root}/config`, new Map());
  expect(warnings.map((line) => /(\w+):2: .*code page/.exec(line)?.[1]).sort()).toEqual([
    'config',
    'perf',
    'screens',
    'web',
  ]);
});

test('follows a declared encoding, unless the file has since become UTF-8', () => {
  const declaration = '<?xml version="1.0" encoding="ISO-8859-15"?>';
  expect(read(Buffer.from(`${declaration}\xa4`, 'latin1'))).toBe(`${declaration}€`);
  expect(read(`${declaration}€`)).toBe(`${declaration}€`);
});

test.each([
  ['a missing file', () => readTextFile(`${temporaryTree()}/none`), 'no such file'],
  ['a directory', () => readTextFile(temporaryTree()), 'is a directory'],
  ['an endless file', () => readTextFile('/dev/zero'), 'limit of 1 MiB'],
  ['a program', () => read(Buffer.from('\x7fELF\x02\x01\0\0')), 'binary data'],
  ['cut UTF-16', () => read(utf16(TEXT).subarray(0, 5)), 'damaged UTF-16LE'],
  [
    'an unknown encoding',
    () => read(Buffer.from('<?xml encoding="x"?>\xe9', 'latin1')),
    'unknown encoding "x"',
  ],
])('refuses %s', (_, attempt, message) => {
  expect(attempt).toThrow(message);
  expect(attempt).toThrow(UsageError);
});
