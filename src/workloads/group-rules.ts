import { basename } from 'node:path';
import { UsageError } from '../support/errors.js';
import { matchText, type Pattern } from '../support/linear-pattern.js';
import { captureNames } from '../support/pattern.js';
import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import { nameByProcessNames, type ProcessNamesRule } from './process-exporter/rule.js';
import type { ProcessFacts } from './process-facts.js';

export const PATTERN_KEYS = ['comm', 'exe', 'cmdline'] as const;
export type PatternKey = (typeof PATTERN_KEYS)[number];

const KERNEL = '[kernel]';
const LONGEST_NAME = 128;
// process-exporter's names may hold whole paths, and it does not cut them.
export const LONGEST_TEMPLATED_NAME = 1024;

/** Text, and the variables to fill in between. */
export type Template = readonly (string | { readonly variable: string })[];

/** An item of `group.rules`. */
export interface OwnRule {
  readonly name: Template;
  /** All must match. */
  readonly patterns: readonly (readonly [PatternKey, Pattern])[];
  /** A name or a number. */
  readonly user: string | undefined;
}

export type GroupRule = OwnRule | ProcessNamesRule;

const VARIABLES = new Map<string, (facts: ProcessFacts) => string | undefined>([
  ['comm', (facts) => facts.comm()],
  ['exe', (facts) => (facts.kernelThread ? KERNEL : basename(facts.exe() ?? '') || facts.comm())],
  ['user', (facts) => facts.user() ?? facts.uid()],
  ['uid', (facts) => facts.uid()],
]);

export const BY_EXECUTABLE: GroupRule = { name: [{ variable: 'exe' }], patterns: [], user: undefined };

/** `$name` or `${name}` is a variable or a named capture of one of the patterns, and `$$` is a dollar sign. */
export function parseTemplate(text: string, patterns: readonly Pattern[]): Template {
  const known = [...VARIABLES.keys(), ...patterns.flatMap(captureNames)];
  return text.split(/(\$\$|\$\{[^}]*\}|\$\w*)/).map((part, at) => {
    if (at % 2 === 0) return part;
    if (part === '$$') return '$';
    const variable = part.replace(/^\$\{?|\}$/g, '');
    if (known.includes(variable)) return { variable };
    const choices = `; use ${known.map((name) => `$${name}`).join(', ')}, a capture that you name as in (?<app>.+), or $$ for a dollar sign`;
    throw new UsageError(
      `${quoted(part)} is not a variable${(variable && didYouMean(variable, known)) || choices}`,
    );
  });
}

/** A name is made of others' text, which may be long, or be cut in the middle of a character by a capture. */
function asName(rule: GroupRule, text: string): string {
  return Buffer.from(text.slice(0, 'template' in rule ? LONGEST_TEMPLATED_NAME : LONGEST_NAME)).toString();
}

/** The names that hold no variable, and so are few. */
export function fixedNames(rules: readonly GroupRule[]): string[] {
  return rules.flatMap((rule) => {
    const parts: readonly unknown[] = 'template' in rule ? rule.template : rule.name;
    return (parts.every((part) => typeof part === 'string') && asName(rule, parts.join(''))) || [];
  });
}

function nameBy({ name, patterns, user }: OwnRule, facts: ProcessFacts): string | undefined {
  const captures = new Map<string, string | undefined>();
  for (const [key, pattern] of patterns) {
    const text = key === 'cmdline' ? facts.cmdline()?.trimEnd() : facts[key]();
    const match = text === undefined ? null : matchText(pattern, text);
    if (!match) return undefined;
    for (const [capture, value] of Object.entries(match.groups ?? {})) captures.set(capture, value);
  }
  if (user !== undefined && user !== facts.uid() && user !== facts.user()) return undefined;
  const parts = name.map((part) =>
    typeof part === 'string' ? part : (captures.get(part.variable) ?? VARIABLES.get(part.variable)?.(facts)),
  );
  return parts.join('');
}

/** The name given by the first rule that matches and gives one. */
export function groupName(rules: readonly GroupRule[], facts: ProcessFacts): string | undefined {
  for (const rule of rules) {
    const name = 'template' in rule ? nameByProcessNames(rule, facts) : nameBy(rule, facts);
    if (name) return asName(rule, name);
  }
  return undefined;
}
