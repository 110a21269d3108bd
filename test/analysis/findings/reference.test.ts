import { test } from 'vitest';
import { figure } from '../../../src/analysis/findings/figures.js';
import { KINDS } from '../../../src/analysis/findings/finding.js';
import * as rules from '../../../src/analysis/findings/rules.js';
import { SIGNALS } from '../../../src/analysis/findings/signals.js';
import { LEAST_NEIGHBOUR_SHARE, MOST_NEIGHBOURS } from '../../../src/analysis/neighbours.js';
import { percent } from '../../../src/support/percent.js';
import { expectGeneratedParts, markdownTable } from '../../support/docs.js';

const code = (text: string) => `\`${text}\``;

test('docs/why.md lists the rules', async () => {
  const rows = rules.RULES.map(({ kind, when, secondsInWords, isEstimate, unless = [] }) => [
    `${KINDS[kind].title} (${code(kind)})`,
    when
      .map(([name, side, limit]) => `${side} ${figure(limit, SIGNALS[name].unit)} ${SIGNALS[name].label}`)
      .join(', and ')
      .replace(/^./, (letter) => letter.toUpperCase()),
    `${isEstimate ? '~ ' : ''}${secondsInWords}`,
    unless.map(code).join(', '),
  ]);
  const floors = [
    `A finding also needs ${percent(rules.LEAST_SHARE)} of the target's time, and ${figure(rules.LEAST_SECONDS, 'seconds')}.`,
    `It lists up to ${MOST_NEIGHBOURS} culprits, each with at least ${percent(LEAST_NEIGHBOUR_SHARE)} of it.`,
  ];
  const table = markdownTable(['Finding', 'When', 'Its time is', 'Gives way to'], rows);
  await expectGeneratedParts('why.md', { rules: `${table}\n\n${floors.join(' ')}` });
});
