import type { z } from 'zod';
import { printable, quoted } from './printable.js';
import { didYouMean } from './suggest.js';

type Path = readonly PropertyKey[];
type Issue = z.core.$ZodIssue;
type Schema = z.core.$ZodType;

export interface Mistake {
  readonly path: Path;
  readonly message: string;
}

const KINDS: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'keys with values',
  record: 'keys with values',
};

/** The keys that the schema allows at a path; zod's issues name only those that it does not. */
function keysAt(schema: Schema, path: Path): string[] {
  const { def } = (schema as z.core.$ZodTypes)._zod;
  const [step, ...rest] = path;
  if ('innerType' in def) return keysAt(def.innerType, path);
  switch (def.type) {
    case 'pipe':
      return [...keysAt(def.in, path), ...keysAt(def.out, path)];
    case 'union':
      return def.options.flatMap((option) => keysAt(option, path));
    case 'array':
      return keysAt(def.element, rest);
    case 'record':
      return step === undefined ? [] : keysAt(def.valueType, rest);
    case 'object': {
      if (step === undefined) return Object.keys(def.shape);
      const child = Object.hasOwn(def.shape, step) ? def.shape[String(step)] : undefined;
      return child === undefined ? [] : keysAt(child, rest);
    }
    default:
      return [];
  }
}

/** Such as `screens.inline[0].counters`. */
export function keyPathOf(path: Path): string {
  const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
  return printable(steps.join('').replace(/^\./, '')) || 'the file';
}

/** The path as far as the schema names its keys. A key of the user's own may be a name or a misplaced secret. */
export function knownKeyOf(path: Path, schema: Schema, root: Path): string | undefined {
  const end = path.findIndex(
    (step, at) => typeof step !== 'number' && !keysAt(schema, path.slice(0, at)).includes(String(step)),
  );
  const known = [...root, ...(end < 0 ? path : path.slice(0, end))];
  return known.length > 0 ? keyPathOf(known) : undefined;
}

function shown(value: unknown): string {
  if (value === null || value === undefined) return 'nothing';
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'object') return 'keys with values';
  return typeof value === 'string' ? quoted(value) : String(value);
}

function messageFor(issue: Issue, name: string): string {
  const found = shown(issue.input);
  if (issue.code === 'invalid_value') {
    const values = issue.values.map(String);
    return `${name} must be one of ${values.join(', ')}, not ${found}${didYouMean(String(issue.input), values)}`;
  }
  if (issue.code !== 'invalid_type' && issue.code !== 'invalid_union') {
    const message = printable(issue.message);
    const isShown = typeof issue.input === 'object' || issue.input === undefined || message.includes(found);
    return `${name}: ${message}${isShown ? '' : ` (found ${found})`}`;
  }
  if (issue.input === undefined) return `${name} is missing`;
  const kinds = (issue.code === 'invalid_union' ? issue.errors.flat() : [issue]).flatMap((inner) =>
    inner.code === 'invalid_type' ? [KINDS[inner.expected] ?? inner.expected] : [],
  );
  if (kinds.length === 0) return `${name} cannot be ${found}`;
  return `${name} must be ${[...new Set(kinds)].join(' or ')}, not ${found}`;
}

function describe(issue: Issue, parent: Path, schema: Schema, root: Path): Mistake[] {
  const path = [...parent, ...issue.path];
  const name = keyPathOf([...root, ...path]);
  if (issue.code === 'unrecognized_keys') {
    const known = [...new Set(keysAt(schema, path))];
    const choices = known.length === 0 ? '' : `; the keys here are ${known.join(', ')}`;
    const where = root.length + path.length === 0 ? '' : ` in ${name}`;
    return issue.keys.map((key) => ({
      path: [...path, key],
      message: `unknown key ${quoted(key)}${where}${didYouMean(key, known) || choices}`,
    }));
  }
  if (issue.code === 'invalid_union') {
    // The alternative whose type fits is the one that the user meant.
    const meant = issue.errors.find((issues) =>
      issues.every((inner) => inner.code !== 'invalid_type' || inner.path.length > 0),
    );
    if (meant !== undefined) return meant.flatMap((inner) => describe(inner, path, schema, root));
  }
  return [{ path, message: messageFor(issue, name) }];
}

/** zod's issues in the words of someone who writes YAML. Unknown keys come first: they explain missing ones. */
export function describeIssues(issues: readonly Issue[], schema: Schema, root: Path): Mistake[] {
  const rank = (issue: Issue): number => (issue.code === 'unrecognized_keys' ? 0 : 1);
  return issues.toSorted((a, b) => rank(a) - rank(b)).flatMap((issue) => describe(issue, [], schema, root));
}
