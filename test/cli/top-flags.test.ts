import { expect, test } from 'vitest';
import { parseTopFlags, syntaxOf, TOP_FLAGS } from '../../src/cli/top-flags.js';
import { startOf } from '../../src/cli/top-start.js';
import { builtInScreens } from '../../src/screens/built-in.js';
import { BINDINGS, keyLabels } from '../../src/top/live/keys.js';
import { NOTABLE } from '../../src/top/live/notable.js';
import { parseStartupFile } from '../../src/top/load-file.js';
import { tiptoprcOf } from '../../src/top/save-file.js';
import { optionsOfView } from '../../src/top/saved-options.js';
import { parseSortOrder } from '../../src/top/sort-order.js';
import { intel } from '../screens/cpus.js';
import { expectGeneratedParts, markdownTable } from '../support/docs.js';
import { FAULTS_FILE, viewWith } from '../top/samples.js';

const SANDY_BRIDGE = intel(0x2a);
const listed = builtInScreens(SANDY_BRIDGE);
const SOURCE = { listed, find: (name) => (name === 'on_request' ? { ...listed[0], name } : undefined) };

function start(line: string, saved = {}, screenName = undefined) {
  const file = { ...parseStartupFile(FAULTS_FILE, 'rc', SANDY_BRIDGE), view: saved, screenName };
  return startOf(parseTopFlags(line.split(' ').filter(Boolean)), file, SOURCE);
}

test.each([
  ['--by Pod', { by: 'pod' }],
  ['--cpu-min 2.5', { cpuThreshold: 2.5 }],
  ['-d .5', { delay: 0.5 }],
  ['-d 0', { delay: 1 }],
  ['-n 3', { iterations: 3 }],
  ['--no-collect', { keepIdleCounters: true }],
  ['-p 12', { only: { pid: 12 } }],
  ['--pid 12ab', { only: { name: '12ab' } }],
  ['-w -bash', { watch: { name: '-bash' } }],
  ['-u root', { user: { uid: 0, name: 'root' } }],
  ['-S 1', { screen: 1 }],
  ['-S on_request', { screen: listed.length + 1 }],
  ['-S ults', { screen: 2 }],
  ['-ciUd3 --cpu-min=1', { showCommandLine: true, idle: true, showUser: true, delay: 3, cpuThreshold: 1 }],
])('%s sets %j', (line, fields) => {
  expect(start(line).view).toEqual(viewWith(fields));
});

test.each([
  ['-c', { showCommandLine: true }],
  ['--epoch', { showEpoch: true }],
  ['-H', { by: 'thread' }],
  ['-i', { idle: true }],
  ['-K', { kernel: true }],
  ['--kernel', { kernel: true }],
  ['--sticky', { sticky: true }],
  ['--timestamp', { showTimestamp: true }],
  ['-U', { showUser: true }],
])("%s inverts the file's value", (flag, on) => {
  expect([start(flag).view, start('', on).view, start(flag, on).view]).toEqual([
    viewWith(on),
    viewWith(on),
    viewWith(),
  ]);
});

test("a file's screens have tiptop's numbers, and ours come last", () => {
  const names = (line) => start(line).screens.map(({ name }) => name);
  expect(names('').slice(0, 7)).toEqual(['default', 'branch', 'faults', 'uOps', 'FP', 'mem', 'overview']);
  expect(names('--only-conf')).toEqual(['faults']);
});

test('a saved screen and its order hold until a flag or the list of screens says otherwise', () => {
  const saved = { screen: 2, sortColumn: 1 };
  expect(start('', saved)).toMatchObject({ view: saved, screenIsChosen: true });
  expect(start('-S 1', saved).view).toMatchObject({ screen: 1, sortColumn: 0 });
  expect(start('--only-conf', saved, 'faults').view).toMatchObject({ screen: 0, sortColumn: 1 });
  expect(start('', saved, 'branch').view.screen).toBe(1);
  expect(start('', saved, 'gone')).toMatchObject({
    view: { screen: 0, sortColumn: 0 },
    screenIsChosen: false,
  });
  expect(start('', { screen: 99 })).toMatchObject({ view: { screen: 0 }, warnings: [expect.any(String)] });
});

