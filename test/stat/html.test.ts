import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { renderReport } from '../../src/stat/html/page.js';
import { inputOfBytes } from '../../src/stat/recording/input.js';
import { readRecording } from '../../src/stat/recording/reader.js';
import { Sample } from '../../src/stat/sample.js';
import { runCli } from '../support/exporter.js';
import { temporaryTree } from '../support/tree.js';

/** Two seconds of eight CPUs. In second s, CPU n counts n × s × 1e8 cycles, half of them unseen. */
const STORED = fileURLToPath(new URL('fixtures/intervals-0.1.data', import.meta.url));
const opened = readRecording(inputOfBytes(readFileSync(STORED)));
const stored = { ...opened, rounds: [...opened.rounds] };

const viewsIn = (page: string) => JSON.parse(/<script id="recording"[^>]*>(.*?)<\/script>/s.exec(page)[1]);
const lineOf = (view, title: string) => view.charts.find((chart) => chart.title === title).lines[0];
const pageOf = (changes, kind = 'global') =>
  renderReport({
    recording: { ...stored, ...changes },
    aggregation: { kind },
    cpuOf: (id) => stored.cpus[id],
    scaled: true,
  });

/** One event on one CPU, with its counts from the start. */
function roundsOf(points: number[][]) {
  const axes = { events: stored.events.slice(1), places: stored.places.slice(0, 1) };
  const rounds = points.map(([seconds, value]) => ({
    seconds,
    sample: Sample.from(axes, () => ({ value, enabled: seconds, running: seconds })),
  }));
  return { ...axes, rounds };
}

test("a page has the text report's counts as rates, for the whole and for each socket", async () => {
  const report = (...flags: string[]) => runCli(['stat', 'report', '-i', STORED, ...flags]);
  const text = (await report('-x,')).stderr.split('\n').filter((line) => line.includes('cycles'));
  const countsOf = (socket: string) =>
    text.filter((line) => line.includes(socket)).map((line) => Number(line.split(',')[3]));
  const { status, stdout, stderr } = await report('--html', '-');
  expect([status, stderr]).toEqual([0, '']);
  const { overview, targets } = viewsIn(stdout);
  expect(lineOf(targets['name=S1'], 'cycles').values).toEqual(countsOf('S1'));
  const sums = countsOf('S0').map((count, at) => count + countsOf('S1')[at]);
  expect(lineOf(overview, 'cycles')).toMatchObject({ values: sums, overall: (sums[0] + sums[1]) / 2 });
  expect(overview.table.rows.map(({ name }) => name)).toEqual(['S0', 'S1']);
  expect(stdout).toContain('50.0%');
});

test('a recording of CPUs has a heatmap of them by socket', () => {
  const { groups } = viewsIn(pageOf({})).overview.heatmap;
  expect(groups.map(({ name, rows }) => [name, rows.length])).toEqual([
    ['Socket 0', 4],
    ['Socket 1', 4],
  ]);
});

test('many intervals, and a brief last one, are joined without losing a count', () => {
  const points = Array.from({ length: 2500 }, (_, at) => [at + 1, 10 * (at + 1)]);
  const { overview } = viewsIn(pageOf(roundsOf([...points, [2500.001, 25_004]])));
  expect(overview.notes).toContain('Each point joins 3 intervals.');
  expect(overview.times).toHaveLength(833);
  expect(lineOf(overview, 'cycles').values.slice(-2)).toEqual([10, 10.997]);
});

test('of very many intervals only a few thousand are held, and each point is as long as the page says', () => {
  const { overview } = viewsIn(
    pageOf(roundsOf(Array.from({ length: 20_003 }, (_, at) => [at + 1, 10 * (at + 1)]))),
  );
  expect(overview.notes).toContain('Each point joins 24 intervals.');
  expect([...overview.times.slice(0, 2), overview.times.at(-1)]).toEqual([24, 48, 20_003]);
  expect(new Set(lineOf(overview, 'cycles').values)).toEqual(new Set([10]));
});

test.for([
  ['a task that sleeps counts nothing', -1, 'stat record -I 1000 -- cmake -DX=1', 0],
  ['a CPU whose counter was off is unknown', 0, 'stat record -a -I 1000', null],
  ['a task whose counter may have been off is unknown', -1, 'stat record --control fd:3 make', null],
])('%s', ([, cpu, commandLine, expected]) => {
  const axes = { events: stored.events.slice(1), places: [{ cpu, tid: 1, comm: 'make' }] };
  // It runs, has no enabled time, and then is enabled but gets no counter.
  const rounds = [1, 1, 2].map((enabled, at) => ({
    seconds: at + 1,
    sample: Sample.from(axes, () => ({ value: 10, enabled, running: 1 })),
  }));
  const { overview } = viewsIn(pageOf({ ...axes, rounds, commandLine }));
  expect(lineOf(overview, 'cycles').values).toEqual([10, expected, null]);
});

test('cgroups are not added up, and their names stay text', () => {
  const hostile = '</script><img src=x>\u202e';
  const events = [hostile, '__proto__'].map((cgroup) => ({ ...stored.events[1], cgroup }));
  const rounds = stored.rounds.map(({ seconds, sample }) => ({
    seconds,
    sample: Sample.from(stored, (_, place) => sample.get(1, place)),
  }));
  const page = pageOf({ events, rounds, commandLine: hostile });
  expect(page).not.toMatch(/<img|\u202e/);
  const [{ lines }] = viewsIn(page).overview.charts;
  expect(lines.map(({ name }) => name)).toEqual(['</script><img src=x>\\u202e', '__proto__']);
  expect(lines[0].values).toEqual(lineOf(viewsIn(pageOf({})).overview, 'cycles').values);
});

test.for([
  ['report -i data --html data', 'it is a recording'],
  ['report -i data --html other', 'it is a recording'],
  ['report -i data --html no/page', 'cannot write to "no/page": no such file'],
  ['report -i data --html page -j', '--html and --json-output do not go together'],
  ['--html page true', '--html belongs to "stat report"'],
])('stat %s is refused, and the recording stays', async ([line, message]) => {
  const cwd = temporaryTree();
  for (const name of ['data', 'other']) copyFileSync(STORED, join(cwd, name));
  const { status, stderr } = await runCli(['stat', ...line.split(' ')], { cwd });
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  for (const name of ['data', 'other']) expect(readFileSync(join(cwd, name))).toEqual(readFileSync(STORED));
});
