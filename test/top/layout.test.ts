import fc from 'fast-check';
import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { appearanceOf } from '../../src/top/live/appearance.js';
import { visibleRows } from '../../src/top/rows.js';
import { draw, historyOf, usageOf } from './drawing.js';
import { namedRow, row, SCREENS, viewWith } from './samples.js';

/** The line of the table's first row, at 80 by 24 with two CPUs. */
const FIRST_ROW = 6;
const unwrapped = (text: string) => text.replace(/\s+/g, ' ');

test('the default screen fits 80 by 24, and its columns stay in line when a value is too wide', () => {
  const wide = row(4_000_000, 'postgres', 1234, { values: [1234, 2, 3, 123_456, 3000, 1.5, 0, 0, 0] });
  const { lines } = draw([wide, row(7, 'sh')], {
    view: { showEpoch: true, showTimestamp: true, sticky: true },
  });
  expect(lines).toHaveLength(24);
  expect([...lines.slice(0, 8), lines[23]].join('\n')).toMatchInlineSnapshot(`
    " [0 default] 1 branch  2 overview  3 cache  4 tlb  5 scheduling
    ─ 2 CPUs 63%  user 50%  kernel 13% ────────────────────── load 0.50 1.00 12.35 ─
                                           █  0 ■■■■■■■■■■■■■■■■■■■■■■■■■■■■■■ 100%
     ····································▁▄█  1 ■■■■■■■■······················  25%
    ─ By process: 2 total, 2 shown, 1284.0% CPU  [sticky] ────────── every 2s, bpf ─
         PID [  %CPU] %SYS     P    Mcycle  Minstr   IPC %MISS %BMIS COMMAND
     4000000  1234.0   2.0     3 123456.00 3000.00  1.50  0.00  0.00 postgres
           7    50.0   2.0     3   2000.00 3000.00  1.50  0.05  0.10 sh
     Down select  > 1 more column  h help  q quit    Iteration: 4  Epoch: 1700000000"
  `);
});

test('a column without room comes into sight when it is sorted by', () => {
  expect(draw([row(7, 'sh')], { width: 40, view: { sortColumn: 8 } }).text).toContain(
    '   PID   %CPU  %SYS[ %BUS]COMMAND',
  );
});

test('modes that do not fit beside the counts get a line of their own', () => {
  const view = { idle: true, sticky: true, only: { name: 'postgres' }, user: { uid: 33, name: 'www-data' } };
  expect(draw([], { view }).lines).toContain(" [idle] [sticky] [only 'postgres'] [user www-data]");
});

test('wide characters line up', () => {
  const users = ['alice', '山田太郎山田', 'e\u0301mile'];
  const rows = users.map((user, at) => row(at + 1, 'x', 5, { identity: { name: 'x', user } }));
  for (const unicode of [true, false]) {
    const { lines } = draw(rows, { view: { showUser: true }, unicode });
    const widths = lines.slice(FIRST_ROW, FIRST_ROW + 3).map((line) => stringWidth(line));
    expect(widths).toEqual([widths[0], widths[0], widths[0]]);
  }
});

