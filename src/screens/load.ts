import { z } from 'zod';
import type { CpuIdentity } from '../host/cpu-identity.js';
import { UsageError } from '../support/errors.js';
import { printable } from '../support/printable.js';
import { readEditedFile } from '../support/text-file.js';
import { parseYaml, validateYaml } from '../support/yaml-document.js';
import { parseTiptoprc, type ScreensFile } from './tiptoprc.js';
import { screensFromYaml, screensSchema } from './yaml-screens.js';

const fileSchema = z.strictObject({ screens: screensSchema });

export function isXml(text: string): boolean {
  return /^\s*<(?!<)/.test(text);
}

function parseScreensFile(text: string, path: string, cpu: CpuIdentity): ScreensFile {
  if (isXml(text)) return parseTiptoprc(text, path, cpu);
  const document = parseYaml(text, path);
  if (document.value === null) {
    throw new UsageError(`${printable(path)}:1: the file is empty; start it with "screens:" or "<tiptop>"`);
  }
  const { screens } = validateYaml(document, fileSchema);
  return { ...screensFromYaml(screens, document, cpu), options: {}, warnings: [] };
}

/** Reads a `.tiptoprc` or a YAML file of screens, told apart by content. */
export function loadScreensFile(path: string, cpu: CpuIdentity): ScreensFile {
  const warnings: string[] = [];
  const file = parseScreensFile(readEditedFile(path, warnings), path, cpu);
  return { ...file, warnings: [...warnings, ...file.warnings] };
}
