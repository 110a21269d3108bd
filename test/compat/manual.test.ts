// Some names show only with a PMU, after a fault or in a terminal. Other tests keep these tables equal to the product's.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { PACKAGE_ROOT } from '../support/product.js';
import { expectReleased, linesOf } from './released.js';

/** The cells of each row of a generated table that starts with a name. */
function rowsOf(page: string, table: string) {
  const text = readFileSync(join(PACKAGE_ROOT, 'docs', page), 'utf8');
  return linesOf(text.split(`<!-- generated: ${table} -->`)[1].split('<!-- end')[0])
    .filter((line) => line.startsWith('| `'))
    .map((line) => line.slice(2).split(' | '));
}

test('the metrics of the manual, with their types and labels', () => {
  const rows = ['quantities', 'own metrics'].flatMap((table) => rowsOf('metrics.md', table));
  expectReleased(
    'manual-metrics',
    rows.flatMap(([metric, type]) => {
      const [family, ...labels] = metric.split(/[`{,}]/).filter(Boolean);
      return [`${family} ${type}`, ...labels.map((label) => `${family} label ${label}`)];
    }),
  );
});

test("top's keys", () => {
  expectReleased(
    'manual-top-keys',
    rowsOf('top.md', 'keys').flatMap(([keys]) => keys.split(' ')),
  );
});