test('all after -- belongs to the command, and help works whatever else is wrong', () => {
  expect(parseTopFlags(['-b', '--', 'ls', '-h', '--'])).toMatchObject({
    command: ['ls', '-h', '--'],
    batch: true,
  });
  expect(parseTopFlags(['--nonsense', '-d', 'x', '-h']).print).toBe('help');
});

test.each([
  ['--stiky', 'unknown flag "--stiky"; did you mean "--sticky"?'],
  ['-z', 'unknown flag "-z"'],
  ['-d', '-d needs a value'],
  ['-d fast', '-d: "fast": it must be a number'],
  ['-n -1', '-n: "-1": it must be a whole number'],
  ['--sticky=1', '--sticky takes no value'],
  ['--by planet', '--by: "planet" is not one of process'],
  ['--format xml', '--format: "xml" is not one of text, json, csv'],
  ['-u no-such-user', '-u: there is no user'],
  ['-S 99', '-S: there is no screen 99'],
  ['-S brunch', 'did you mean "branch"?'],
  ['firefox', 'put -- before a command, or -p before a name'],
  ['--', 'there is no command after --'],
  ['--by core -- ls', 'a command has no rows by core'],
])('%s is refused', (line, message) => {
  expect(() => start(line)).toThrow(message);
});

test.each([
  ['WAIT', 8, false],
  ['%wait', 7, false],
  ['csw:asc', 3, true],
  ['cpu', 0, false],
  ['pid', -1, true],
  ['name:DESC', 13, false],
])('--sort %s is column %d, ascending: %s', (text, sortColumn, ascending) => {
  const screen = listed.find(({ name }) => name === 'scheduling');
  expect(parseSortOrder(text, screen, viewWith())).toEqual({ sortColumn, ascending });
});

test.each([
  ['by name in version 0.1.0', 'scheduling', 7, undefined, 12],
  ['by name in version 0.1.0', 'overview', 7, undefined, 8],
  ['by a column in version 0.1.0', 'scheduling', 6, undefined, 6],
  ['by a newer column', 'scheduling', 7, 9, 7],
  ['by name when the screen had nine columns', 'scheduling', 9, 9, 12],
])('a file that was sorted %s keeps that order on %s', (_, screen, sortColumn, columns, expected) => {
  const text = tiptoprcOf(viewWith({ sortColumn }), screen, [], columns);
  const { view } = startOf(parseTopFlags([]), parseStartupFile(text, 'rc', SANDY_BRIDGE), SOURCE);
  expect(view.sortColumn).toBe(expected);
});

test('W leaves out the screen of -e and its order, which no later run would find', () => {
  const names = (screenName) => optionsOfView(viewWith(), screenName).map(([name]) => name);
  const left = names('default').filter((name) => !names(undefined).includes(name));
  expect(left).toEqual(['top_screen', 'top_sort', 'top_ascending', 'top_screen_name']);
});

test('docs/top.md lists the flags, the keys and the highlights', async () => {
  const code = (text) => `\`${text}\``;
  await expectGeneratedParts('top.md', {
    flags: markdownTable(
      ['Flag', 'Effect'],
      TOP_FLAGS.map((flag) => [code(syntaxOf(flag)), flag.help]),
    ),
    keys: markdownTable(
      ['Keys', 'Effect'],
      BINDINGS.map((binding) => [keyLabels(binding).map(code).join(' '), binding.help]),
    ),
    highlights: Array.from(
      NOTABLE,
      ([header, { from, below }]) => `${code(header)} ${from ? `≥ ${from}` : `< ${below}`}`,
    ).join(', '),
  });
});
