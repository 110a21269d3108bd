import { createRequire } from 'node:module';
import type * as FastXmlParser from 'fast-xml-parser';
import { messageOf, mistakeAt, Place } from '../support/errors.js';
import { printable, quoted } from '../support/printable.js';
import type { Locate } from './screen.js';
import { entityExpander } from './xml-entities.js';

const MAX_NESTING = 64;
const ATTRIBUTES = ':@';

export interface XmlElement {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly XmlElement[];
  readonly locate: Locate;
}

/** `{ tag: children, ':@': attributes }`, with its offsets under a symbol. */
type ParsedNode = Record<string | symbol, unknown>;

/** Loads the CommonJS bundle on demand, which takes an eighth of the time of the ES modules. */
const loadLibrary = (): typeof FastXmlParser => createRequire(import.meta.url)('fast-xml-parser');

function lineFinder(text: string): (offset: number) => number {
  const lines = new Uint32Array(text.length + 1);
  for (let offset = 0, line = 1; offset <= text.length; offset++) {
    lines[offset] = line;
    if (text[offset] === '\n') line++;
  }
  return (offset) => lines[offset] ?? 1;
}

function checkWellFormed(text: string, file: string): void {
  const verdict = loadLibrary().XMLValidator.validate(text);
  if (verdict === true) return;
  const lines = text.trimEnd().split('\n');
  // Several open tags at the end of the file are reported as a JSON list, at line 1.
  const unclosed = /^Invalid '\[.*"([^"]+)"\]' found/.exec(verdict.err.msg)?.[1];
  const line = unclosed === undefined ? verdict.err.line : lines.length;
  const cause =
    unclosed === undefined ? verdict.err.msg.replace(/\.$/, '') : `the file ends inside <${unclosed}>`;
  const offending = quoted(lines[line - 1]?.trim() ?? '');
  throw mistakeAt(
    new Place(file, line),
    `malformed XML: ${printable(cause.slice(0, 200))} (in ${offending})`,
  );
}

function parseNodes(text: string, at: (offset: number) => Place): ParsedNode[] {
  const parser = new (loadLibrary().XMLParser)({
    preserveOrder: true,
    captureMetaData: true,
    ignoreAttributes: false,
    attributeNamePrefix: '',
    ignorePiTags: true,
    trimValues: false,
    parseTagValue: false,
    processEntities: false,
    maxNestedTags: MAX_NESTING,
  });
  try {
    return parser.parse(text);
  } catch (error) {
    const message = messageOf(error);
    const cause = /nested tags/i.test(message)
      ? `nested deeper than the limit of ${MAX_NESTING} levels`
      : printable(message.slice(0, 200));
    const external = text.search(/<!ENTITY\s+(%\s+)?\S+\s+(SYSTEM|PUBLIC)/);
    throw mistakeAt(at(Math.max(external, 0)), `cannot read the XML: ${cause}`);
  }
}

/** The root element. Text and comments are left out, and nothing outside the file is ever read. */
export function parseXml(source: string, path: string): XmlElement {
  // The declaration has served to decode the file. Without it, a blank line or a comment before it does no harm.
  const text = source.replace(/<\?xml\s[^<>]*\?>/, (declaration) => declaration.replace(/\S/g, ' '));
  const lineAt = lineFinder(text);
  const at = (offset: number): Place => new Place(path, lineAt(offset));
  checkWellFormed(text, path);
  const nodes = parseNodes(text, at);
  const offsets = loadLibrary().XMLParser.getMetaDataSymbol() as symbol;
  const expand = entityExpander(text);

  function elementsOf(siblings: readonly ParsedNode[]): XmlElement[] {
    return siblings.flatMap((node) => {
      const name = Object.keys(node).find((key) => key !== ATTRIBUTES);
      if (name === undefined || name === '#text') return [];
      const { startIndex = 0, endIndex } = (node[offsets] ?? {}) as {
        startIndex?: number;
        endIndex?: number;
      };
      const locate: Locate = (field) => {
        const found = field && text.slice(startIndex, endIndex).search(new RegExp(`(?<=\\s)${field}\\s*=`));
        return at(startIndex + Math.max(found || 0, 0));
      };
      const attributes = Object.entries((node[ATTRIBUTES] ?? {}) as Record<string, string>).map(
        ([key, value]) => [key, expand(value.replace(/[\t\n]/g, ' '), at(startIndex))],
      );
      const children = elementsOf(node[name] as ParsedNode[]);
      return [{ name, attributes: Object.fromEntries(attributes), children, locate }];
    });
  }

  const [root, second] = elementsOf(nodes);
  if (root === undefined) throw mistakeAt(new Place(path, 1), `malformed XML: it has no element`);
  if (second !== undefined) throw mistakeAt(second.locate(), `malformed XML: a second root element`);
  return root;
}
