/** What a counter's config may use. */
export type IntegerOperator = '+' | '-' | '*' | '/' | 'and' | 'or' | 'shl' | 'shr';

/** `&`, `|` and `^` are perf's, and logical. In a screen `|` is another spelling of `or`. */
export type Operator = IntegerOperator | '%' | '<' | '>' | '&' | '|' | '^' | 'min' | 'max' | 'd_ratio';

/** Screens keep tiptop's names and precedence; vendors' metrics keep perf's. */
export type Dialect = 'screen' | 'perf';

/** Questions about the host, which are answered before a vendor's metric is compiled. */
export const QUERIES = ['has_event', 'source_count', 'aggr_nr', 'strcmp_cpuid_str'] as const;

export type Expression =
  /** The text is kept because a counter's config needs all 64 bits of it. */
  | { readonly kind: 'number'; readonly text: string }
  | { readonly kind: 'name'; readonly name: string }
  | { readonly kind: 'query'; readonly query: (typeof QUERIES)[number]; readonly subject: string }
  /** A number that depends on the frame's scope. */
  | { readonly kind: 'scoped'; readonly values: ReadonlyMap<string, number>; readonly elsewhere: number }
  | { readonly kind: 'negate' | 'delta'; readonly operand: Expression }
  | {
      readonly kind: 'binary';
      readonly operator: Operator;
      readonly left: Expression;
      readonly right: Expression;
    }
  | {
      readonly kind: 'choice';
      readonly condition: Expression;
      readonly ifTrue: Expression;
      readonly ifFalse: Expression;
    };

export function partsOf(expression: Expression): Expression[] {
  if (expression.kind === 'binary') return [expression.left, expression.right];
  if (expression.kind === 'choice') return [expression.ifTrue, expression.condition, expression.ifFalse];
  return 'operand' in expression ? [expression.operand] : [];
}

/** Each name that the expression reads, once, from left to right. */
export function namesIn(expression: Expression, names = new Set<string>()): Set<string> {
  if (expression.kind === 'name') names.add(expression.name);
  for (const part of partsOf(expression)) namesIn(part, names);
  return names;
}
