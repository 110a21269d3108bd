import { type Evaluator, UNDEFINED, UNKNOWN } from '../frame.js';
import type { Expression, Operator } from './syntax.js';
import { variableNamed } from './variables.js';

/** Where an alias's count is in a frame, and what to multiply it by. */
export interface Operand {
  readonly index: number;
  readonly scale: number;
  /** A level has no count over a window. */
  readonly isLevel?: true | undefined;
}

type Operation = (left: number, right: number) => number;

function onBits(operation: (left: bigint, right: bigint) => bigint): Operation {
  return (left, right) => {
    if (Math.min(left, right) < 0 || Math.max(left, right) >= 2 ** 64) return UNDEFINED;
    return Number(BigInt.asUintN(64, operation(BigInt(Math.trunc(left)), BigInt(Math.trunc(right)))));
  };
}

const OPERATIONS: Readonly<Record<Operator, Operation>> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => left / right,
  and: onBits((left, right) => left & right),
  or: onBits((left, right) => left | right),
  shl: onBits((left, right) => (right < 64n ? left << right : 0n)),
  shr: onBits((left, right) => left >> right),
  '%': (left, right) => Math.trunc(left) % Math.trunc(right),
  '<': (left, right) => Number(left < right),
  '>': (left, right) => Number(left > right),
  '&': (left, right) => Number(left !== 0 && right !== 0),
  '|': (left, right) => Number(left !== 0 || right !== 0),
  '^': (left, right) => Number((left !== 0) !== (right !== 0)),
  min: Math.min,
  max: Math.max,
  // perf gives 0 for a zero divisor, which would pass for a measurement.
  d_ratio: (left, right) => left / right,
};

const overflowAsUndefined = (value: number): number => (value === -UNDEFINED ? UNDEFINED : value);

/** IEEE arithmetic alone would confuse UNKNOWN and UNDEFINED: 1/∞ is 0, and 0/0 is NaN. */
function combine(operation: Operation, left: Evaluator, right: Evaluator): Evaluator {
  return (frame) => {
    const a = left(frame);
    const b = Number.isNaN(a) ? UNKNOWN : right(frame);
    if (Number.isNaN(b)) return UNKNOWN;
    if (a === UNDEFINED || b === UNDEFINED) return UNDEFINED;
    const result = operation(a, b);
    return Number.isFinite(result) ? result : UNDEFINED;
  };
}

/** Only the branch that is taken needs a value. */
function choose(condition: Evaluator, ifTrue: Evaluator, ifFalse: Evaluator): Evaluator {
  return (frame) => {
    const test = condition(frame);
    if (!Number.isFinite(test)) return test;
    return test === 0 ? ifFalse(frame) : ifTrue(frame);
  };
}

/** The value of numbers and operators alone; not finite for anything that needs a frame. */
export function constantValue(expression: Expression): number {
  if (expression.kind === 'number') return Number(expression.text);
  if (expression.kind !== 'binary') return UNKNOWN;
  const [left, right] = [constantValue(expression.left), constantValue(expression.right)];
  return Number.isFinite(left + right) ? OPERATIONS[expression.operator](left, right) : UNKNOWN;
}

function compileName(name: string, operands: ReadonlyMap<string, Operand>, inDelta: boolean): Evaluator {
  const variable = variableNamed(name, operands);
  if (variable !== undefined) return (frame) => overflowAsUndefined(variable.read(frame));
  const operand = operands.get(name);
  if (operand === undefined) throw new Error(`${name} is neither a variable nor an operand`);
  const { index, scale, isLevel } = operand;
  if (inDelta && isLevel) return () => UNKNOWN;
  if (inDelta) return (frame) => overflowAsUndefined((frame.deltas[index] ?? UNKNOWN) * scale);
  return (frame) => overflowAsUndefined((frame.totals[index] ?? UNKNOWN) * scale);
}

/** Inside `delta()` every counter stands for its count over the window. */
export function compileExpression(root: Expression, operands: ReadonlyMap<string, Operand>): Evaluator {
  function compile(expression: Expression, inDelta: boolean): Evaluator {
    switch (expression.kind) {
      case 'number': {
        const value = Number(expression.text);
        return () => value;
      }
      case 'name':
        return compileName(expression.name, operands, inDelta);
      case 'query':
        throw new Error(`${expression.query} was not answered`);
      case 'scoped':
        return ({ scope = '' }) => expression.values.get(scope) ?? expression.elsewhere;
      case 'choice': {
        const { condition, ifTrue, ifFalse } = expression;
        return choose(compile(condition, inDelta), compile(ifTrue, inDelta), compile(ifFalse, inDelta));
      }
      case 'delta':
        return compile(expression.operand, true);
      case 'negate':
        return combine(OPERATIONS['-'], () => 0, compile(expression.operand, inDelta));
      case 'binary': {
        const { operator, left, right } = expression;
        return combine(OPERATIONS[operator], compile(left, inDelta), compile(right, inDelta));
      }
    }
  }
  return compile(root, false);
}
