// Users' regular expressions. JavaScript's reading comes first, and Go's is taken where only that makes sense.
import { messageOf, UsageError } from './errors.js';
import { loadRe2, type Pattern } from './linear-pattern.js';
import { printable, quoted } from './printable.js';

const IGNORE_CASE = '(?i)';

/**
 * Group 1 is syntax of Go that JavaScript takes for something else with no complaint: an escape that it reads as a
 * letter, a POSIX class, or a `]` at the start of a class. The rest skips what only looks like one of those.
 */
const GO_SYNTAX =
  /(\\[AzQa]|\\[pP][{CLMNPSZ]|\\x\{|\[\]|\[\^\](?:\\.|[^\\[\]])*\])|\\.|(\[(?:\[:\^?[a-z]+:\]|\\.|[^\\\]])*\])/gs;
const GO_SYNTAX_IN_CLASS = /(\\[Qa]|\\[pP][{CLMNPSZ]|\\x\{|\[:\^?[a-z]+:\])|\\./gs;
const BARE_POSIX_CLASS = /^\[:\^?[a-z]+:\]$/;

const JAVASCRIPT_SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^\\A/, '^'],
  [/^\\z/, '$'],
  [/^\\Q/, 'a \\ before each special character'],
  [/^\\a/, '\\x07'],
  [/^\\x/, '\\uXXXX'],
  [/^\[\^?\]/, '\\] inside a class'],
  [/^/, 'ranges, such as [a-z]'],
];

function goSyntaxIn(text: string): string | undefined {
  for (const [, outside, characterClass = ''] of text.matchAll(GO_SYNTAX)) {
    if (BARE_POSIX_CLASS.test(characterClass))
      throw new UsageError(`${quoted(text)} has a POSIX class outside brackets; write [${characterClass}]`);
    const inside = [...characterClass.slice(1).matchAll(GO_SYNTAX_IN_CLASS)].find(([, found]) => found);
    if (outside ?? inside) return outside ?? inside?.[1];
  }
  return undefined;
}

/** Why Go would refuse the pattern; undefined if it would not. */
function faultInGo(text: string): string | undefined {
  try {
    loadRe2().compile(text);
    return undefined;
  } catch (error) {
    return printable(messageOf(error).replace('error parsing regexp: ', ''));
  }
}

/** Go's syntax alone, for the files of tools that are written in it. */
export function goPattern(text: string): Pattern {
  const fault = faultInGo(text);
  if (fault) throw new UsageError(`${quoted(text)} is not a regular expression in Go's syntax: ${fault}`);
  return { goSource: text };
}

/** JavaScript's syntax, or else Go's. */
export function pattern(text: string): Pattern {
  const goSyntax = goSyntaxIn(text);
  if (goSyntax !== undefined) {
    const fault = faultInGo(text);
    if (!fault) return { goSource: text };
    const [, spelling] = JAVASCRIPT_SPELLINGS.find(([start]) => start.test(goSyntax)) ?? [];
    throw new UsageError(
      `${quoted(text)} has Go's ${printable(goSyntax)}, but Go would refuse it: ${fault}; in JavaScript's syntax, write ${spelling}`,
    );
  }
  try {
    return text.startsWith(IGNORE_CASE) ? new RegExp(text.slice(IGNORE_CASE.length), 'i') : new RegExp(text);
  } catch (error) {
    if (!faultInGo(text)) return { goSource: text };
    const cause = printable(messageOf(error).split(': ').at(-1) ?? '').toLowerCase();
    throw new UsageError(`${quoted(text)} is not a regular expression: ${cause}; ${remedyFor(text)}`);
  }
}

function remedyFor(text: string): string {
  if (text.startsWith('*')) return 'write .* for any text';
  return text.includes('(?P<')
    ? 'write (?<name>…) in place of (?P<name>…)'
    : 'put \\ before a literal ( [ * + or ?';
}

/** The names of its named groups. */
export function captureNames(pattern: Pattern): string[] {
  if ('goSource' in pattern) return Object.keys(loadRe2().compile(pattern.goSource).namedGroups());
  // The empty alternative always matches, and a match lists every named group.
  return Object.keys(new RegExp(`|${pattern.source}`).exec('')?.groups ?? {});
}
