import type { CpuIdentity } from '../host/cpu-identity.js';
import { mistakeAt, UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import { aliasesIn, resolveScreen } from './resolve.js';
import type { DefinedScreens, Locate, Remarks, Screen, ScreenDefinition } from './screen.js';
import { OPTION_NAMES, parseOption, type TiptopOptions } from './tiptop-options.js';
import { parseXml, type XmlElement } from './xml.js';

export interface ScreensFile extends DefinedScreens {
  readonly options: TiptopOptions;
}

const SCREEN_FIELDS = ['name', 'desc'] as const;
const COUNTER_FIELDS = ['alias', 'type', 'config', 'event', 'arch', 'model'] as const;
const COLUMN_FIELDS = ['header', 'format', 'expr', 'desc', 'metric'] as const;

/** tiptop ignores what it does not know. So do we, but a likely typo gets a warning. */
function isKnown(
  kind: string,
  word: string,
  known: readonly string[],
  at: Locate,
  remarks: Remarks,
): boolean {
  if (known.includes(word)) return true;
  const suggestion = didYouMean(word, known);
  const list = suggestion === '' ? remarks.notes : remarks.warnings;
  list.push(`${at()}: the unknown ${kind} ${quoted(word)} is ignored${suggestion}`);
  return false;
}

function childrenOf(parent: XmlElement, names: readonly string[], remarks: Remarks): XmlElement[] {
  return parent.children.filter(({ name, locate }) => isKnown('element', name, names, locate, remarks));
}

function fieldsOf<Field extends string>(
  { attributes, locate }: XmlElement,
  fields: readonly Field[],
  remarks: Remarks,
): Partial<Record<Field, string>> & { locate: Locate } {
  const known = Object.entries(attributes).filter(([name]) =>
    isKnown('attribute', name, fields, locate, remarks),
  );
  return { ...(Object.fromEntries(known) as Partial<Record<Field, string>>), locate };
}

function optionOf({ attributes: { name, value }, locate }: XmlElement, remarks: Remarks): TiptopOptions {
  if (name === undefined || value === undefined) {
    remarks.warnings.push(`${locate()}: an option is ignored: it needs a name and a value`);
    return {};
  }
  // `hwc-exporter top` reads these itself.
  if (name.trim().startsWith('top_')) return {};
  if (!isKnown('option', name.trim(), OPTION_NAMES, locate, remarks)) return {};
  try {
    return parseOption(name.trim(), value);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    remarks.warnings.push(
      `${locate('value')}: option ${quoted(name)} is ignored: value ${quoted(value)}: ${error.message}`,
    );
    return {};
  }
}

function definitionOf(element: XmlElement, remarks: Remarks): ScreenDefinition {
  const items = childrenOf(element, ['counter', 'column'], remarks);
  const named = (tag: string): XmlElement[] => items.filter(({ name }) => name === tag);
  return {
    name: '(no name)',
    ...fieldsOf(element, SCREEN_FIELDS, remarks),
    counters: named('counter').map((counter) => fieldsOf(counter, COUNTER_FIELDS, remarks)),
    columns: named('column').map((column) => fieldsOf(column, COLUMN_FIELDS, remarks)),
  };
}

function screenOf(element: XmlElement, cpu: CpuIdentity, remarks: Remarks): Screen {
  const { screen, mistakes, notes } = resolveScreen(definitionOf(element, remarks), cpu);
  remarks.warnings.push(
    ...mistakes.map(({ location, item, cause }) => `${location}: ${item} is dropped: ${cause}`),
  );
  remarks.notes.push(...notes);

  const aliases = new Set(screen.counters.map(({ alias }) => alias));
  const used = new Set(screen.columns.flatMap((column) => aliasesIn(column, aliases)));
  for (const { alias, location } of screen.counters) {
    if (!used.has(alias))
      remarks.notes.push(`${location}: counter ${quoted(alias)} is left out: no column uses it`);
  }
  return { ...screen, counters: screen.counters.filter(({ alias }) => used.has(alias)) };
}

/** Malformed XML is a UsageError. A faulty counter, column or option is dropped with a warning. */
export function parseTiptoprc(text: string, file: string, cpu: CpuIdentity): ScreensFile {
  const root = parseXml(text, file);
  if (root.name !== 'tiptop') {
    throw mistakeAt(root.locate(), `the root element must be "tiptop", not ${quoted(root.name)}`);
  }
  const remarks: Remarks = { warnings: [], notes: [] };
  const screens: Screen[] = [];
  const options: TiptopOptions = {};
  for (const element of childrenOf(root, ['options', 'screen'], remarks)) {
    if (element.name === 'screen') screens.push(screenOf(element, cpu, remarks));
    else for (const option of element.children) Object.assign(options, optionOf(option, remarks));
  }
  return { screens, options, ...remarks };
}
