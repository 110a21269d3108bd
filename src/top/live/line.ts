import stringWidth from 'string-width';
import { printable } from '../../support/printable.js';
import { type Appearance, ASCII_FOR, type Style, sgrOf } from './appearance.js';

/** The text may be anyone's: it is made safe when it is drawn. */
export interface Span {
  readonly text: string;
  readonly style?: Style | undefined;
}

export type Line = readonly Span[];

/** Text whose every character is safe and takes one cell, which saves measuring it. */
const PLAIN = new RegExp(`^[ -~${[...ASCII_FOR.keys()].join('')}]*$`);
const graphemes = new Intl.Segmenter();

/** The cells that the text takes once it is drawn. */
export function widthOf(text: string): number {
  return PLAIN.test(text) ? text.length : stringWidth(printable(text));
}

export const widthOfLine = (line: Line): number => line.reduce((sum, { text }) => sum + widthOf(text), 0);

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

/** Marks what it leaves out. A path keeps its end, which is what tells it from others. */
export function shortened(text: string, width: number, keep: 'start' | 'end' = 'start'): string {
  const excess = widthOf(text) - width;
  if (excess <= 0 || width < 2) return cut(text, width);
  if (keep === 'start') return `${cut(text, width - 1)}…`;
  const safe = printable(text);
  const rest = safe.slice(cut(safe, excess + 1).length);
  return `…${widthOf(rest) < width ? rest : safe.slice(cut(safe, excess + 2).length)}`;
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

/** A sentence in as many lines as it takes, a cell in from the edge. */
export function paragraph(text: string, width: number, style?: Style): Line[] {
  return wrap(` ${text}`, width, 3).map((part) => [{ text: part, style }]);
}

/** If both ends do not fit, the left one is kept. */
export function spread(left: Line, right: Line, width: number, filler = ' '): Line {
  const room = width - widthOfLine(left);
  const gap = room - widthOfLine(right);
  const fill = (count: number): Span => ({
    text: filler.repeat(Math.max(0, count)),
    style: filler === ' ' ? undefined : 'rule',
  });
  return gap < 1 ? [...left, fill(room)] : [...left, fill(gap), ...right];
}

/** The line above a part of the screen, with its title at the left and a remark at the right. */
export function rule(title: Line, remark: string, width: number): Line {
  const dash: Span = { text: '─', style: 'rule' };
  const right: Line = remark ? [{ text: ` ${remark} `, style: 'faint' }, dash] : [];
  return spread([dash, { text: ' ' }, ...title, { text: ' ' }], right, width, '─');
}

function inAscii(text: string): string {
  if (/^[ -~]*$/.test(text)) return text;
  const parts = PLAIN.test(text) ? [...text] : Array.from(graphemes.segment(text), ({ segment }) => segment);
  const standIn = (part: string): string => ASCII_FOR.get(part) ?? '?'.repeat(widthOf(part));
  return parts.map((part) => (/^[ -~]$/.test(part) ? part : standIn(part))).join('');
}

/** What to send to a terminal for the line: never wider than `width`, and with no control but its styles. */
export function encode(line: Line, width: number, appearance: Appearance): { text: string; width: number } {
  let text = '';
  let used = 0;
  let open = '';
  for (const span of line) {
    const part = cut(span.text, width - used);
    if (part === '') continue;
    used += widthOf(part);
    const sgr = span.style ? sgrOf(span.style, appearance) : '';
    if (sgr !== open) text += `${open && '\x1b[m'}${sgr && `\x1b[${sgr}m`}`;
    open = sgr;
    text += appearance.unicode ? part : inAscii(part);
  }
  return { text: text + (open && '\x1b[m'), width: used };
}
