import stringWidth from 'string-width';
import { printable } from '../../support/printable.js';

/** The SGR parameters of each style: with colour, and without. */
const STYLES = {
  title: ['1', '1'],
  header: ['7', '7'],
  selected: ['7', '7'],
  faint: ['2', '2'],
  notice: ['33', '1'],
  notable: ['1;33', '1'],
  watched: ['1;32', '1;4'],
  dead: ['31', '2'],
  graph: ['36', '0'],
} as const;

export type Style = keyof typeof STYLES;

/** The text may be anyone's: it is made safe when it is drawn. */
export interface Span {
  readonly text: string;
  readonly style?: Style | undefined;
}

export type Line = readonly Span[];

const PLAIN = /^[ -~]*$/;
const graphemes = new Intl.Segmenter();

/** The cells that the text takes once it is drawn. */
export function widthOf(text: string): number {
  return PLAIN.test(text) ? text.length : stringWidth(printable(text));
}

/** As much of the text's start as fits, made safe. */
export function cut(text: string, width: number): string {
  const safe = printable(text);
  if (PLAIN.test(safe)) return safe.slice(0, Math.max(0, width));
  let used = 0;
  for (const { segment, index } of graphemes.segment(safe)) {
    used += stringWidth(segment);
    if (used > width) return safe.slice(0, index);
  }
  return safe;
}

export const spaces = (count: number): string => ' '.repeat(Math.max(0, count));

/** Cuts or pads the text to exactly this width. */
export function fitted(text: string, width: number): string {
  const start = cut(text, width);
  return start + spaces(width - widthOf(start));
}

/** Breaks at spaces where it can. Lines after the first are indented. */
export function wrap(text: string, width: number, indent = 2): string[] {
  const lines: string[] = [];
  let rest = printable(text);
  while (widthOf(rest) > width && width > indent + 2) {
    const fitting = cut(rest, width);
    const space = rest.lastIndexOf(' ', fitting.length);
    const end = space > indent ? space : Math.max(fitting.length, indent + 1);
    lines.push(rest.slice(0, end));
    rest = spaces(indent) + rest.slice(end).trimStart();
  }
  return [...lines, rest];
}

/** What to send to a terminal for the line: never wider than `width`, and with no control but its styles. */
export function encode(line: Line, width: number, colour: boolean): { text: string; width: number } {
  let text = '';
  let used = 0;
  for (const span of line) {
    const part = cut(span.text, width - used);
    used += widthOf(part);
    text += span.style && part ? `\x1b[${STYLES[span.style][colour ? 0 : 1]}m${part}\x1b[m` : part;
  }
  return { text, width: used };
}
