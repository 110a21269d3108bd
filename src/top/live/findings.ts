// A row's findings as lines. The rules are those of `why`.
import type { Finding } from '../../analysis/findings/finding.js';
import { diagnosisOf } from '../../analysis/findings/ranking.js';
import { nameOf } from '../../analysis/names.js';
import { secondsOf } from '../../analysis/window.js';
import { percent } from '../../support/percent.js';
import { behindOf, describeBehind } from '../behind.js';
import { FINDINGS_SPAN_MS, type Refresh } from '../meter.js';
import type { TopRow } from '../rows.js';
import { bar } from './charts.js';
import { type Line, paragraph, spaces, wrap } from './line.js';

/** A shorter span would have findings come and go. */
const SHORTEST_SPAN_SECONDS = 1;
const MOST_BEHIND = 3;
const BAR_WIDTH = 8;
/** The bar, the share and their gaps. */
const INDENT = BAR_WIDTH + 8;

function findingLines(finding: Finding, width: number, isFull: boolean): Line[] {
  const { share, isEstimate, sentence, evidence, culprits, next } = finding;
  const indented = (text: string): string[] => wrap(text, width - INDENT, 0);
  const margin = { text: spaces(INDENT) };
  const figure = `${`${isEstimate ? '~' : ''}${percent(share)}`.padStart(6)} `;
  const lines = indented(sentence).map(
    (text, at): Line =>
      at > 0
        ? [margin, { text }]
        : [{ text: ' ' }, ...bar(share, BAR_WIDTH), { text: figure, style: 'title' }, { text }],
  );
  if (!isFull) return lines;
  const shares = culprits.map((culprit) => `${nameOf(culprit)} ${percent(culprit.share)}`);
  return [
    ...lines,
    ...(shares.length > 1 ? indented(shares.join(', ')) : []).map((text): Line => [margin, { text }]),
    ...indented(evidence).map((text): Line => [margin, { text, style: 'faint' }]),
    ...indented(`$ ${next}`).map((text): Line => [margin, { text, style: 'key' }]),
  ];
}

export interface FindingsText {
  /** How long the findings cover, in words. */
  readonly span: string;
  /** For the pane, the richest first. The last has the sentences, and the topics that were not measured. */
  readonly forms: readonly Line[][];
  /** For the page: with evidence, next commands, and why each thing was not measured. */
  readonly complete: readonly Line[];
}

export function findingsText(row: TopRow, refresh: Refresh | undefined, width: number): FindingsText {
  const history = row.dead ? undefined : refresh?.history;
  const window = history?.sum(history.spans(history.latest.endMs - FINDINGS_SPAN_MS), [row.target]);
  const [activity] = window?.activities ?? [];
  if (!window || !activity || secondsOf(window, activity) < SHORTEST_SPAN_SECONDS) {
    const lines = paragraph(
      row.dead ? 'It has ended.' : 'Findings follow after a second of counting.',
      width,
      'faint',
    );
    return { span: '', forms: [lines], complete: lines };
  }
  const { findings, unknown, calm, sleep = '' } = diagnosisOf(window, activity);
  // A finding of contention names them already.
  const isNamed = findings.some(({ kind, culprits }) => kind === 'cpu_contention' && culprits.length > 0);
  const neighbours = isNamed ? [] : (behindOf(row, refresh?.window) ?? []).slice(0, MOST_BEHIND);
  const behind =
    neighbours.length > 0
      ? paragraph(`Its latest wait was behind ${describeBehind(neighbours)}.`, width)
      : [];
  const found = (isFull: boolean): Line[] => [
    ...(findings.length > 0 ? [] : paragraph(`${calm} ${sleep}`.trim(), width, 'level0')),
    ...findings.flatMap((finding) => findingLines(finding, width, isFull)),
    ...behind,
  ];
  const topics = unknown.map(({ what }) => what).join('; ');
  const inShort = topics ? paragraph(`Not measured: ${topics}.`, width, 'faint') : [];
  const gaps = unknown.flatMap(({ what, cause, remedy }) =>
    paragraph(`Not measured: ${what}: ${cause}${remedy && `; ${remedy}`}.`, width, 'faint'),
  );
  return {
    span: `last ${Math.round(secondsOf(window, activity))} s`,
    forms: [[...found(true), ...inShort], found(true), [...found(false), ...inShort]],
    complete: [...found(true), [], ...gaps],
  };
}
