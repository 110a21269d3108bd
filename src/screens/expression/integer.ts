import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { didYouMean } from '../../support/suggest.js';
import type { Expression, IntegerOperator } from './syntax.js';

function fail(cause: string): never {
  throw new UsageError(cause);
}

const fitted = (value: bigint): bigint =>
  BigInt.asUintN(64, value) === value ? value : fail('the value does not fit in 64 unsigned bits');

const shift = (bits: bigint): bigint =>
  bits < 64n ? bits : fail(`cannot shift by ${bits} bits; the most is 63`);

const OPERATIONS: Readonly<Record<IntegerOperator, (left: bigint, right: bigint) => bigint>> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => (right === 0n ? fail('division by zero') : left / right),
  and: (left, right) => left & right,
  or: (left, right) => left | right,
  shl: (left, right) => BigInt.asUintN(64, left << shift(right)),
  shr: (left, right) => left >> shift(right),
};

const isIntegerOperator = (operator: string): operator is IntegerOperator => operator in OPERATIONS;

/** A fraction is cut off, as in tiptop. */
function literal(text: string): bigint {
  return /^(0x.*|\d+)$/i.test(text) ? BigInt(text) : BigInt(Math.trunc(Math.min(Number(text), 2 ** 64)));
}

/** Evaluates a counter's config, exactly, in 64 unsigned bits. */
export function evaluateInteger(expression: Expression, constants: ReadonlyMap<string, number>): bigint {
  const evaluate = (part: Expression): bigint => evaluateInteger(part, constants);
  switch (expression.kind) {
    case 'number':
      return fitted(literal(expression.text));
    case 'name': {
      const { name } = expression;
      return BigInt(
        constants.get(name) ?? fail(`unknown name ${quoted(name)}${didYouMean(name, constants.keys())}`),
      );
    }
    case 'delta':
      return fail('delta() belongs in a column');
    case 'negate':
      return fitted(-evaluate(expression.operand));
    case 'binary': {
      const { operator, left, right } = expression;
      if (!isIntegerOperator(operator)) return fail(`${quoted(operator)} belongs in a column`);
      return fitted(OPERATIONS[operator](evaluate(left), evaluate(right)));
    }
    default:
      return fail('a condition belongs in a column');
  }
}
