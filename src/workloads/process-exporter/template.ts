// Fills in a template as Go does.
import type { Expression, TemplateNode } from './template-syntax.js';

/** A map's values are functions, so that nothing is read that the template does not use. */
export type Value =
  string | number | boolean | undefined | readonly string[] | ReadonlyMap<string, () => Value>;

export const FORMAT_VERB = /%(?:%|(-?)(\d{0,3})(?:\.(\d+))?[svd])/g;

function textOf(value: Value): string {
  if (Array.isArray(value)) return `[${value.join(' ')}]`;
  if (!(value instanceof Map)) return String(value ?? '<no value>');
  const entries = [...value.keys()].sort().map((key) => `${key}:${textOf(itemOf(value, key))}`);
  return `map[${entries.join(' ')}]`;
}

function itemOf(value: Value, key: Value): Value {
  if (value instanceof Map) return value.get(key)?.();
  return Array.isArray(value) ? value[Number(key)] : undefined;
}

function lengthOf(value: Value): number {
  if (value instanceof Map) return value.size;
  return Array.isArray(value) ? value.length : Buffer.byteLength(String(value ?? ''));
}

const isTrue = (value: Value): boolean => (typeof value === 'object' ? lengthOf(value) > 0 : Boolean(value));

function printf(format: Value, ...operands: Value[]): string {
  return textOf(format).replace(FORMAT_VERB, (verb, left: string, width: string, precision?: string) => {
    if (verb === '%%') return '%';
    const text = [...textOf(operands.shift())].slice(0, Number(precision ?? Infinity)).join('');
    return left
      ? text.padEnd(Number(width))
      : text.padStart(Number(width), width.startsWith('0') ? '0' : ' ');
  });
}

function slice(value: Value, start: Value = 0, end: Value = Infinity): Value {
  if (Array.isArray(value)) return value.slice(Number(start), Number(end));
  return Buffer.from(textOf(value)).subarray(Number(start), Number(end)).toString();
}

/** A space parts two operands if neither is a string. */
function print(...operands: Value[]): string {
  const isSpaced = (at: number): boolean =>
    at > 0 && ![at - 1, at].some((i) => typeof operands[i] === 'string');
  return operands.map((value, at) => (isSpaced(at) ? ' ' : '') + textOf(value)).join('');
}

export const FUNCTIONS: ReadonlyMap<string, (...operands: Value[]) => Value> = new Map(
  Object.entries<(...operands: Value[]) => Value>({
    and: (...operands) => operands.at(operands.findIndex((value) => !isTrue(value))),
    or: (...operands) => operands.at(operands.findIndex(isTrue)),
    not: (value) => !isTrue(value),
    eq: (first, ...others) => others.includes(first),
    ne: (a, b) => a !== b,
    lt: (a = 0, b = 0) => a < b,
    le: (a = 0, b = 0) => a <= b,
    gt: (a = 0, b = 0) => a > b,
    ge: (a = 0, b = 0) => a >= b,
    index: (value, key) => itemOf(value, key) ?? '',
    len: lengthOf,
    slice,
    print,
    printf,
  }),
);

function evaluate(expression: Expression, dot: Value, root: Value): Value {
  if ('literal' in expression) return expression.literal;
  if ('fields' in expression)
    return expression.fields.reduce<Value>(itemOf, expression.fromRoot ? root : dot);
  return FUNCTIONS.get(expression.call)?.(...expression.operands.map((each) => evaluate(each, dot, root)));
}

export function render(parts: readonly TemplateNode[], root: Value, dot = root): string {
  const texts = parts.map((part) => {
    if (typeof part === 'string') return part;
    if (!('keyword' in part)) return textOf(evaluate(part, dot, root));
    const value = evaluate(part.test, dot, root);
    if (!isTrue(value)) return render(part.no, root, dot);
    return render(part.yes, root, part.keyword === 'with' ? value : dot);
  });
  return texts.join('');
}
