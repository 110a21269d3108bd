import type { Screen } from '../../screens/screen.js';
import { BINDINGS, keyLabel } from './keys.js';
import { fitted, type Line, widthOf, wrap } from './line.js';

const WIDEST_TERM = 20;

type Term = readonly [term: string, meaning: string];

function glossary(entries: readonly Term[], width: number): Line[] {
  const termWidth = Math.min(WIDEST_TERM, Math.max(0, ...entries.map(([term]) => widthOf(term))));
  return entries
    .flatMap(([term, meaning]) => wrap(`  ${fitted(term, termWidth)}  ${meaning}`, width, termWidth + 4))
    .map((text) => [{ text }]);
}

export function helpPage({ name, description, columns }: Screen, width: number): Line[] {
  const meanings = columns.map((each): Term => [each.header.trim(), each.description ?? each.formula]);
  const marks: Term[] = [
    ['?', 'A counter could not be read; e says why'],
    ['-', 'A division by zero'],
  ];
  const keyTerms = BINDINGS.map(({ keys, help }): Term => [keys.map(keyLabel).join(' '), help]);
  return [
    [{ text: description ? `${name}: ${description}` : name, style: 'title' }],
    ...glossary([...meanings, ...marks], width),
    [],
    [{ text: 'Keys', style: 'title' }],
    ...glossary(keyTerms, width),
  ];
}

export function errorsPage(errors: readonly string[], width: number): Line[] {
  const lines = errors.length > 0 ? errors : ['There have been no errors.'];
  return lines.flatMap((error) => wrap(error, width)).map((text) => [{ text }]);
}
