// Bytes 0x80 to 0x9f, where Windows-1252 differs from Latin-1. Some releases of Node decode them as Latin-1.
export const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** What Western text puts around its words and numbers. */
const PUNCTUATION = /[«»‹›‚„‘’“”¡¿…–—•·°±×€£§©®™²³¼½¾]/g;
const RUN = /[^\s!-~]{2,}/g;
/** The commonest first bytes of Shift JIS, and others that are no character of Windows-1252. */
const NOT_WESTERN = /[\x81\x8d\x8f\x90\x9d]|ƒ.ƒ/;
const WESTERN_WORD = /^(?:çà|þ[áúóæ]|[áæ]ð|öö)$/i;

/** Western words have ASCII letters between their accented ones. Cyrillic, Greek and CJK words have none. */
function isForeign(run: RegExpExecArray): boolean {
  const letters = run[0].replace(PUNCTUATION, '');
  const neighbours = `${run.input[run.index - 1] ?? ''}${run.input[run.index + run[0].length] ?? ''}`;
  const isWord = !/[a-z]/i.test(neighbours) && !WESTERN_WORD.test(letters);
  // One character many times over is a ruled line.
  if (run[0].length > 2 && new Set(run[0]).size === 1) return false;
  return letters.length > 3 || (isWord && (letters.length > 1 || run[0].length > 3));
}

/** The number of the first line that makes no sense, in text that was decoded as Windows-1252. */
export function garbledLine(text: string): number | undefined {
  const isGarbled = (line: string): boolean =>
    NOT_WESTERN.test(line) || [...line.matchAll(RUN)].some(isForeign);
  return text.split(/\r\n?|\n/).findIndex(isGarbled) + 1 || undefined;
}
