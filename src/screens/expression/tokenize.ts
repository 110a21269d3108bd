import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import type { Dialect } from './syntax.js';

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

export function tokenize(text: string, dialect: Dialect): Token[] {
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
