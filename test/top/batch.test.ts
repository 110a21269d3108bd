import { expect, test } from 'vitest';
import { TopCommand } from '../../src/cli/top-command.js';
import { readTaskStat } from '../../src/host/tasks.js';
import { UNDEFINED, UNKNOWN } from '../../src/screens/frame.js';
import { BATCH_FORMATS } from '../../src/top/batch/run-batch.js';
import { visibleRows } from '../../src/top/rows.js';
import { LOAD, row, SCREENS, viewWith } from './samples.js';

function print(format, fields, rows, screen = SCREENS[0]) {
  const run = { view: viewWith(fields), screen, load: LOAD, startedAt: new Date(2026, 2, 5, 6, 7, 8) };
  const { opening, iteration } = BATCH_FORMATS[format];
  return (opening(run) + iteration(run, { number: 3, timeMs: 1_700_000_000_900, seconds: 2, rows })).split(
    '\n',
  );
}

const MARKED = [0, 0, 3, UNKNOWN, 0, UNDEFINED, UNDEFINED, UNKNOWN, UNDEFINED];

test("text has tiptop's banner, header, markers and marks", () => {
  const rows = [
    row(310, 'web content', 98.76, { threadCount: 2 }),
    row(311, 'web content', 8, { pid: 310 }),
    row(1_000_001, 'quiet', 0, { values: MARKED }),
    row(0, '[other]', 1, { task: undefined }),
  ];
  expect(print('text', {}, rows)).toEqual([
    'tiptop - up 3 days, 4:05, load average: 0.50, 1.00, 12.35',
    expect.stringMatching(/^Thu Mar {2}5 06:07:08 \S+ 2026$/),
    'delay: 2.00  idle: 0  threads: 0',
    'Screen 0: default',
    '',
    '  PID [ %CPU] %SYS    P   Mcycle   Minstr   IPC  %MISS  %BMIS  %BUS COMMAND ',
    '  310+  98.8   2.0    3  2000.00  3000.00  1.50   0.05   0.10   0.0 web',
    '  311-   8.0   2.0    3  2000.00  3000.00  1.50   0.05   0.10   0.0 web',
    '1000001    0.0   0.0    3        ?     0.00     -      -      ?     - quiet',
    '',
    '',
  ]);
});

test('text with every prefix, suffix and banner line', () => {
  const view = {
    ...{ showTimestamp: true, showEpoch: true, showUser: true, showCommandLine: true, idle: true },
    ...{
      by: 'thread',
      delay: 0.25,
      watch: { name: '--fl' },
      only: { pid: 9 },
      user: { uid: 1, name: 'alice' },
    },
  };
  expect(print('text', view, [row(9, 'job', 50, { dead: true })]).slice(2, -2)).toEqual([
    'delay: 0.25  idle: 1  threads: 1',
    "watching pid '--fl'",
    'only pid 9',
    "watching uid 1 'alice'",
    'Screen 0: default',
    '',
    'timest      epoch   PID  user      [ %CPU] %SYS    P   Mcycle   Minstr   IPC  %MISS  %BMIS  %BUS COMMAND ',
    '     3 1700000000     9  alice       50.0   2.0    3  2000.00  3000.00  1.50   0.05   0.10   0.0 /bin/job --flag DEAD <---',
  ]);
});

test('an empty iteration prints nothing, and a long row is cut before its suffix', () => {
  expect(print('text', {}, []).slice(6)).toEqual(['']);
  const [line] = print('text', { showCommandLine: true, watch: { pid: 1 } }, [row(1, 'x'.repeat(500))]).slice(
    7,
  );
  expect(line).toMatch(/^.{198}x <---$/);
});

test('JSON has one object a row, with null for no number and a list of what was not read', () => {
  const [line] = print('json', { by: 'thread', showUser: true }, [
    row(8, 'job', 0, { pid: 7, values: MARKED }),
  ]);
  expect(JSON.parse(line)).toEqual({
    ...{
      iteration: 3,
      thread_name: 'job',
      time: '2023-11-14T22:13:20.900Z',
      seconds: 2,
      pid: 7,
      tid: 8,
      user: 'alice',
      name: 'job',
    },
    ...{ dead: false, watched: false, coverage: null, screen: 'default', unknown: ['Mcycle', '%BMIS'] },
    values: {
      ...{ '%CPU': 0, '%SYS': 0, P: 3, Mcycle: null, Minstr: 0 },
      ...{ IPC: null, '%MISS': null, '%BMIS': null, '%BUS': null },
    },
  });
});

