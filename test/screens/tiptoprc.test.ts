import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseTiptoprc } from '../../src/screens/tiptoprc.js';
import { UsageError } from '../../src/support/errors.js';
import { NEOVERSE, SAPPHIRE_RAPIDS, ZEN_5 } from './cpus.js';

const parse = (text, cpu = SAPPHIRE_RAPIDS) => parseTiptoprc(text, 'rc', cpu);
/** The first item is on line 2. */
const screen = (...items) => `<tiptop><screen name="s">\n${items.join('\n')}\n</screen></tiptop>`;
const column = (expr, header = 'H') => `<column header="${header}" format="%5.1f" expr="${expr}"/>`;
const options = (values) =>
  parse(
    `<tiptop><options>${Object.entries(values)
      .map(([name, value]) => `<option name="${name}" value="${value}"/>`)
      .join('\n')}</options></tiptop>`,
  );

describe('screens', () => {
  test('a column keeps all that it was given', () => {
    const { screens, warnings, notes } = parse(
      screen(
        '<counter alias="pf" type="SOFTWARE" config="CACHE_REFERENCES"/>',
        '<counter alias="sw" event="sched:sched_switch"/>',
        '<column header="  a&lt;&#233;&#x20AC; " format=" %4.1lf" desc="R & D" metric="m" expr="pf +\n sw"/>',
      ),
    );
    expect([warnings, notes]).toEqual([[], []]);
    expect(screens[0]).toMatchObject({
      counters: [
        { alias: 'pf', source: { type: 1, config: 2n } },
        { alias: 'sw', source: { event: 'sched:sched_switch' }, location: { file: 'rc', line: 3 } },
      ],
      columns: [
        { header: '  a<é€ ', format: ' %4.1lf', description: 'R & D', metric: 'm', formula: 'pf +  sw' },
      ],
    });
  });

  test('a faulty item is dropped with its line, and the rest loads', () => {
    const { screens, warnings } = parse(
      screen(
        '<counter alias="cycle" config="CPU_CYCLES"/>',
        '<counter alias="insn" config="INSTRUCTION"/>',
        column('insn', 'A'),
        '<column header="B" format="%f"\n expr="delta(cycel)"/>',
        '<column header="C" format="%s" expr="1"/>',
        '<column header="" format="%f" expr="1"/>',
        column('cycle', 'D'),
      ),
    );
    expect(screens[0].columns.map(({ header }) => header)).toEqual(['D']);
    expect(screens[0].definition.columns).toHaveLength(5);
    expect(warnings).toEqual([
      'rc:3: counter "insn" is dropped: config "INSTRUCTION": unknown name "INSTRUCTION"; did you mean "INSTRUCTIONS"?',
      'rc:4: column "A" is dropped: its counter "insn" has a mistake',
      'rc:6: column "B" is dropped: expr "delta(cycel)": unknown name "cycel"; did you mean "cycle"?',
      expect.stringMatching(/^rc:7: column "C" is dropped: format "%s"/),
      'rc:8: column "" is dropped: it has no header',
    ]);
  });

  test('what is unknown is a note, unless it is a near miss', () => {
    const { warnings, notes } = parse(
      screen('<colum/>', '<theme/>', '<counter alias="c" config="0" modle="06_2A"/>'),
    );
    expect(warnings).toEqual([
      'rc:2: the unknown element "colum" is ignored; did you mean "column"?',
      'rc:4: the unknown attribute "modle" is ignored; did you mean "model"?',
    ]);
    expect(notes).toEqual([
      'rc:3: the unknown element "theme" is ignored',
      'rc:4: counter "c" is left out: no column uses it',
    ]);
  });

  test.each([
    ['arch="X86" model="06_55;06_8f"', SAPPHIRE_RAPIDS, true],
    ['arch="x86_64"', SAPPHIRE_RAPIDS, true],
    ['model="06_2A"', SAPPHIRE_RAPIDS, false],
    ['model="BF_02"', ZEN_5, true],
    ['model="1A_02"', ZEN_5, true],
    ['arch="x86"', NEOVERSE, false],
    ['arch="arm64" model="08_D0C"', NEOVERSE, true],
  ])('a counter with %s (case %#)', (restriction, cpu, kept) => {
    const { screens, warnings, notes } = parse(
      screen(`<counter alias="c" config="1" ${restriction}/>`, column('c')),
      cpu,
    );
    expect([screens[0].columns.length, notes.length, warnings]).toEqual(kept ? [1, 0, []] : [0, 2, []]);
  });

  test('of the definitions of an alias, the last that matches wins', () => {
    const counters = ['config="1"', 'config="2" model="06_8F"', 'config="3" model="06_2A"'];
    const { screens } = parse(screen(...counters.map((text) => `<counter alias="c" ${text}/>`), column('c')));
    expect(screens[0].counters).toMatchObject([{ source: { config: 2n } }]);
  });
});

