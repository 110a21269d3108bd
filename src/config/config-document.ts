import { dirname } from 'node:path';
import { mistakeAt } from '../support/errors.js';
import type { Mistakes } from '../support/mistakes.js';
import { quoted } from '../support/printable.js';
import type { Given, GivenByKey, Setting } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';
import type { YamlDocument } from '../support/yaml-document.js';
import { sectionOf } from '../support/yaml-section.js';
import { FLAG_ONLY_SETTINGS, SECTIONS, SETTINGS, type Section } from './schema.js';

export interface ConfigDocument {
  readonly given: GivenByKey;
  readonly sections: ReadonlyMap<Section, YamlDocument>;
}

/** A key of the file with its value. `key` is dotted, whether the file nests it or not. */
interface Entry {
  readonly key: string;
  readonly path: readonly PropertyKey[];
  readonly value: unknown;
}

const SETTING_BY_KEY: ReadonlyMap<string, Setting> = new Map(Object.entries(SETTINGS));
const KEYS = [...SETTING_BY_KEY.keys(), ...SECTIONS];

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

/** Text pasted from a web page has spaces that look right and that YAML takes for letters. */
export function oddSpaceIn(text: string): string {
  return /[^\P{Zs} ]/u.test(text) ? '; it has a no-break or other unusual space, so retype its spaces' : '';
}

function notKeys(value: unknown, remedy: string): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return `not ${quoted(text)}${oddSpaceIn(text) || remedy}`;
}

function keysUnder(key: string): string[] {
  return KEYS.filter((known) => known.startsWith(`${key}.`));
}

function childrenOf(mapping: Record<string, unknown>, parent?: Entry): Entry[] {
  return Object.entries(mapping).map(([name, value]) => ({
    key: parent ? `${parent.key}.${name}` : name,
    path: [...(parent?.path ?? []), name],
    value,
  }));
}

function firstLeaf(entry: Entry): Entry {
  const [child] = isMapping(entry.value) ? childrenOf(entry.value, entry) : [];
  return child ? firstLeaf(child) : entry;
}

function unknownKey(entry: Entry): string {
  const leaf = firstLeaf(entry).key;
  if (Object.hasOwn(FLAG_ONLY_SETTINGS, leaf)) return `${leaf} cannot be set in a file; pass --${leaf}`;
  if (leaf === 'process_names')
    return "this is process-exporter's key; name its file with --group.process-exporter-file";
  // A key that is indented too far, or not far enough, still ends in the right word.
  const word = `.${entry.key.split('.').at(-1)}`;
  const remedy =
    oddSpaceIn(leaf) ||
    didYouMean(leaf, KEYS) ||
    didYouMean(entry.key, KEYS) ||
    KEYS.filter((known) => `.${known}`.endsWith(word)).map((known) => `; did you mean "${known}"?`)[0] ||
    '; the keys are the flags of hwc-exporter --help';
  return `unknown key ${quoted(leaf)}${remedy}`;
}

/** Walks down to the keys of the schema. An empty key is as if it were absent. */
function knownEntries(document: YamlDocument, entry: Entry, mistakes: Mistakes): Entry[] {
  if (KEYS.includes(entry.key)) return entry.value === null ? [] : [entry];
  const place = document.placeOf(entry.path);
  const below = keysUnder(entry.key);
  if (below.length === 0) {
    // A key that resembles none of ours may be a misplaced secret.
    throw mistakeAt(place, unknownKey(entry), didYouMean(entry.key, KEYS) ? entry.key : undefined);
  }
  if (entry.value === null) return [];
  if (!isMapping(entry.value)) {
    const remedy = `; set ${below.join(' or ')}`;
    throw mistakeAt(place, `${entry.key} holds keys, ${notKeys(entry.value, remedy)}`, entry.key);
  }
  return mistakes
    .map(childrenOf(entry.value, entry), (child) => knownEntries(document, child, mistakes))
    .flat();
}

function givenBy(document: YamlDocument, { key, path, value }: Entry, mistakes: Mistakes): Given[] {
  const setting = SETTING_BY_KEY.get(key);
  const repeats = setting?.repeats;
  const items =
    repeats && Array.isArray(value)
      ? value.map((item: unknown, index) => ({ item, path: [...path, index] }))
      : [{ item: value, path }];
  return mistakes.map(items, ({ item, path: itemPath }) => {
    const where = document.placeOf(itemPath).withKey(key);
    if (item === null) throw mistakeAt(where, `the item is empty; fill it in or remove it`);
    if (typeof item === 'object') {
      const wanted = repeats ? 'a value or a list of values' : 'one value';
      throw mistakeAt(
        where,
        `expected ${wanted}, not ${quoted(JSON.stringify(item))}; quote text that has [ ], { } or ": " in it`,
      );
    }
    const given = { value: String(item), where, directory: dirname(document.file) };
    // A mistake in the file is reported even while a flag hides it.
    setting?.read([given]);
    return given;
  });
}

/** Sorts a config file's keys into settings and sections. A faulty key or setting goes to `mistakes` instead. */
export function readConfigDocument(document: YamlDocument, mistakes: Mistakes): ConfigDocument {
  const root = document.value ?? {};
  if (!isMapping(root)) {
    throw mistakeAt(
      document.placeOf([]),
      `expected keys and values, ${notKeys(root, '; write them like "interval: 10s"')}`,
    );
  }
  const given = new Map<string, Given[]>();
  const sections = new Map<Section, YamlDocument>();
  const entries = mistakes.map(childrenOf(root), (child) => knownEntries(document, child, mistakes));
  for (const entry of entries.flat()) {
    const section = SECTIONS.find((name) => name === entry.key);
    if (section ? sections.has(section) : given.has(entry.key)) {
      mistakes.add(mistakeAt(document.placeOf(entry.path), `${entry.key} is set twice; keep one`, entry.key));
    } else if (section) sections.set(section, sectionOf(document, entry));
    else given.set(entry.key, givenBy(document, entry, mistakes));
  }
  return { given, sections };
}