test('CSV has a header, distinct names and empty cells for no number', () => {
  const columns = [' IPC', 'IPC ', 'pid', '=x'].map((header) => ({ ...SCREENS[0].columns[0], header }));
  const rows = [row(8, 'a,"b"', 1, { values: [1.25, UNKNOWN, UNDEFINED, -2], coverage: 0.5 })];
  expect(print('csv', {}, rows, { ...SCREENS[0], columns })).toEqual([
    "iteration,time,seconds,pid,name,dead,watched,coverage,IPC,IPC_2,pid_2,'=x",
    '3,2023-11-14T22:13:20.900Z,2,8,"a,""b""",false,false,0.5,1.25,,,-2',
    '',
  ]);
});

test.each(['=1+1', '+1', '-1', '@SUM(A1)', '  =1', '\t=1', '\r=1', 'a;=1', '＝1'])(
  'the name %j is no formula in CSV',
  (name) => {
    expect(print('csv', {}, [row(8, name)])[1].split(',')[4]).toMatch(/^("?'|\\x|"a;=1"$)/);
  },
);

test('no format lets a control character through, and JSON still has the exact name', () => {
  const name = 'a\x1b[2J\n\x9b\u202e\x7f日';
  for (const format of Object.keys(BATCH_FORMATS)) {
    const lines = print(format, { showCommandLine: true }, [row(8, name)]);
    expect(lines.filter((line) => line.includes('日'))).toEqual([expect.stringContaining('/bin/a')]);
    expect(lines.join('')).not.toMatch(/[\p{Cc}\u202e]/u);
  }
  expect(JSON.parse(print('json', {}, [row(8, name)])[0]).name).toBe(name);
});

test('rows are filtered by activity, and sorted with the numberless last', () => {
  const rows = [row(1, 'd', 5), row(2, 'c', UNKNOWN), row(3, 'b', 70), row(4, 'a', 0), row(5, 'e', 5)];
  const ids = (fields) => visibleRows(rows, viewWith(fields)).map(({ task }) => task.tid);
  expect(ids({})).toEqual([3, 1, 5, 2]);
  expect(ids({ cpuThreshold: 10 })).toEqual([3, 2]);
  expect(ids({ idle: true, ascending: true })).toEqual([4, 1, 5, 3, 2]);
  expect(ids({ sortColumn: -1 })).toEqual([5, 3, 2, 1]);
  expect(ids({ sortColumn: 9, ascending: true })).toEqual([3, 2, 1, 5]);
  expect(ids({ by: 'cgroup', only: { name: 'e' } })).toEqual([5]);
});

test("a refresh that sees a command's end is the last, before Node has told of it", async () => {
  const command = new TopCommand(['true']);
  const last = { rows: [], ended: [row(command.pid, 'true', 5, { dead: true })] };
  expect(command.endedIn(last)).toBe(false);
  const told = new Promise((resolve) => command.release(resolve));
  // Node cannot tell of it while this loop runs.
  while ((readTaskStat('/proc', command.pid)?.state ?? 'Z') !== 'Z');
  expect([command.hasEnded, command.endedIn(last)]).toEqual([false, true]);
  expect(command.endedIn({ rows: [row(command.pid, 'true')], ended: last.ended })).toBe(false);
  await told;
});

test("rows by thread end in the thread's own name, in JSON and CSV", () => {
  const run = { view: viewWith({ by: 'thread' }), screen: SCREENS[0], load: LOAD, startedAt: new Date(0) };
  const iteration = {
    number: 0,
    timeMs: 0,
    seconds: 1,
    rows: [row(12, 'db', 50, { pid: 10, comm: '=flusher' })],
  };
  const { json, csv } = BATCH_FORMATS;
  expect(Object.entries(JSON.parse(json.iteration(run, iteration))).at(-1)).toEqual([
    'thread_name',
    '=flusher',
  ]);
  expect(csv.opening(run) + csv.iteration(run, iteration)).toMatch(
    /,%BUS,thread_name\n.*,db,.*,'=flusher\n$/,
  );
});