describe('options', () => {
  test('are typed', () => {
    const given = {
      delay: '0,5',
      max_iter: '3',
      stick: 'true',
      idle: '2',
      debug: '2',
      watch_uid: 'www',
      batch: '1',
    };
    expect(options(given)).toEqual({
      options: { delay: 0.5, max_iter: 3, sticky: true, idle: false, debug: true, watch_uid: 'www' },
      screens: [],
      warnings: [],
      notes: [],
    });
  });

  test.each([
    [{ delay: '1,500' }, 'the comma'],
    [{ delay: '-1' }, 'not negative'],
    [{ idle: 'maybe' }, 'true or false'],
    [{ dealy: '1' }, 'did you mean "delay"'],
  ])('%j is ignored with a warning', (given, message) => {
    expect(options(given)).toMatchObject({ warnings: [expect.stringContaining(message)] });
    expect(options(given).options).toEqual({});
  });
});

describe('XML', () => {
  const withEntities = (declarations, name) =>
    `<!DOCTYPE tiptop [${declarations}]>\n<tiptop><screen name="${name}"/></tiptop>`;
  const bomb = Array.from(
    { length: 8 },
    (_, level) => `<!ENTITY e${level} "${level ? `&e${level - 1};`.repeat(10) : 'x'}">`,
  );

  test('internal entities expand, and comments hide what they hold', () => {
    const text = withEntities('<!-- <!ENTITY a "no"> --><!ENTITY a "1&b;"><!ENTITY b "2">', '&a;&amp;a;');
    expect(parse(`\n<?xml version="1.0"?><!-- <screen/> -->${text}`).screens).toMatchObject([
      { name: '12&a;' },
    ]);
  });

  test.each([
    ['a wrong closing tag', '<tiptop>\n<screen>\n</tiptop>', /^rc:3: malformed XML.*"<\/tiptop>"/],
    ['a cut file', '<tiptop>\n<screen>\n<column/>\n', /^rc:3: .*ends inside <screen>/],
    ['another root', '\n<html/>', /^rc:2: the root element must be "tiptop"/],
    ['two roots', '<tiptop/>\n<tiptop/>', /^rc:2: .*second root/],
    [
      'an external entity',
      `\n${withEntities('<!ENTITY a SYSTEM "other.txt">', '&a;')}`,
      /^rc:2: .*External entities/,
    ],
    ['an unknown entity', withEntities('', '&nbsp;'), /^rc:2: unknown entity "&nbsp;"/],
    ['an entity loop', withEntities('<!ENTITY a "&a;">', '&a;'), /past the limit/],
    ['entities that multiply', withEntities(bomb.join(''), '&e7;'), /past the limit/],
    ['deep nesting', `<tiptop>${'<a>'.repeat(9999)}${'</a>'.repeat(9999)}</tiptop>`, /limit of 64 levels/],
    ['a huge screen', screen(column('1').repeat(257)), /^rc:1: .*256 columns/],
  ])('%s is refused', (_, text, message) => {
    expect(() => parse(text)).toThrow(message);
    expect(() => parse(text)).toThrow(UsageError);
  });

  test('a damaged file loads or is refused with a line', () => {
    const text = screen(
      '<counter alias="c" type="RAW" config="0x1 shl 2"/>',
      '<!-- x -->',
      column('delta(c)/2'),
    );
    const junk = fc.string({ unit: fc.constantFrom(...'<>/"\'&;=!?-[] \na0#'), maxLength: 4 });
    fc.assert(
      fc.property(fc.nat(text.length), fc.nat(5), junk, (at, cut, inserted) => {
        try {
          return parse(text.slice(0, at) + inserted + text.slice(at + cut)).warnings.every((line) =>
            /^rc:\d+: /.test(line),
          );
        } catch (error) {
          return error instanceof UsageError && /^rc:\d+: /.test(error.message);
        }
      }),
      { seed: 2, numRuns: 2000 },
    );
  });
});
