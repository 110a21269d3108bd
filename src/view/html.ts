import { printable } from '../support/printable.js';

/** Markup that is safe as it is. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | undefined | false | readonly Content[];

function markupOf(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (content === undefined || content === false) return '';
  if (typeof content === 'object') return content.map(markupOf).join('');
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template in which every value is escaped, unless it is itself the result of one. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  return new Html(parts.map((part, index) => part + markupOf(values[index])).join(''));
}

/** Without Intl, whose tables would stay in memory for good. */
export function shownNumber(value: number, decimals = 0): string {
  if (!Number.isFinite(value)) return '–';
  return value.toFixed(decimals).replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ','));
}

export type Tone = 'good' | 'warn' | 'bad';

export function badge(tone: Tone, text: string): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

/** Columns from `firstNumeric` on hold numbers, and are set to the right. */
export function table(
  headings: readonly Content[],
  rows: readonly (readonly Content[])[],
  firstNumeric = headings.length,
): Html {
  const kind = (column: number): string => (column >= firstNumeric ? 'number' : 'text');
  const head = headings.map((heading, column) => html`<th class="${kind(column)}">${heading}</th>`);
  const body = rows.map(
    (row) => html`<tr>${row.map((cell, column) => html`<td class="${kind(column)}">${cell}</td>`)}</tr>`,
  );
  return html`<div class="table"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}
