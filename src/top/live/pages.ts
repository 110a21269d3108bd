import type { TopRow } from '../rows.js';
import { screenOf } from '../screen-list.js';
import type { View } from '../view.js';
import { detailsTitle, historyCharts } from './details.js';
import { findingsText } from './findings.js';
import { BINDINGS, keyLabels } from './keys.js';
import { fitted, type Line, paragraph, spaces, widthOf, wrap } from './line.js';
import { reasonToSkip, type ScreenChoices } from './tabs.js';
import type { TableContent } from './wide-columns.js';

const WIDEST_TERM = 20;
const CHART_HEIGHT = 5;

type Term = readonly [term: string, meaning: string];

function glossary(title: string, entries: readonly Term[], width: number): Line[] {
  const termWidth = Math.min(WIDEST_TERM, Math.max(0, ...entries.map(([term]) => widthOf(term))));
  const lines = entries.flatMap(([term, meaning]) =>
    wrap(meaning, width - termWidth - 5, 0).map(
      (text, at): Line => [
        { text: `   ${at > 0 ? spaces(termWidth) : fitted(term, termWidth)}  `, style: 'key' },
        { text },
      ],
    ),
  );
  return [...paragraph(title, width, 'title'), ...lines, []];
}

/** Screens that are passed over for one reason share an entry. */
function passedOver(choices: ScreenChoices, view: View, width: number): Line[] {
  const names = new Map<string, string[]>();
  for (const [at, { name }] of choices.screens.entries()) {
    const reason = reasonToSkip(at, choices, view);
    if (reason) names.set(reason, [...(names.get(reason) ?? []), `${at} ${name}`]);
  }
  const lines = [...names].flatMap(([why, same]) => wrap(`   ${same.join(', ')}: ${why}`, width, 5));
  if (lines.length === 0) return [];
  return [
    ...paragraph('Screens that cannot count here', width, 'title'),
    ...lines.map((text) => [{ text }]),
    [],
  ];
}

export function helpPage(choices: ScreenChoices, view: View, width: number): Line[] {
  const { name, description, columns } = screenOf(choices.screens, view);
  const meanings = columns.map((each): Term => [each.header.trim(), each.description ?? each.formula]);
  const marks: Term[] = [
    ['?', 'A counter could not be read; e says why'],
    ['-', 'A division by zero'],
  ];
  const keys = BINDINGS.map((binding): Term => [keyLabels(binding).join(' '), binding.help]);
  return [
    ...glossary(description ? `${name}: ${description}` : name, [...meanings, ...marks], width),
    ...passedOver(choices, view, width),
    ...glossary('Keys', keys, width).slice(0, -1),
  ];
}

export function errorsPage(errors: readonly string[], width: number): Line[] {
  const lines = errors.length > 0 ? errors : ['There have been no errors.'];
  return lines.flatMap((error) => paragraph(error, width));
}

export function findingsPage(
  row: TopRow | undefined,
  content: TableContent,
  view: View,
  width: number,
): Line[] {
  if (!row) return paragraph('No row is selected, or it has ended.', width);
  const { span, complete } = findingsText(row, content.refresh, width);
  const charts = historyCharts(row, content, view, { width, height: CHART_HEIGHT });
  return [detailsTitle(row, view, span, width), ...charts, [], ...complete];
}