test('whatever the text, the size and the terminal, lines fit and hold no control but their styles', () => {
  const cases = fc.record({
    name: fc.string({ unit: fc.constantFrom(...'a \x1b\x07\n\x9b\u202e日😀\u0301[mİ'), maxLength: 90 }),
    page: fc.constantFrom('table', 'table', 'help', 'errors', 'findings'),
    by: fc.constantFrom('process', 'thread', 'cgroup'),
    width: fc.integer({ min: 1, max: 200 }),
    height: fc.integer({ min: 1, max: 60 }),
    cpus: fc.integer({ min: 0, max: 300 }),
    asks: fc.boolean(),
    unicode: fc.boolean(),
  });
  const property = fc.property(cases, ({ name, page, by, cpus, asks, ...terminal }) => {
    const prompt = asks ? { question: { about: 'only' }, answer: name } : undefined;
    const { raw } = draw([row(1, name), row(2, 'x', 1, { pid: 1, comm: name })], {
      ...terminal,
      view: { by, watch: { name }, within: { scope: 'cgroup', name, labels: {} } },
      state: { page, prompt, message: asks ? name : undefined, search: name.slice(1, 3), selected: '1' },
      content: { errors: [name], usage: usageOf(cpus, 2), screens: [{ ...SCREENS[0], name }] },
    });
    expect(raw).toHaveLength(terminal.height);
    for (const line of raw) {
      const plain = line.replaceAll('\x1b[', '\0').replace(/\0[\d;]*m/g, '');
      expect(plain).not.toMatch(terminal.unicode ? /[\p{Cc}\u202e]/u : /[^ -~]/);
      expect(stringWidth(plain)).toBeLessThanOrEqual(terminal.width);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 120 });
});

test('colour marks busy cells, watched rows and dead ones, and without colour they still stand out', () => {
  const values = (cpu) => ({ values: [cpu, 2, 3, 4, 5, 1.5, 0.5, 0.5, 1] });
  const rows = [
    row(1, 'hot', 99),
    row(2, 'mine'),
    row(3, 'gone', 5, { dead: true }),
    row(4, 'plain', 5, values(5)),
  ];
  const styles = (colours) =>
    draw(rows, { view: { watch: { name: 'mine' } }, colours })
      .raw.slice(FIRST_ROW, FIRST_ROW + 4)
      .map((line) => /\[([\d;]+)m/.exec(line)?.[1]);
  expect(styles(16)).toEqual(['1;33', '1;32', '31', undefined]);
  expect(styles(0)).toEqual(['1', '1;4', '2', undefined]);
});

test('each kind of terminal gets only the colours that it has', () => {
  const codes = (colours) => draw([row(1, 'x', 99)], { state: { selected: '1' }, colours }).raw.join('');
  expect(codes(256)).toContain('38;5;');
  expect(codes(16)).not.toMatch(/[34]8;/);
  expect(codes(0)).not.toMatch(/[[;][34]\d[;m]/);
});

test.each([
  [{}, 16, true],
  [{ TERM: 'xterm-256color', LANG: 'de_DE.utf8' }, 256, true],
  [{ TERM: 'xterm', COLORTERM: 'truecolor', LANG: 'en_US.UTF-8', LC_ALL: 'C' }, 256, false],
  [{ TERM: 'xterm-256color', NO_COLOR: '1', LC_CTYPE: 'en_GB.ISO-8859-1' }, 0, false],
  [{ TERM: 'linux', NO_COLOR: '', LANG: 'C.UTF-8' }, 16, false],
  [{ TERM: 'vt100' }, 0, false],
])('%j has %d colours, and Unicode: %s', (environment, colours, unicode) => {
  expect(appearanceOf(environment)).toEqual({ colours, unicode });
});

test('the selected row stays in sight, above its history', () => {
  const rows = Array.from({ length: 60 }, (_, at) => row(at + 1, 'job', 1, { coverage: 0.5 }));
  const { text } = draw(rows, {
    state: { selected: '50' },
    refresh: historyOf(
      rows.filter(({ key }) => key === '50'),
      [10],
      [0],
      [40],
      [80],
    ),
  });
  expect(text).toMatch(
    /\n +50 .*\n─ job {2}pid 50, alice, counted 50% of the time ─+\n %CPU 1.0 +peak 80.0 .*\n {20,}█ .*\n ·+▂▁██ /,
  );
  expect(text).toMatch(/ 43-50 of 60$/);
});

test("a wide terminal shows every row's history, on one scale", () => {
  const rows = [row(1, 'big'), row(2, 'small')];
  const { text } = draw(rows, {
    refresh: historyOf(rows, [20, 10], [0, 0], [60, 30]),
    width: 160,
    height: 50,
  });
  expect(text).toMatch(/%CPU HISTORY\n.* big +▂▁▆\n.* small +▁▁▃\n/);
});

test('a long path keeps its end, and a row that has ended its mark', () => {
  const path = `/system.slice/${'deep/'.repeat(20)}web.service`;
  expect(draw([namedRow(path)], { view: { by: 'cgroup' } }).lines[FIRST_ROW]).toMatch(/ …\S*\/web.service$/);
  expect(draw([row(1, 'x'.repeat(99), 5, { dead: true })]).lines[FIRST_ROW]).toMatch(/x… DEAD$/);
});

test('rows out of sight are not asked for their names', () => {
  const unread = new Proxy({}, { get: () => expect.unreachable() });
  const rows = Array.from({ length: 40 }, (_, at) =>
    row(at + 1, 'job', 1, at < 17 ? {} : { identity: unread }),
  );
  expect(draw(rows, { view: { showCommandLine: true } }).lines[22]).toContain('/bin/job');
});

test('the help explains the columns, the screens without a tab, and the keys', () => {
  const { text } = draw([], {
    state: { page: 'help' },
    content: { unavailableReasons: [undefined, 'why', 'why'] },
    height: 70,
  });
  expect(text).toMatch(
    /IPC +Instructions per cycle[\s\S]* 1 branch, 2 overview: why\n[\s\S]*LEFT RIGHT TAB +Go to/,
  );
});

test('the tabs leave out what cannot count, and keep the present one in sight', () => {
  const unavailableReasons = [undefined, 'no', 'no', 'no'];
  expect(draw([], { content: { unavailableReasons } }).lines[0]).toBe(
    ' [0 default] 4 tlb  5 scheduling   3 more cannot count here (h)',
  );
  expect(draw([], { content: { unavailableReasons }, view: { screen: 2 } }).lines[0]).toContain(
    '0 default [2 overview] 4 tlb',
  );
  expect(draw([], { view: { screen: 3 }, width: 34 }).lines[0]).toBe('‹ 2 overview [3 cache] 4 tlb ›');
});

test('the footer has the keys that apply, and keeps the last that matter in little room', () => {
  const footer = (options) => draw([row(1, 'x')], options).lines[23];
  expect(footer({})).toMatch(/Down select.*\/ search.*h help {2}q quit$/);
  expect(footer({ state: { selected: '1', trail: [{}] } })).toMatch(/Enter threads {2}Bksp back/);
  expect(footer({ width: 20 })).toBe(' h help  q quit');
});

test.each([30, 60, 80, 160])('no remedy is cut off at %d columns, in a message or on a page', (width) => {
  const remedy = 'use bare metal or an instance type with a virtual PMU (QEMU: -cpu host)';
  const message = `${'a long cause, '.repeat(20)}and its end; ${remedy}`;
  const places = [
    { state: { message, selected: '1' } },
    { state: { page: 'errors' }, content: { errors: [message] } },
    { state: { page: 'help' }, content: { unavailableReasons: [undefined, message] }, height: 99 },
  ];
  for (const place of places)
    expect(unwrapped(draw([row(1, 'x')], { ...place, width }).text)).toContain(message);
  expect(unwrapped(draw([], { state: { message }, width, height: 11 }).text)).toContain(remedy);
});

test.each([
  [{ by: 'pod' }, [], 'This host has no pod that can be counted; b changes the kind of row.'],
  [
    { by: 'container' },
    [namedRow('c', 0)],
    "No container is busy, so the host's CPU time is in no container listed here; i shows idle rows.",
  ],
  [{ only: { name: 'x' } }, [], 'No process passes the filter; p and u change it.'],
  [
    { by: 'cgroup', only: { name: 'x' } },
    [namedRow('/a')],
    'No cgroup passes the filter; p and u change it.',
  ],
  [
    { within: { scope: 'pod', name: 'p', labels: {} } },
    [],
    'No process is in this pod; Backspace goes back.',
  ],
])('an empty table says why: %j', (view, rows, sentence) => {
  expect(unwrapped(draw([], { view, refresh: { rows } }).text)).toContain(sentence);
});

test('a search ignores case, and finds PIDs and idle rows; the selected row stays while it idles', () => {
  const rows = [row(12, 'Nginx', 0), row(34, 'sh'), row(35, 'sh', 1, { pid: 34, comm: 'engine' })];
  const shown = (options) => visibleRows(rows, viewWith(), options).map(({ key }) => key);
  expect([shown({ search: 'nGin' }), shown({ search: '34' }), shown({ search: '.' })]).toEqual([
    ['35', '12'],
    ['34'],
    [],
  ]);
  expect([shown({}), shown({ selected: '12' })]).toEqual([
    ['34', '35'],
    ['34', '35', '12'],
  ]);
});
