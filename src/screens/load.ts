import { z } from 'zod';
import type { CpuIdentity } from '../host/cpu-identity.js';
import { mistakeAt, Place } from '../support/errors.js';
import { type Mistakes, withoutMistakes } from '../support/mistakes.js';
import { readTextFile } from '../support/text-file.js';
import { parseYaml, validateYaml } from '../support/yaml-document.js';
import { sectionOf } from '../support/yaml-section.js';
import { parseTiptoprc, type ScreensFile } from './tiptoprc.js';
import { listSchema, screensFromYaml } from './yaml-screens.js';

const fileSchema = z.strictObject({ screens: listSchema });

export function isXml(text: string): boolean {
  return /^\s*<(?!<)/.test(text);
}

function parseScreensFile(text: string, path: string, cpu: CpuIdentity, mistakes: Mistakes): ScreensFile {
  if (isXml(text)) return parseTiptoprc(text, path, cpu);
  const document = parseYaml(text, path);
  if (document.value === null) {
    throw mistakeAt(new Place(path, 1), `the file is empty; start it with "screens:" or "<tiptop>"`);
  }
  mistakes.attempt(() => validateYaml(document, fileSchema));
  const { screens }: Record<string, unknown> = Object(document.value);
  const list = sectionOf(document, { path: ['screens'], value: Array.isArray(screens) ? screens : [] });
  return { ...screensFromYaml(list, cpu, mistakes), options: {} };
}

/** Like `loadScreensFile`, but a faulty part of a YAML file goes to `mistakes` and is left out. */
export function loadSoundScreens(path: string, cpu: CpuIdentity, mistakes: Mistakes): ScreensFile {
  return parseScreensFile(readTextFile(path), path, cpu, mistakes);
}

/** Reads a `.tiptoprc` or a YAML file of screens, told apart by content. */
export function loadScreensFile(path: string, cpu: CpuIdentity): ScreensFile {
  return withoutMistakes((mistakes) => loadSoundScreens(path, cpu, mistakes));
}
