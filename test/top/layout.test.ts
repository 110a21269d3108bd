import { stripVTControlCharacters } from 'node:util';
import fc from 'fast-check';
import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { History, sparkline } from '../../src/top/live/history.js';
import { layOut } from '../../src/top/live/layout.js';
import { encode } from '../../src/top/live/line.js';
import { initialState } from '../../src/top/live/state.js';
import { LOAD, row, SCREENS, viewWith } from './samples.js';

function draw(rows, { view = {}, state = {}, content = {}, width = 80, height = 24, colour = true } = {}) {
  const refresh = { rows, timeMs: 1_700_000_000_000, seconds: 2, engine: 'bpf', countsKernel: false };
  const { lines } = layOut(
    { ...initialState(viewWith(view)), ...state },
    {
      screens: SCREENS,
      refresh,
      rows,
      history: new History(),
      errors: [],
      load: LOAD,
      iteration: 4,
      ...content,
    },
    { width, height },
  );
  const raw = lines.map((line) => encode(line, width, colour).text);
  return { raw, lines: raw.map((line) => stripVTControlCharacters(line).trimEnd()) };
}

test('the default screen fits 80 by 24, and its columns stay in line when a value is too wide', () => {
  const wide = row(4_000_000, 'postgres', 1234, { values: [1234, 2, 3, 123_456, 3000, 1.5, 0, 0, 0] });
  const { lines } = draw([wide, row(7, 'sh')], {
    view: { showEpoch: true, showTimestamp: true, sticky: true },
  });
  expect(lines).toHaveLength(24);
  expect([...lines.slice(0, 7), lines[23]]).toEqual([
    'screen 0: default               up 3 days, 4:05, load average: 0.50, 1.00, 12.35',
    'By process: 2 total, 2 shown, 1284.0% CPU  [sticky]                every 2s, bpf',
    '',
    '',
    '     PID [  %CPU] %SYS    P    Mcycle   Minstr   IPC  %MISS  %BMIS COMMAND',
    ' 4000000  1234.0   2.0    3 123456.00  3000.00  1.50   0.00   0.00 postgres',
    '       7    50.0   2.0    3   2000.00  3000.00  1.50   0.05   0.10 sh',
    'h help  q quit  > 1 more column                  Iteration: 4  Epoch: 1700000000',
  ]);
});

test('a column without room comes into sight when it is sorted by', () => {
  expect(draw([row(7, 'sh')], { width: 40, view: { sortColumn: 8 } }).lines[4]).toBe(
    '   PID   %CPU  %SYS    P[ %BUS]COMMAND',
  );
});

test('modes that do not fit beside the counts get a line of their own', () => {
  const view = { idle: true, sticky: true, only: { name: 'postgres' }, user: { uid: 33, name: 'www-data' } };
  expect(draw([], { view }).lines[2]).toBe("[idle] [sticky] [only 'postgres'] [user www-data]");
});

test('wide characters line up', () => {
  const users = ['alice', '山田太郎山田', 'e\u0301mile'];
  const rows = users.map((user, at) => row(at + 1, 'x', 5, { identity: { name: 'x', user } }));
  const widths = draw(rows, { view: { showUser: true } })
    .lines.slice(5, 8)
    .map((line) => stringWidth(line));
  expect(widths).toEqual([widths[0], widths[0], widths[0]]);
});

test('whatever the text and the size, lines fit and hold no control but their styles', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a \x1b\x07\n\x9b\u202e日😀\u0301[m'), maxLength: 90 });
  const page = fc.constantFrom('table', 'help', 'errors');
  const size = fc.record({
    width: fc.integer({ min: 1, max: 120 }),
    height: fc.integer({ min: 1, max: 12 }),
  });
  const property = fc.property(text, page, size, fc.boolean(), (name, page, size, asks) => {
    const prompt = asks ? { question: { about: 'only' }, answer: name } : undefined;
    const { raw } = draw([row(1, name), row(2, 'x', 1, { pid: 1, comm: name })], {
      ...size,
      view: { watch: { name } },
      state: { page, prompt, message: name, selected: '1' },
      content: { errors: [name] },
    });
    expect(raw).toHaveLength(size.height);
    for (const line of raw) {
      const plain = line.replaceAll('\x1b[', '\0').replace(/\0[\d;]*m/g, '');
      expect(plain).not.toMatch(/[\p{Cc}\u202e]/u);
      expect(stringWidth(plain)).toBeLessThanOrEqual(size.width);
    }
  });
  fc.assert(property, { seed: 5, numRuns: 80 });
});

test('colour marks busy cells, watched rows and dead ones, and without colour they still stand out', () => {
  const rows = [row(1, 'hot', 99), row(2, 'mine'), row(3, 'gone', 5, { dead: true }), row(4, 'plain')];
  const styles = (colour) =>
    draw(rows, { view: { watch: { name: 'mine' } }, colour })
      .raw.slice(5, 9)
      .map((line) => /\[([\d;]+)m/.exec(line)?.[1]);
  expect(styles(true)).toEqual(['1;33', '1;32', '31', undefined]);
  expect(styles(false)).toEqual(['1', '1;4', '2', undefined]);
});

test('the selected row stays in sight, with its history', () => {
  const history = new History();
  for (const cpu of [10, 0, 40, 80]) history.add([row(50, 'job', cpu)]);
  const rows = Array.from({ length: 60 }, (_, at) => row(at + 1, 'job', 1, { coverage: 0.5 }));
  const { lines } = draw(rows, { state: { selected: '50' }, content: { history } });
  expect(lines[22]).toMatch(/^ +50 /);
  expect(lines[23]).toMatch(/^job %CPU ▂·▅█ peak 80.0, counted 50% of the time +33-50 of 60$/);
  expect(sparkline([0, 0])).toBe('▁▁');
});

test('rows out of sight are not asked for their names', () => {
  const unread = new Proxy({}, { get: () => expect.unreachable() });
  const rows = Array.from({ length: 40 }, (_, at) =>
    row(at + 1, 'job', 1, at < 18 ? {} : { identity: unread }),
  );
  expect(draw(rows, { view: { showCommandLine: true } }).lines[22]).toContain('/bin/job');
});

test('the help explains the columns and the keys', () => {
  const help = draw([], { state: { page: 'help' }, height: 60 }).lines.join('\n');
  expect(help).toMatch(/IPC +Instructions per cycle/);
  expect(help).toMatch(/LEFT RIGHT +Go to/);
});
