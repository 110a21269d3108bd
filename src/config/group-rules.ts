import { mistakeAt, type Place, UsageError } from '../support/errors.js';
import { mapAll } from '../support/mistakes.js';
import { nonEmpty } from '../support/parsers.js';
import { pattern } from '../support/pattern.js';
import { quoted } from '../support/printable.js';
import { at } from '../support/setting.js';
import { didYouMean } from '../support/suggest.js';
import type { YamlDocument } from '../support/yaml-document.js';
import { keyPathOf } from '../support/yaml-issues.js';
import { type GroupRule, PATTERN_KEYS, parseTemplate } from '../workloads/group-rules.js';
import { isMapping, oddSpaceIn } from './config-document.js';

const KEYS = ['name', ...PATTERN_KEYS, 'user'];

const GO_FIELD = /\{\{-?\s*\.(?:Matches\.(\w+)|(\w+))/;
const VARIABLE_OF_FIELD = new Map([
  ['Comm', 'comm'],
  ['ExeBase', 'exe'],
  ['Username', 'user'],
]);

/** Braces are plain text in our names, and stay so, since a config may mean them. */
function goTemplateWarning(name: string): string | undefined {
  const [found, capture, field = ''] = GO_FIELD.exec(name) ?? [];
  const variable = capture ?? VARIABLE_OF_FIELD.get(field);
  const remedy = `${variable ? `write $${variable}, or ` : ''}put the rule in a --group.process-exporter-file`;
  return found && `${found}}} is not filled in here, and becomes the name as it is; ${remedy}`;
}

function textOf(value: unknown): string {
  if (typeof value !== 'object' || value === null) return nonEmpty(String(value ?? ''));
  throw new UsageError(
    `expected one value, not ${quoted(JSON.stringify(value))}; write alternatives as a|b, and quote text that starts with [ or {`,
  );
}

function readRule(section: YamlDocument, rule: unknown, index: number, warnings: string[]): GroupRule {
  const place = (...key: string[]): Place =>
    section.placeOf([index, ...key]).withKey(keyPathOf(['group.rules', index, ...key]));
  if (!isMapping(rule)) {
    const remedy = oddSpaceIn(String(rule)) || '; write it like "- { name: web, comm: ^nginx$ }"';
    throw mistakeAt(place(), `a rule holds keys${remedy}`);
  }
  const unknown = Object.keys(rule).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) {
    const remedy = oddSpaceIn(unknown) || didYouMean(unknown, KEYS) || `; the keys are ${KEYS.join(', ')}`;
    throw mistakeAt(section.placeOf([index, unknown]), `unknown key ${quoted(unknown)} in a rule${remedy}`);
  }
  // An empty condition is refused, since without it the rule would take every process.
  const read = <T>(key: string, parse: (text: string) => T): T | undefined =>
    Object.hasOwn(rule, key) ? at(place(key), () => parse(textOf(rule[key]))) : undefined;
  const patterns = PATTERN_KEYS.flatMap((key) => read(key, (text) => [[key, pattern(text)] as const]) ?? []);
  const expressions = patterns.map(([, expression]) => expression);
  const name = read('name', (text) => parseTemplate(text, expressions));
  if (!name) throw mistakeAt(place(), `the rule has no name; add one, such as "name: $exe"`);
  const warning = goTemplateWarning(String(rule.name));
  if (warning) warnings.push(`${place('name')}: ${warning}`);
  return { name, patterns, user: read('user', (text) => text.trim()) };
}

/** `section` is the part of a config file under `group.rules`. */
export function readGroupRules(section: YamlDocument, warnings: string[]): GroupRule[] {
  if (!Array.isArray(section.value)) {
    const remedy = oddSpaceIn(JSON.stringify(section.value)) || '; start each rule with "- "';
    throw mistakeAt(section.placeOf([]), `group.rules holds a list${remedy}`);
  }
  return mapAll(section.value, (rule: unknown, index) => readRule(section, rule, index, warnings));
}
