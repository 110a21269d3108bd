import { expect, test } from 'vitest';
import { start } from '../support/machine.js';
import {
  expectReleased,
  keysOf,
  linesOf,
  releasedFile,
  shapeOf,
  skipUnlessCounting,
  succeed,
  under,
} from './released.js';

const ONCE = ['top', '-n', '1', '--engine', 'perf'];

test("batch text, JSON and CSV, in the state that top's W key saved", async (context) => {
  await skipUnlessCounting(context);
  const { pid } = await start(['sleep', '600']);
  const [text, json, csv] = await Promise.all(
    ['text', 'json', 'csv'].map((format) =>
      succeed([
        ...ONCE,
        '-W',
        releasedFile('ab1ce49', 'threads.tiptoprc'),
        '-p',
        `${pid}`,
        '--format',
        format,
      ]),
    ),
  );
  expect(text.stderr).not.toMatch(/ignored|warning/);
  const [load, date, ...rest] = linesOf(text.stdout);
  expect(load).toMatch(/^tiptop - up \d+ days?, +\d+:\d\d, load average: [\d.]+, [\d.]+, [\d.]+$/);
  expect(date).toMatch(/^\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d UTC \d{4}$/);
  const row = rest.pop();
  const record = JSON.parse(linesOf(json.stdout)[0]);
  expect(record).toMatchObject({ pid, tid: pid, name: 'sleep 600', screen: 'faults', watched: true });
  const [header, cells] = linesOf(csv.stdout).map((line) => line.split(','));
  expectReleased('top', [
    ...under('text', [
      ...rest.map((line) => line.replace(/^(only pid|Screen) \d+/, '$1 N')),
      shapeOf(row.replace(` ${record.user} `, ' USER ')),
    ]),
    ...under('json', keysOf(record)),
    ...under(
      'csv',
      header.map((name, at) => `${at} ${name} ${name === 'user' ? '' : shapeOf(cells[at])}`),
    ),
  ]);
});

test('the screen of -e, in the order of --sort, and with --behind', async (context) => {
  await skipUnlessCounting(context);
  const { pid } = await start(['sleep', '600']);
  const flags = ['-e', 'page-faults', '--sort', 'pid:asc', '--behind', '-i', '-p', `${pid}`];
  const [json, csv] = await Promise.all(
    ['json', 'csv'].map((format) => succeed([...ONCE, ...flags, '--format', format])),
  );
  expectReleased('top-events', [
    ...under('json', keysOf(JSON.parse(linesOf(json.stdout)[0]))),
    ...under('csv', linesOf(csv.stdout)[0].split(',')),
  ]);
});

test('the columns of the built-in screens', async (context) => {
  await skipUnlessCounting(context);
  const screens = ['default', 'branch', 'overview', 'cache', 'tlb', 'scheduling'];
  const facts = await Promise.all(
    screens.map(async (screen) => {
      const { stdout } = await succeed([...ONCE, '-S', screen, '-p', `${process.pid}`, '--format', 'csv']);
      return under(screen, linesOf(stdout)[0].split(','));
    }),
  );
  expectReleased('top-screens', facts.flat());
});
