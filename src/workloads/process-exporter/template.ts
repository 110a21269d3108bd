// Fills in a template as Go does.
import type { Expression, TemplateNode } from './template-syntax.js';

/** A map's values are functions, so that nothing is read that the template does not use. */
export type Value =
  string | number | boolean | undefined | readonly string[] | ReadonlyMap<string, () => Value>;

export const FORMAT_VERB = /%(?:%|(-?)(\d{0,3})(?:\.(\d+))?([svd]))/g;

function textOf(value: Value): string {
  if (Array.isArray(value)) return `[${value.join(' ')}]`;
  if (!(value instanceof Map)) return String(value ?? '<no value>');
  const entries = [...value.keys()].sort().map((key) => `${key}:${textOf(fieldOf(value, key))}`);
  return `map[${entries.join(' ')}]`;
}

/** Go stops at a step that makes no sense, and process-exporter takes what was written until then for the name. */
class Stopped extends Error {}

function stop(): never {
  throw new Stopped();
}

function fieldOf(value: Value, name: string): Value {
  if (value instanceof Map) return value.get(name)?.();
  return value === undefined ? undefined : stop();
}

const bytesOf = (value: Value): Buffer => (typeof value === 'string' ? Buffer.from(value) : stop());

function itemOf(value: Value, key: Value): Value {
  if (value instanceof Map) return typeof key === 'string' ? (fieldOf(value, key) ?? '') : stop();
  if (typeof key !== 'number') stop();
  return (Array.isArray(value) ? value : bytesOf(value))[key] ?? stop();
}

function lengthOf(value: Value): number {
  if (value instanceof Map) return value.size;
  return (Array.isArray(value) ? value : bytesOf(value)).length;
}

const isTrue = (value: Value): boolean => (typeof value === 'object' ? lengthOf(value) > 0 : Boolean(value));

const GO_TYPES: Readonly<Record<string, string>> = { string: 'string', number: 'int', boolean: 'bool' };
const TYPE_OF_VERB: Readonly<Record<string, string>> = { s: 'string', d: 'number' };

/** As Go shows an operand that does not suit its verb, or has none. */
function withType(value: Value, text = textOf(value)): string {
  if (value === undefined) return '<nil>';
  return `${GO_TYPES[typeof value] ?? (value instanceof Map ? 'map[string]string' : '[]string')}=${text}`;
}

function formatted(value: Value, verb: string, left: string, width: string, precision?: string): string {
  if (Array.isArray(value)) return textOf(value.map((item) => formatted(item, verb, left, width, precision)));
  let text = value === undefined ? '<nil>' : textOf(value);
  if (precision && typeof value === 'string') text = [...text].slice(0, Number(precision)).join('');
  if (precision && typeof value === 'number') text = text.padStart(Math.min(Number(precision), 999), '0');
  const fill = width.startsWith('0') && !(precision && typeof value === 'number') ? '0' : ' ';
  text = left ? text.padEnd(Number(width)) : text.padStart(Number(width), fill);
  const suits = verb === 'v' || TYPE_OF_VERB[verb] === (value instanceof Map ? 'string' : typeof value);
  return suits ? text : `%!${verb}(${withType(value, text)})`;
}

function printf(format: Value, ...operands: Value[]): string {
  const text = bytesOf(format)
    .toString()
    .replace(FORMAT_VERB, (_, left: string, width: string, precision?: string, verb?: string) => {
      if (!verb) return '%';
      return operands.length > 0
        ? formatted(operands.shift(), verb, left, width, precision)
        : `%!${verb}(MISSING)`;
    });
  return operands.length > 0
    ? `${text}%!(EXTRA ${operands.map((value) => withType(value)).join(', ')})`
    : text;
}

function slice(value: Value, start: Value = 0, end: Value = lengthOf(value)): Value {
  if (typeof start !== 'number' || typeof end !== 'number' || start > end || end > lengthOf(value)) stop();
  return Array.isArray(value) ? value.slice(start, end) : bytesOf(value).subarray(start, end).toString();
}

function isEqual(a: Value, b: Value): boolean {
  if (a !== undefined && b !== undefined && (typeof a !== typeof b || typeof a === 'object')) stop();
  return a === b;
}

function order(a: Value, b: Value): number {
  return typeof a === 'number' && typeof b === 'number' ? a - b : bytesOf(a).compare(bytesOf(b));
}

/** A space parts two operands if neither is a string. */
function print(...operands: Value[]): string {
  const isSpaced = (at: number): boolean =>
    at > 0 && ![at - 1, at].some((i) => typeof operands[i] === 'string');
  return operands.map((value, at) => (isSpaced(at) ? ' ' : '') + textOf(value ?? '<nil>')).join('');
}

export const FUNCTIONS: ReadonlyMap<string, (...operands: Value[]) => Value> = new Map(
  Object.entries<(...operands: Value[]) => Value>({
    and: (...operands) => operands.at(-1),
    or: (...operands) => operands.at(-1),
    not: (value) => !isTrue(value),
    eq: (first, ...others) => others.some((other) => isEqual(first, other)),
    ne: (a, b) => !isEqual(a, b),
    lt: (a, b) => order(a, b) < 0,
    le: (a, b) => order(a, b) <= 0,
    gt: (a, b) => order(a, b) > 0,
    ge: (a, b) => order(a, b) >= 0,
    index: (value, ...keys) => keys.reduce(itemOf, value),
    len: lengthOf,
    slice,
    print,
    printf,
  }),
);

/** `and` and `or` evaluate no operand after the first of this truth. */
const DECIDED_BY: Readonly<Record<string, boolean>> = { and: false, or: true };

function evaluate(expression: Expression, dot: Value, root: Value): Value {
  if ('literal' in expression) return expression.literal;
  if ('fields' in expression)
    return expression.fields.reduce<Value>(fieldOf, expression.fromRoot ? root : dot);
  const operands: Value[] = [];
  for (const operand of expression.operands) {
    operands.push(evaluate(operand, dot, root));
    if (isTrue(operands.at(-1)) === DECIDED_BY[expression.call]) break;
  }
  return FUNCTIONS.get(expression.call)?.(...operands);
}

function* textsOf(parts: readonly TemplateNode[], root: Value, dot: Value): Iterable<string> {
  for (const part of parts) {
    if (typeof part === 'string') yield part;
    else if (!('keyword' in part)) yield textOf(evaluate(part, dot, root));
    else {
      const value = evaluate(part.test, dot, root);
      if (isTrue(value)) yield* textsOf(part.yes, root, part.keyword === 'with' ? value : dot);
      else yield* textsOf(part.no, root, dot);
    }
  }
}

export function render(parts: readonly TemplateNode[], root: Value): string {
  let name = '';
  try {
    for (const text of textsOf(parts, root, root)) name += text;
  } catch (error) {
    if (!(error instanceof Stopped)) throw error;
  }
  return name;
}
