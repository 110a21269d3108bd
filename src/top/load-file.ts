import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { EventCatalog } from '../events/catalog.js';
import type { Remarks, Screen } from '../screens/screen.js';
import { parseTiptoprc } from '../screens/tiptoprc.js';
import { parseXml, type XmlElement } from '../screens/xml.js';
import { parseUser } from '../source/local/users.js';
import { UsageError } from '../support/errors.js';
import { printable, quoted } from '../support/printable.js';
import { readTextFile } from '../support/text-file.js';
import {
  COLUMNS_OPTION,
  OWN_OPTIONS,
  RELEASED_COLUMNS,
  SCREEN_NAME_OPTION,
  viewFromTiptopOptions,
} from './saved-options.js';
import type { View } from './view.js';

export const FILE_NAME = '.tiptoprc';

export interface StartupFile extends Remarks {
  readonly screens: readonly Screen[];
  readonly view: Partial<View>;
  /** The name of the screen that was shown when it was saved. */
  readonly screenName?: string | undefined;
  /** How many columns that screen had. */
  readonly columns?: number | undefined;
}

export interface SearchPath {
  /** The value of `-W`. */
  readonly given: string | undefined;
  readonly environment: NodeJS.ProcessEnv;
  readonly workingDirectory: string;
}

function viewIn(options: readonly XmlElement[], warnings: string[], user: string | undefined): Partial<View> {
  const view: Partial<View> = {};
  for (const { attributes, locate } of options) {
    const { name = '', value = '' } = attributes;
    try {
      Object.assign(view, OWN_OPTIONS.get(name)?.read(value));
      if (name === 'watch_uid' && user) Object.assign(view, { user: parseUser(user) });
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      warnings.push(`${locate('value')}: option ${quoted(name)} is ignored: ${error.message}`);
    }
  }
  return view;
}

export function parseStartupFile(text: string, path: string, cpu: EventCatalog['cpu']): StartupFile {
  if (text.trim() === '')
    return { screens: [], view: {}, warnings: [], notes: [`${printable(path)} is empty`] };
  const { options, ...file } = parseTiptoprc(text, path, cpu);
  const elements = parseXml(text, path).children.flatMap(({ name, children }) =>
    name === 'options' ? children : [],
  );
  const view = { ...viewFromTiptopOptions(options), ...viewIn(elements, file.warnings, options.watch_uid) };
  const option = (name: string): string | undefined =>
    elements.findLast(({ attributes }) => attributes.name === name)?.attributes.value;
  const screenName = option(SCREEN_NAME_OPTION);
  const isBuiltIn = !file.screens.some(({ name }) => name === screenName);
  const columns =
    Number(option(COLUMNS_OPTION)) || (isBuiltIn ? RELEASED_COLUMNS.get(screenName ?? '') : undefined);
  return { ...file, view, screenName, columns };
}

function fileAt(place: string): string {
  return existsSync(place) && !statSync(place).isDirectory() ? place : join(place, FILE_NAME);
}

/** Searches in tiptop's order. As there, `-W` or $TIPTOP ends the search even when it holds no file. */
export async function loadStartupFile(places: SearchPath, cpu: EventCatalog['cpu']): Promise<StartupFile> {
  const { given, environment, workingDirectory } = places;
  const named = given ?? (environment.TIPTOP || undefined);
  const candidates =
    named === undefined
      ? [workingDirectory, environment.HOME].flatMap((folder) => (folder ? join(folder, FILE_NAME) : []))
      : [fileAt(named)];
  const path = candidates.find((candidate) => existsSync(candidate));
  if (path === undefined) {
    const source = given === undefined ? '$TIPTOP' : '-W';
    const warnings =
      named === undefined ? [] : [`${source}: no ${FILE_NAME} in ${quoted(named)}; none is read`];
    return { screens: [], view: {}, warnings, notes: [] };
  }
  if (!/\.ya?ml$/i.test(path)) return parseStartupFile(readTextFile(path), path, cpu);
  // Imported here because its libraries cost start-up time.
  const { loadScreensFile } = await import('../screens/load.js');
  return { ...loadScreensFile(path, cpu), view: {} };
}
