import type { Evaluator } from '../frame.js';
import { type Expression, partsOf } from './syntax.js';

export interface Variable {
  readonly read: Evaluator;
  /** The time that it is worked out from, as `Plan` names it. */
  readonly needs?: 'cpuTime' | 'userTime' | 'systemTime';
  /** tiptop's own variables hide a counter of the same name. Ours do not, so that its files keep their meaning. */
  readonly hidesAlias: boolean;
}

export const VARIABLES: ReadonlyMap<string, Variable> = new Map<string, Variable>([
  ['CPU_TOT', { read: (frame) => frame.cpuPercent, needs: 'cpuTime', hidesAlias: true }],
  ['CPU_USER', { read: (frame) => frame.userPercent, needs: 'userTime', hidesAlias: true }],
  ['CPU_SYS', { read: (frame) => frame.systemPercent, needs: 'systemTime', hidesAlias: true }],
  ['PROC_ID', { read: (frame) => frame.lastCpu, hidesAlias: true }],
  ['NUM_THREADS', { read: (frame) => frame.threadCount, hidesAlias: false }],
  ['duration_time', { read: (frame) => frame.seconds, hidesAlias: false }],
]);

/** The variable that a name stands for in a screen with these aliases, if any. */
export function variableNamed(name: string, aliases: { has(alias: string): boolean }): Variable | undefined {
  const variable = VARIABLES.get(name);
  return variable?.hidesAlias || !aliases.has(name) ? variable : undefined;
}

/**
 * What an expression gives for a window in which nothing was counted. `zero` is 0 or no value, at every length.
 * `scaled` is a constant times a power of the length, so the length does not decide whether it is 0.
 */
type WhenIdle = 'zero' | 'constant' | 'scaled' | 'varying';

const PRODUCTS: readonly string[] = ['*', '/', 'd_ratio'];

const changes = (value: WhenIdle): boolean => value === 'scaled' || value === 'varying';

function whenIdle(expression: Expression, aliases: ReadonlyMap<string, unknown>, inDelta: boolean): WhenIdle {
  if (expression.kind === 'number') return Number(expression.text) === 0 ? 'zero' : 'constant';
  if (expression.kind === 'name') {
    const variable = variableNamed(expression.name, aliases);
    if (variable === undefined) return inDelta ? 'zero' : 'constant';
    if (expression.name === 'duration_time') return 'scaled';
    // The variables that need a time are shares of the CPU.
    return variable.needs ? 'zero' : 'constant';
  }
  const parts = partsOf(expression).map((part) =>
    whenIdle(part, aliases, inDelta || expression.kind === 'delta'),
  );
  if (parts.includes('varying')) return 'varying';
  if ('operand' in expression || (expression.kind === 'binary' && PRODUCTS.includes(expression.operator))) {
    if (parts.includes('zero')) return 'zero';
    return parts.includes('scaled') ? 'scaled' : 'constant';
  }
  if (parts.some(changes)) return 'varying';
  return expression.kind === 'binary' && parts.every((part) => part === 'zero') ? 'zero' : 'constant';
}

/** Whether the value for a window in which nothing was counted can change with its length. In doubt, it can. */
export function dependsOnWindowLength(
  expression: Expression,
  aliases: ReadonlyMap<string, unknown>,
): boolean {
  return changes(whenIdle(expression, aliases, false));
}
