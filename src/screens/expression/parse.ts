import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import { didYouMean } from '../../support/suggest.js';
import { type Dialect, type Expression, type Operator, QUERIES } from './syntax.js';

export interface Token {
  readonly kind: 'number' | 'name' | 'symbol' | 'end';
  readonly text: string;
  /** Counted from 1. */
  readonly position: number;
}

const NUMBER = /0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?/i;

const tokenPattern = (name: RegExp, symbol: RegExp): RegExp =>
  new RegExp(`(${NUMBER.source})|(${name.source})|(${symbol.source})|\\S`, 'gi');

// `if`, `else` and the functions are not keywords, because a `.tiptoprc` may have counters of those names.
const LEXICONS: Readonly<Record<Dialect, { pattern: RegExp; keywords: readonly string[] }>> = {
  screen: {
    pattern: tokenPattern(/[a-z]\w*/, /[-+*/|()]|<(?!<)|>(?!>)|(?<!\d),|,(?!\d)/),
    keywords: ['delta', 'and', 'or', 'shl', 'shr'],
  },
  perf: { pattern: tokenPattern(/#\w+|[a-z_](?:[\w.:@]|\\[-,=]|=(?=\w))*/, /[-+*/%|&^<>(),]/), keywords: [] },
};

const REMEDIES: Readonly<Record<string, string>> = {
  ',': '; write a number with a decimal point and no comma, as in 0.5, and a space after a comma between arguments',
  '<': '; write shl to shift left',
  '>': '; write shr to shift right',
  '&': '; write and',
};

function tokenize(text: string, dialect: Dialect): Token[] {
  const { pattern, keywords } = LEXICONS[dialect];
  return Array.from(text.matchAll(pattern), ({ 0: word, 1: number, 2: name, 3: symbol, index }): Token => {
    const position = index + 1;
    if (number !== undefined) return { kind: 'number', text: word, position };
    if (name !== undefined) {
      return { kind: keywords.includes(word) ? 'symbol' : 'name', text: word.replaceAll('\\', ''), position };
    }
    if (symbol !== undefined) return { kind: 'symbol', text: word, position };
    const [character = word] = text.slice(index);
    throw new UsageError(`unexpected ${quoted(character)} at character ${position}${REMEDIES[word] ?? ''}`);
  });
}

const MAX_LENGTH: Readonly<Record<Dialect, number>> = { screen: 4096, perf: 16_384 };
const MAX_NESTING = 64;

/** The operators, from the lowest precedence, all left-associative. As in tiptop, and unlike C, a screen's bit operators rank with `+`. */
const LEVELS: Readonly<Record<Dialect, readonly (readonly Operator[])[]>> = {
  screen: [
    ['<', '>'],
    ['+', '-', 'and', 'or', 'shl', 'shr'],
    ['*', '/'],
  ],
  perf: [['|'], ['^'], ['&'], ['<', '>'], ['+', '-'], ['*', '/', '%']],
};

const FUNCTIONS = ['min', 'max', 'd_ratio'] as const;

class Parser {
  private readonly tokens: readonly Token[];
  private next = 0;
  private nesting = 0;

  constructor(
    text: string,
    private readonly dialect: Dialect,
  ) {
    this.tokens = tokenize(text, dialect);
  }

  whole(): Expression {
    const expression = this.choice();
    if (this.peek().kind !== 'end') this.fail('an operator');
    return expression;
  }

  /** `a if condition else b` */
  private choice(): Expression {
    const ifTrue = this.binary(0);
    if (!this.accept('if')) return ifTrue;
    const condition = this.binary(0);
    this.expect('else');
    return { kind: 'choice', condition, ifTrue, ifFalse: this.nested(() => this.choice()) };
  }

  private binary(level: number): Expression {
    const operators = LEVELS[this.dialect][level];
    if (operators === undefined) return this.operand();
    let left = this.binary(level + 1);
    for (;;) {
      const { text } = this.peek();
      const operator = operators.find(
        (candidate) => candidate === text || (candidate === 'or' && text === '|'),
      );
      if (operator === undefined) return left;
      this.next++;
      left = { kind: 'binary', operator, left, right: this.binary(level + 1) };
    }
  }

  private operand(): Expression {
    if (this.accept('-')) return { kind: 'negate', operand: this.nested(() => this.operand()) };
    if (this.dialect === 'screen' && this.accept('delta'))
      return { kind: 'delta', operand: this.parenthesized() };
    const { kind, text } = this.peek();
    if (text === '(') return this.parenthesized();
    if (kind !== 'number' && kind !== 'name') this.fail('a number, a name or "("');
    this.next++;
    if (kind === 'number') return { kind, text };
    if (!this.accept('(')) return { kind, name: text };
    const call = this.nested(() => this.arguments(text));
    this.expect(')');
    return call;
  }

  private arguments(name: string): Expression {
    const operator = FUNCTIONS.find((candidate) => candidate === name);
    if (operator !== undefined) {
      const left = this.choice();
      this.expect(',');
      return { kind: 'binary', operator, left, right: this.choice() };
    }
    const query = this.dialect === 'perf' ? QUERIES.find((candidate) => candidate === name) : undefined;
    if (query === undefined) {
      throw new UsageError(`unknown function ${quoted(name)}${didYouMean(name, ['delta', ...FUNCTIONS])}`);
    }
    const { kind, text: subject } = this.peek();
    if (kind !== 'name' && kind !== 'number') this.fail('a name');
    this.next++;
    return { kind: 'query', query, subject };
  }

  private parenthesized(): Expression {
    this.expect('(');
    const inner = this.nested(() => this.choice());
    this.expect(')');
    return inner;
  }

  private nested(parse: () => Expression): Expression {
    if (++this.nesting > MAX_NESTING) {
      throw new UsageError(`nested deeper than the limit of ${MAX_NESTING} levels`);
    }
    const inner = parse();
    this.nesting--;
    return inner;
  }

  private peek(): Token {
    return this.tokens[this.next] ?? { kind: 'end', text: '', position: 0 };
  }

  private accept(symbol: string): boolean {
    const found = this.peek().text === symbol;
    if (found) this.next++;
    return found;
  }

  private expect(symbol: string): void {
    if (!this.accept(symbol)) this.fail(`"${symbol}"`);
  }

  private fail(expected: string): never {
    const { kind, text, position } = this.peek();
    const found = kind === 'end' ? 'at the end' : `at character ${position}, not ${quoted(text)}`;
    throw new UsageError(`expected ${expected} ${found}`);
  }
}

/** Throws a UsageError that gives the cause alone; the caller knows the file and the line. */
export function parseExpression(text: string, dialect: Dialect = 'screen'): Expression {
  const limit = MAX_LENGTH[dialect];
  if (text.length > limit) throw new UsageError(`longer than the limit of ${limit} characters`);
  return new Parser(text, dialect).whole();
}
