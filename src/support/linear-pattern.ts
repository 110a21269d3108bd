import { createRequire } from 'node:module';
import type * as Re2 from 're2js';
import { perObject } from './memo.js';
import { narrowed, toRe2Syntax, widened } from './re2-syntax.js';

// Each limit allows some milliseconds at worst. Backtracking over `.*x` takes quadratic time.
export const LONGEST_LINEAR = 16_384;
const LONGEST_BACKTRACKED = 2048;
const REPETITION = /[*+{]/;

/** Go's syntax is kept as text, so that equal settings compare equal. */
export type Pattern = RegExp | { readonly goSource: string };

type Matcher = (text: string) => RegExpExecArray | null;

/** Both ends are kept, since what tells Java programs apart comes after a long class path. */
function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length / 2)} ${text.slice(-length / 2)}` : text;
}

/** The library is loaded late because it takes 3 MB of memory. */
export function loadRe2(): typeof Re2.RE2JS {
  const { RE2JS }: typeof Re2 = createRequire(import.meta.url)('re2js');
  return RE2JS;
}

const matcherFor = perObject((pattern: Pattern): Matcher => {
  if ('goSource' in pattern) {
    const linear = loadRe2().compile(pattern.goSource);
    return (text) => linear.exec(shortened(text, LONGEST_LINEAR)) as RegExpExecArray | null;
  }
  if (!REPETITION.test(pattern.source)) return (text) => pattern.exec(text);
  const RE2JS = loadRe2();
  try {
    const linear = RE2JS.compile(toRe2Syntax(pattern));
    return (text) =>
      narrowed(linear.exec(widened(shortened(text, LONGEST_LINEAR))) as RegExpExecArray | null);
  } catch {
    // Only JavaScript's backtracking engine has look-around, back-references and counts above 1,000.
    return (text) => pattern.exec(shortened(text, LONGEST_BACKTRACKED));
  }
});

/** Runs a user's pattern on others' text, which could otherwise be chosen to make it backtrack for minutes. */
export function matchText(pattern: Pattern, text: string): RegExpExecArray | null {
  return matcherFor(pattern)(text);
}
