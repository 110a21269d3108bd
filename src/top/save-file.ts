import { lstatSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Screen } from '../screens/screen.js';
import { codeOf, HostError, messageOf } from '../support/errors.js';
import { FILE_NAME } from './load-file.js';
import { optionsOfView } from './saved-options.js';
import type { View } from './view.js';

const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
// XML has no way to write these, and tiptop would refuse the whole file.
const FORBIDDEN = /[^\P{Cc}\t\n\r\x7f-\x9f]|[\ufffe\uffff]/gu;

function escaped(text: string): string {
  return text
    .replace(FORBIDDEN, '\ufffd')
    .replace(/[&<>"\p{Cc}]/gu, (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}

/** The fields that hold text. */
function attributes(fields: object): string {
  return Object.entries(fields)
    .map(([name, value]) => (typeof value === 'string' ? ` ${name}="${escaped(value)}"` : ''))
    .join('');
}

function screenLines({ definition }: Screen): string[] {
  return [
    '',
    `  <screen${attributes(definition)}>`,
    ...definition.counters.map((counter) => `    <counter${attributes(counter)} />`),
    ...definition.columns.map((column) => `    <column${attributes(column)} />`),
    '  </screen>',
  ];
}

/** Built-in screens are left out: they would come back twice, and shift the numbers. */
export function tiptoprcOf(
  view: View,
  screenName: string | undefined,
  ownScreens: readonly Screen[],
  columns?: number,
): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!-- Written by hwc-exporter top. tiptop reads it too, and ignores the top_ options. -->',
    '<tiptop>',
    '  <options>',
    ...optionsOfView(view, screenName, columns).map(
      ([name, value]) => `    <option${attributes({ name, value })} />`,
    ),
    '  </options>',
    ...ownScreens.flatMap(screenLines),
    '</tiptop>',
    '',
  ].join('\n');
}

const isTaken = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;

function freeBackupName(path: string): string {
  let number = 1;
  while (isTaken(`${path}.~${number}~`)) number++;
  return `${path}.~${number}~`;
}

/** Keeps an existing file as a numbered backup, and returns a sentence that says what was done. */
export function saveTiptoprc(directory: string, text: string): string {
  const path = join(directory, FILE_NAME);
  const draft = `${path}.${process.pid}.new`;
  try {
    writeFileSync(draft, text, { flag: 'wx' });
    const backup = isTaken(path) ? freeBackupName(path) : undefined;
    if (backup) renameSync(path, backup);
    renameSync(draft, path);
    return `wrote ${FILE_NAME}${backup ? `; the old one is now ${basename(backup)}` : ''}`;
  } catch (error) {
    if (isTaken(draft)) rmSync(draft);
    throw new HostError(`cannot write ${FILE_NAME} in this directory: ${codeOf(error) ?? messageOf(error)}`);
  }
}
