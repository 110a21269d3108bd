import { mistakeAt, type Where } from '../support/errors.js';
import { quoted } from '../support/printable.js';

const MAX_NESTING = 8;
const MAX_EXPANDED = 1_000_000;

const PREDEFINED: ReadonlyMap<string, string> = new Map(
  Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }),
);
const DECLARATION = /<!--[\s\S]*?(?:-->|$)|<!ENTITY\s+([\w.:-]+)\s+(?:"([^"]*)"|'([^']*)')/g;
// An ampersand that starts no reference stays as it is: tiptop writes its files without escaping.
const REFERENCE = /&(#\d+|#x[\da-f]+|[a-z_][\w.:-]*);/gi;

function character(name: string): string | undefined {
  const code = Number(`0${name.slice(1)}`);
  const isSurrogate = code >= 0xd800 && code <= 0xdfff;
  return name.startsWith('#') && code > 0 && code <= 0x10ffff && !isSurrogate
    ? String.fromCodePoint(code)
    : undefined;
}

/**
 * Expands references in the attributes of one document, on one budget. The parser's own expansion passes over
 * unknown and nested entities in silence, and has no line to report.
 */
export function entityExpander(document: string): (value: string, location: Where) => string {
  const declared = new Map<string, string>();
  for (const [, name, doubleQuoted, singleQuoted] of document.matchAll(DECLARATION)) {
    if (name !== undefined && !declared.has(name)) declared.set(name, doubleQuoted ?? singleQuoted ?? '');
  }
  let expanded = 0;

  function expand(value: string, location: Where, depth: number): string {
    return value.replace(REFERENCE, (reference, name: string) => {
      const plain = PREDEFINED.get(name) ?? character(name);
      if (plain !== undefined) return plain;
      const replacement = declared.get(name);
      if (replacement === undefined) {
        throw mistakeAt(
          location,
          `unknown entity ${quoted(reference)}; write the character itself, or &amp; for &`,
        );
      }
      expanded += replacement.length;
      if (depth >= MAX_NESTING || expanded > MAX_EXPANDED) {
        const limits = `${MAX_NESTING} levels or ${MAX_EXPANDED} characters`;
        throw mistakeAt(location, `the entity ${quoted(reference)} expands past the limit of ${limits}`);
      }
      return expand(replacement, location, depth + 1);
    });
  }

  return (value, location) => expand(value, location, 0);
}
