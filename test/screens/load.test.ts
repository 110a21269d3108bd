import { describe, expect, test } from 'vitest';
import { builtInScreens } from '../../src/screens/built-in.js';
import { loadScreensFile } from '../../src/screens/load.js';
import { selectScreens } from '../../src/screens/select.js';
import { temporaryTree } from '../support/tree.js';
import { SAPPHIRE_RAPIDS } from './cpus.js';

const load = (content) => loadScreensFile(`${temporaryTree({ file: content })}/file`, SAPPHIRE_RAPIDS);
const names = (screens) => screens.map(({ name }) => name);

test.each([
  ['examples/screens.yaml', ['paging', 'l1d'], [3, 1]],
  ['examples/example.tiptoprc', ['faults', 'tlb'], [2, 2]],
])('%s loads whole', (path, expected, columns) => {
  const { screens, warnings } = loadScreensFile(path, SAPPHIRE_RAPIDS);
  expect([names(screens), screens.map((screen) => screen.columns.length), warnings]).toEqual([
    expected,
    columns,
    [],
  ]);
});

describe('YAML', () => {
  const yaml = (counter, column = 'expr: c') =>
    `screens:\n  - name: s\n    counters:\n      - alias: c\n        ${counter}\n    columns:\n      - header: H\n        ${column}\n`;

  test('takes numbers as numbers, lists of models and a default format', () => {
    const [screen] = load(yaml('type: 4\n        config: 0x1c2\n        model: [06_55, 06_8F]')).screens;
    expect(screen).toMatchObject({
      counters: [{ source: { type: 4, config: 0x1c2n } }],
      columns: [{ format: '%8.2f' }],
    });
  });

  test('keeps a counter that no column uses', () => {
    expect(load(yaml('event: cycles', 'expr: 1\n        desc:')).screens[0].counters).toHaveLength(1);
  });

  test.each([
    [
      yaml('event: cycles', 'expr: CPU_TOTAL'),
      /file:8: screens\[0]\.columns\[0]: column "H": expr "CPU_TOTAL".*did you mean "CPU_TOT"/,
    ],
    [yaml('event: cycles', 'exp: c'), /file:8: unknown key "exp".*did you mean "expr"/],
    [yaml('config: 0x1000000000000001'), /file:5: .*quote a number this large/],
    [yaml('event: cycles\n        config: 1'), /file:5: screens\[0]\.counters\[0]: counter "c": .*not both/],
    [yaml('arch: x86'), /file:4: screens\[0]\.counters\[0]: counter "c": it has no config or event/],
    [yaml('event: cycles', 'format: %5.1f'), /file:8: .*format: %5.1f/],
    ['', /file:1: the file is empty/],
  ])('mistake %# is an error', (text, message) => expect(() => load(text)).toThrow(message));
});

describe('selection', () => {
  const builtIn = builtInScreens(SAPPHIRE_RAPIDS);
  const files = () => load('screens: [{name: default}, {name: mine}, {name: mine}]').screens;

  test('is overview and all from files by default', () => {
    expect(names(selectScreens([], builtIn, files()))).toEqual(['overview', 'default', 'mine', 'mine']);
  });

  test("prefers a file's screen, and takes a name once", () => {
    const selected = selectScreens(['default', 'branch', 'default'], builtIn, files());
    expect(selected.map(({ name, columns }) => [name, columns.length])).toEqual([
      ['default', 0],
      ['branch', 4],
    ]);
  });

  test('names the likely screen, or all of them', () => {
    expect(() => selectScreens(['brnach'], builtIn, [])).toThrow('did you mean "branch"');
    expect(() => selectScreens(['zzz'], builtIn, [])).toThrow('"default", "branch", "overview"');
  });
});
