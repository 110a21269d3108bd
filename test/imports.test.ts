import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from './support/product.js';

const SOURCE = join(PACKAGE_ROOT, 'src');

/** A folder may import from earlier rows only. */
const LAYERS = [
  ['support'],
  ['host'],
  ['events'],
  ['screens'],
  ['plan'],
  ['engine'],
  ['workloads'],
  ['series'],
  ['sampler'],
  ['analysis'],
  ['source', 'view'],
  ['export', 'doctor', 'top', 'stat', 'why'],
  ['config'],
  ['cli', 'library'],
];

const folderOf = (path: string) => path.split('/')[0];
const layerOf = (path: string) => LAYERS.findIndex((folders) => folders.includes(folderOf(path)));

const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter((path) =>
  /\.tsx?$/.test(path),
);
const imports = files.flatMap((from) =>
  Array.from(
    readFileSync(join(SOURCE, from), 'utf8').matchAll(/(?:from |import\(?)\s*'(\.[^']*)'/g),
    ([, path]) => ({
      from,
      to: relative(SOURCE, join(SOURCE, dirname(from), path)),
    }),
  ),
);

test('imports point one way', () => {
  expect(imports.length).toBeGreaterThan(files.length);
  expect(files.filter((path) => layerOf(path) < 0)).toEqual([]);
  expect(
    imports.filter(({ from, to }) => folderOf(from) !== folderOf(to) && layerOf(to) >= layerOf(from)),
  ).toEqual([]);
});

test('no file imports itself through others', () => {
  const stem = (path: string) => path.replace(/\.[jt]sx?$/, '');
  // Files that import nothing that is left are taken away, until only circles and their importers remain.
  let left = imports.map(({ from, to }) => [stem(from), stem(to)]);
  for (let before = 0; before !== left.length; ) {
    before = left.length;
    const importers = new Set(left.map(([from]) => from));
    left = left.filter(([, to]) => importers.has(to));
  }
  expect(left).toEqual([]);
});

test('viewers see only windows: they import nothing from the host, the engine or the series', () => {
  const ofViewers = imports.filter(({ from }) => ['top', 'why', 'view'].includes(folderOf(from)));
  expect(ofViewers.filter(({ to }) => folderOf(to) === 'analysis').length).toBeGreaterThan(10);
  expect(
    ofViewers.filter(({ to }) => ['host', 'engine', 'series', 'sampler'].includes(folderOf(to))),
  ).toEqual([]);
});

test('only the engine loads the addons', () => {
  expect(
    imports.filter(({ from, to }) => to === 'engine/kernel/addon-files.js' && folderOf(from) !== 'engine'),
  ).toEqual([]);
});
