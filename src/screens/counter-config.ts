import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import { didYouMean } from '../support/suggest.js';
import { parseExpression } from './expression/parse.js';
import type { Expression, IntegerOperator } from './expression/syntax.js';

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
function evaluateInteger(expression: Expression, constants: ReadonlyMap<string, number>): bigint {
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

const numbered = (names: string): [string, number][] => names.split(' ').map((name, value) => [name, value]);

// Each list is in the order of its enum in linux/perf_event.h.
const TYPES = new Map(numbered('HARDWARE SOFTWARE TRACEPOINT HW_CACHE RAW'));
const SOFTWARE_EVENTS = new Map(
  numbered(
    'CPU_CLOCK TASK_CLOCK PAGE_FAULTS CONTEXT_SWITCHES CPU_MIGRATIONS PAGE_FAULTS_MIN PAGE_FAULTS_MAJ ' +
      'ALIGNMENT_FAULTS EMULATION_FAULTS',
  ),
);

/** One flat table that is not checked against the type: tiptop itself writes page faults as CACHE_REFERENCES. */
const CONSTANTS = new Map([
  ...numbered(
    'CPU_CYCLES INSTRUCTIONS CACHE_REFERENCES CACHE_MISSES BRANCH_INSTRUCTIONS BRANCH_MISSES BUS_CYCLES ' +
      'STALLED_CYCLES_FRONTEND STALLED_CYCLES_BACKEND REF_CPU_CYCLES',
  ),
  ...numbered('L1D L1I LL DTLB ITLB BPU NODE'),
  ...numbered('OP_READ OP_WRITE OP_PREFETCH'),
  ...numbered('RESULT_ACCESS RESULT_MISS'),
  ...SOFTWARE_EVENTS,
]);

/** Takes `PAGE_FAULTS` and perf's `page-faults` alike. */
function softwareEventNamed(config: string): number | undefined {
  return SOFTWARE_EVENTS.get(config.trim().toUpperCase().replaceAll('-', '_'));
}

function typeNumber(text: string): number {
  const named = TYPES.get(text);
  if (named !== undefined) return named;
  const value = /^0[0-7]+$/.test(text) ? Number.parseInt(text, 8) : Number(text);
  if (/^(0x[\da-f]+|\d+)$/i.test(text) && value < 2 ** 32) return value;
  const remedy = didYouMean(text, TYPES.keys()) || `; use ${[...TYPES.keys()].join(', ')} or a number`;
  throw new UsageError(`unknown type${remedy}`);
}

/** The `type` of `perf_event_attr`. A software event's name settles it: as HARDWARE it would count something else. */
export function parseCounterType(text: string | undefined, config: string): number {
  const isSoftware = softwareEventNamed(config) !== undefined;
  const type = typeNumber(text?.trim() ?? (isSoftware ? 'SOFTWARE' : 'HARDWARE'));
  if (isSoftware && type !== TYPES.get('SOFTWARE')) {
    throw new UsageError('the config names a software event; use the type SOFTWARE');
  }
  return type;
}

export function parseCounterConfig(text: string): bigint {
  return BigInt(softwareEventNamed(text) ?? evaluateInteger(parseExpression(text), CONSTANTS));
}
