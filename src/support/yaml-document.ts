import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
  parseDocument,
  visit,
} from 'yaml';
import type { z } from 'zod';
import { messageOf, mistakeAt, Place } from './errors.js';
import { Mistakes } from './mistakes.js';
import { printable, quoted } from './printable.js';
import { didYouMean } from './suggest.js';
import { describeIssues, knownKeyOf } from './yaml-issues.js';

const MAX_NESTING = 64;
const MAX_TOKENS = 200_000;
const MAX_ALIASES = 1000;
const MAX_VALUES = 100_000;

export interface YamlDocument {
  readonly file: string;
  /** Null for a file with nothing but comments. */
  readonly value: unknown;
  /** Where in the file the value is, if it is only a part. */
  readonly root: readonly PropertyKey[];
  /** The line of the key or item at this path, or else of its nearest ancestor that is in the file. */
  placeOf(path: readonly PropertyKey[]): Place;
}

type Refuse = (offset: number, message: string) => never;

const startOf = (node: unknown): number => (isNode(node) ? (node.range?.[0] ?? 0) : 0);

/** Runs before the document is composed, which recurses and is slow. */
function checkSize(text: string, refuse: Refuse): void {
  const parser = new Parser();
  let tokens = 0;
  for (const lexeme of new Lexer().lex(text)) {
    if (++tokens > MAX_TOKENS) refuse(parser.offset, `longer than the limit of ${MAX_TOKENS} YAML tokens`);
    Array.from(parser.next(lexeme));
    // The stack also holds the document and the scalar being read.
    if (parser.stack.length > MAX_NESTING + 2) {
      refuse(parser.offset, `nested deeper than the limit of ${MAX_NESTING} levels`);
    }
  }
}

function checkKeys(pairs: readonly { key: unknown }[], refuse: Refuse): void {
  const seen = new Set<string>();
  for (const { key } of pairs) {
    if (!isScalar(key))
      refuse(startOf(key), 'a key must be plain text; quote a value that starts with { or [');
    const name = String(key.value);
    if (seen.has(name)) refuse(startOf(key), `the key ${quoted(name)} is given twice; keep one`);
    seen.add(name);
  }
}

/** Refuses repeated keys, and aliases that dangle, loop or multiply. */
function checkNodes(root: unknown, refuse: Refuse): void {
  const anchors = new Map<string, { size: number | undefined }>();
  let aliases = 0;

  function sizeOfAlias(name: string, offset: number): number {
    if (++aliases > MAX_ALIASES) refuse(offset, `more than the limit of ${MAX_ALIASES} aliases`);
    const anchor = anchors.get(name);
    if (anchor === undefined) {
      const remedy = didYouMean(name, anchors.keys()) || '; quote a value that starts with *';
      refuse(offset, `the alias ${quoted(`*${name}`)} has no anchor${remedy}`);
    }
    return anchor.size ?? refuse(offset, `the alias ${quoted(`*${name}`)} is inside its own anchor`);
  }

  function sizeOf(node: unknown): number {
    if (isPair(node)) return sizeOf(node.key) + sizeOf(node.value);
    if (isAlias(node)) return sizeOfAlias(node.source, startOf(node));
    if (!isNode(node)) return 0;
    const anchor: { size: number | undefined } = { size: undefined };
    if (node.anchor !== undefined) anchors.set(node.anchor, anchor);
    if (isMap(node)) checkKeys(node.items, refuse);
    const items: readonly unknown[] = isCollection(node) ? node.items : [];
    anchor.size = items.reduce((size: number, item) => size + sizeOf(item), 1);
    if (anchor.size > MAX_VALUES) {
      refuse(startOf(node), `more than the limit of ${MAX_VALUES} values, with aliases expanded`);
    }
    return anchor.size;
  }

  sizeOf(root);
}

function offsetOf(document: Document, path: readonly PropertyKey[]): number {
  let node: unknown = document.contents;
  let offset = startOf(node);
  for (const step of path) {
    const parent: unknown = isAlias(node) ? node.resolve(document) : node;
    const pair = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === String(step))
      : undefined;
    node = isSeq(parent) && typeof step === 'number' ? parent.items[step] : pair?.value;
    if (pair === undefined && node === undefined) break;
    offset = startOf(pair?.key ?? node);
  }
  return offset;
}

/** `asWritten` keeps numbers and booleans as their text, so that `007` does not become 7. */
export function parseYaml(text: string, file: string, asWritten = false): YamlDocument {
  const refuse: Refuse = (offset, message) => {
    const line = text.slice(0, offset).split('\n').length;
    const offending = text.split('\n')[line - 1]?.trim() ?? '';
    const where = offending === '' ? '' : ` (in ${quoted(offending)})`;
    const remedy = offending.includes('\xa0')
      ? '; the line has a no-break space, which YAML does not take for a space'
      : '';
    throw mistakeAt(new Place(file, line), `${message}${where}${remedy}`);
  };
  checkSize(text, refuse);

  const lineCounter = new LineCounter();
  // The library's own check for repeated keys takes quadratic time.
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, uniqueKeys: false });
  const fault = document.errors[0] ?? document.warnings[0];
  if (fault?.code === 'MULTIPLE_DOCS') refuse(fault.pos[0], 'a second document starts here; keep one');
  if (fault !== undefined) refuse(fault.pos[0], printable(fault.message.slice(0, 200)));
  checkNodes(document.contents, refuse);
  if (asWritten) {
    visit(document, {
      Scalar(_, node) {
        if (['number', 'boolean'].includes(typeof node.value)) node.value = node.source;
      },
    });
  }

  try {
    return {
      file,
      value: document.toJS({ maxAliasCount: -1 }),
      root: [],
      placeOf: (path) => new Place(file, Math.max(1, lineCounter.linePos(offsetOf(document, path)).line)),
    };
  } catch (error) {
    throw mistakeAt(new Place(file), printable(messageOf(error)));
  }
}

/** The document's value as the schema makes it, or one error with a line for each mistake. */
export function validateYaml<T>(document: YamlDocument, schema: z.ZodType<T>): T {
  const result = schema.safeParse(document.value, { reportInput: true });
  if (result.success) return result.data;
  const mistakes = new Mistakes();
  for (const { path, message } of describeIssues(result.error.issues, schema, document.root)) {
    mistakes.add(mistakeAt(document.placeOf(path), message, knownKeyOf(path, schema, document.root)));
  }
  throw mistakes.toError();
}
