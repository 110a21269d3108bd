// RE2 and JavaScript disagree on `.`, `\s`, many escapes and the cases of letters, so RE2 gets explicit ranges.
// JavaScript also matches UTF-16 units, so each unit from the surrogates up becomes a code point of its own.
const FIRST_SURROGATE = 0xd800;
const SHIFT = 0x10000;

/** Group 1 is syntax that RE2 lacks, and group 2 matches one character. The other tokens are operators of both. */
const TOKEN =
  /\(\?:|\(\?<[^=!][^>]*>|(\(\?|\\[1-9k])|\{\d+(?:,\d*)?\}|\\[bB]|[()|^$*+?]|(\[(?:\\.|[^\\\]])*\]|\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|c[a-zA-Z]|0[0-7]{0,2}|[^c])|.)/gs;

const codePointOf = (unit: number): number => (unit < FIRST_SURROGATE ? unit : unit + SHIFT);
const escaped = (unit: number): string => `\\x{${codePointOf(unit).toString(16)}}`;

/** Unlike RE2, JavaScript clears a group's captures at each repetition, and refuses a repetition that is empty. */
function capturesDiffer(group: string, isOnlyOptional: boolean): boolean {
  const hasOptionalName = group.includes('(?<', 1) && /\||\)[?*{]/.test(group);
  const mayPreferEmpty = /\||[*?}]\?/.test(group) && new RegExp(`^${group}$`).test('');
  return (hasOptionalName && !isOnlyOptional) || mayPreferEmpty;
}

/** Translates a pattern, to run on `widened` text. It throws if RE2 cannot give the pattern the same meaning. */
export function toRe2Syntax({ source, flags }: RegExp): string {
  const everyUnit = Buffer.from(new Uint16Array(SHIFT).map((_, unit) => unit).buffer).toString('utf16le');
  const groupStarts: number[] = [];
  return source.replace(TOKEN, (token, lacking?: string, character?: string, offset = 0) => {
    if (token.startsWith('(')) groupStarts.push(offset);
    const group = token === ')' ? source.slice(groupStarts.pop(), offset + 1) : '';
    const isRepeated = group !== '' && /[*+?{]/.test(source[offset + 1] ?? '');
    if (
      lacking ||
      (isRepeated && source.includes('(?<') && capturesDiffer(group, source[offset + 1] === '?'))
    )
      throw new SyntaxError(`RE2 has no equivalent of ${source}`);
    if (!character) return token.replace(/(?<=[{,])0+(?=\d)/g, '');
    const runs = everyUnit.matchAll(new RegExp(`${character === '\\' ? '\\\\' : character}+`, `g${flags}`));
    const ranges = Array.from(
      runs,
      (run) => `${escaped(run.index)}-${escaped(run.index + run[0].length - 1)}`,
    );
    return `[${ranges.join('') || '^\\s\\S'}]`;
  });
}

export function widened(text: string): string {
  return text.replace(/[\ud800-\uffff]/g, (unit) => String.fromCodePoint(codePointOf(unit.charCodeAt(0))));
}

/** Undoes `widened` in what a match captured. */
export function narrowed(match: RegExpExecArray | null): RegExpExecArray | null {
  for (const captures of [match ?? {}, match?.groups ?? {}] as Record<string, unknown>[]) {
    for (const [key, text] of Object.entries(captures)) {
      if (typeof text !== 'string') continue;
      captures[key] = text.replace(/[^\0-\uffff]/gu, (wide) =>
        String.fromCharCode((wide.codePointAt(0) ?? 0) - SHIFT),
      );
    }
  }
  return match;
}
