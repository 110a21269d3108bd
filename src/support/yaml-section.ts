import type { YamlDocument } from './yaml-document.js';

/** The part of a document that is at `path` and holds `value`. This file loads no YAML library. */
export function sectionOf(
  document: YamlDocument,
  { path, value }: { readonly path: readonly PropertyKey[]; readonly value: unknown },
): YamlDocument {
  return {
    file: document.file,
    value,
    root: [...document.root, ...path],
    placeOf: (inner) => document.placeOf([...path, ...inner]),
  };
}
