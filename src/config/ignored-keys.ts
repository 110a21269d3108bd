import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import type { YamlDocument } from '../support/yaml-document.js';
import { isMapping } from './config-document.js';

/** Warnings for the unknown keys of a mapping in another tool's file, which that tool ignores in silence. */
export function ignoredKeys(
  document: YamlDocument,
  path: readonly PropertyKey[],
  mapping: unknown,
  known: readonly string[],
): string[] {
  return Object.keys(isMapping(mapping) ? mapping : {})
    .filter((key) => !known.includes(key))
    .map((key) => {
      const remedy = didYouMean(key, known) || `; the keys are ${known.join(', ')}`;
      return `${document.placeOf([...path, key])}: the key ${quoted(key)} is ignored${remedy}`;
    });
}
