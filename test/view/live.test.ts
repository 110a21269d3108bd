import { expect, test } from 'vitest';
import { describe as describeMeasure } from '../../src/view/live/titles.js';
import { busy, waited, windows } from '../support/windows.js';

const NO_PMU = { available: false, reason: 'no_pmu', cause: 'no PMU', remedy: 'get one' };
const names = (targets) => targets.map(({ name }) => name);

test('without a PMU it has charts of what is known, and says what is missing', async () => {
  const { close, overview } = await windows({ statuses: { cycles: NO_PMU, instructions: NO_PMU } });
  for (const _ of [1, 2])
    close({ host: [busy({}, 1.5, { rates: { 'context-switches': 0 }, gauges: { ipc: 1 } })] });
  const { charts, notes, table, heatmap } = overview();
  expect(charts.map(({ title, unit, lines }) => [title, unit, lines[0].values.at(-1)])).toEqual([
    ['CPU', 'cores', 1.5],
    ['Throttled', 'ratio', 0],
    ['Context switches', 'per_second', 0],
    ['Tasks waiting', 'number', 0],
  ]);
  expect([notes, table, heatmap]).toEqual([[expect.stringContaining('no PMU')], undefined, undefined]);
});

test.for([
  ['topdown_memory_bound_ratio', 'topdown', 'Memory bound', 'ratio'],
  ['cache_l1d_mpki', 'cache', 'L1D MPKI', 'number'],
  ['scheduling_page_faults_per_second', 'scheduling', 'Page faults', 'per_second'],
  ['memory_read_bytes', undefined, 'Memory read', 'bytes_per_second'],
  ['power_energy_pkg_joules', undefined, 'Power energy pkg', 'watts'],
  ['mine_stall_percent', 'mine', 'Mine stall', 'percent'],
])('%s gets a heading and a unit', ([name, screen, title, unit]) => {
  expect(describeMeasure({ name, help: '' }, screen === undefined)).toMatchObject({ title, unit });
});

test('the table has a tab for each scope with targets, and the history of the sorted column', async () => {
  const { close, overview } = await windows();
  for (const faults of [1, 7]) {
    close({
      process: [
        busy({ pid: '7', comm: 'a\u202e\n', namespace: 'shop', pod: 'web' }, 1, {
          rates: { 'page-faults': faults },
        }),
      ],
      group: [busy({ group: '[other]' }, 1)],
      cgroup: [busy({ cgroup: '/a.slice/b.service' }, 1)],
    });
  }
  expect(overview({ tab: 'nothing' }).table.rows).toMatchObject([{ name: 'b.service', detail: '/a.slice' }]);
  expect(overview({ tab: 'process', sort: 'page_faults' }).table).toMatchObject({
    tabs: [
      { title: 'Cgroups', count: 1 },
      { title: 'Processes', count: 1 },
    ],
    sorted: 'page_faults',
    rows: [{ name: 'a\\u202e\\x0a', detail: 'pid 7 · shop/web', history: [1, 7] }],
  });
});

test('a pod, a container and a cgroup each have the processes that lie in them', async () => {
  const [uid, id] = ['0f3a', 'c'.repeat(64)];
  const cgroups = { 1: `/kubepods/pod${uid}/${id}`, 2: '/a.service/inner', 3: '/a.service2' };
  const files = Object.fromEntries(
    Object.entries(cgroups).map(([pid, path]) => [`proc/${pid}/cgroup`, `0::${path}\n`]),
  );
  const { close, target } = await windows({ files });
  const container = { pod_uid: uid, container_id: id.slice(0, 12) };
  close({
    pod: [busy({ pod_uid: uid }, 1), busy({ pod_uid: 'ffff' }, 1)],
    container: [busy(container, 1)],
    cgroup: [busy({ cgroup: '/a.service' }, 1)],
    process: ['1', '2', '3', '4'].map((pid) => busy({ pid, comm: `p${pid}` }, 1)),
  });
  const processesOf = (scope: string, labels) =>
    names(target(scope, labels, { tab: 'process' }).table?.rows ?? []);
  expect(processesOf('pod', { pod_uid: uid })).toEqual(['p1']);
  expect(processesOf('pod', { pod_uid: 'ffff' })).toEqual([]);
  expect(processesOf('container', container)).toEqual(['p1']);
  expect(processesOf('cgroup', { cgroup: '/a.service' })).toEqual(['p2']);
  expect(names(target('process', { pid: '1', comm: 'p1' }).target.parents)).toEqual([uid, 'cccccccccccc']);
});

test("a user's page has that user's processes", async () => {
  const { close, target } = await windows();
  const process = [0, 54_321].map((uid) =>
    busy({ pid: `${uid + 1}`, comm: `of${uid}` }, 1, { metadata: { uid } }),
  );
  close({ user: [busy({ user: '54321' }, 1)], process });
  expect(names(target('user', { user: '54321' }).table.rows)).toEqual(['of54321']);
});

/** In the second of three windows, /victim waits behind a process of /hog, which then ends. */
async function contended() {
  const made = await windows();
  const ends = [false, true, false].map((isHogging) => {
    const victim = { pid: 7, comm: 'web', cgroup: '/victim' };
    const waits = [
      waited(victim, { pid: 8, comm: 'burn', cgroup: '/hog' }, 4),
      waited(victim, '/not/listed', 1),
    ];
    const burn = busy({ pid: '8', comm: 'burn' }, 1, { ended: true, metadata: { cgroup: '/hog', uid: 0 } });
    const [cores, more] = isHogging ? [0.5, { waiting: 0.5 }] : [0.9, {}];
    return made.close(
      {
        cgroup: [
          busy({ cgroup: '/victim' }, cores, more),
          busy({ cgroup: '/hog' }, Number(isHogging)),
          busy({ cgroup: '/sleeper' }, 0.01),
        ],
        process: [
          busy({ pid: '7', comm: 'web' }, cores, { ...more, metadata: { cgroup: '/victim', uid: 0 } }),
          ...(isHogging ? [burn] : []),
        ],
      },
      { waits: isHogging ? waits : [] },
    );
  });
  return { ...made, ends };
}

test.for(['zoom', 'pause'])(
  'the table, findings and neighbours follow a %s, and a sleeper is not marked',
  async (how) => {
    const { overview, target, ends } = await contended();
    // The zoom is around the window's point, and so has more of the next window than of its own.
    const then = how === 'zoom' ? { from: ends[1] - 1, to: ends[2] - 1 } : { until: ends[1] };
    expect(overview().analysis).toMatchObject({ findings: [], verdict: 'Nothing stands out.' });
    const { table, analysis, range, times } = overview(then);
    expect([range, times]).toEqual([
      { from: ends[0], to: ends[1] },
      how === 'zoom' ? ends : ends.slice(0, 2),
    ]);
    expect(table.rows.map(({ finding, values }) => [values[0], finding])).toEqual([
      [0.5, 'Waiting for a CPU'],
      [1, undefined],
      [0.01, undefined],
    ]);
    // The process that waits lies in that cgroup, and is no second finding.
    expect(analysis.findings).toMatchObject([{ target: { name: 'victim' }, share: 0.5 }]);
    const shares = [
      {
        name: 'burn (pid 8)',
        id: 'pid=8&comm=burn',
        detail: 'in cgroup /hog',
        ending: { what: 'ended' },
        share: 0.8,
      },
      { name: 'cgroup /not/listed', id: undefined, share: 0.2 },
    ];
    expect(target('cgroup', { cgroup: '/victim' }, then).neighbours).toMatchObject([{ shares }]);
    expect(target('process', { pid: '7', comm: 'web' }, then).neighbours).toMatchObject([{ shares }]);
    expect(target('cgroup', { cgroup: '/hog' }, then).neighbours).toMatchObject([
      { title: 'It kept waiting', shares: [{ name: 'web (pid 7)', share: 0.8 }] },
    ]);
  },
);

test('a process that has ended keeps its row and its line, and says when it ended', async () => {
  const { overview, target, ends } = await contended();
  const ending = { what: 'ended', time: ends[1] };
  expect(overview({ tab: 'process' }).table.rows[1]).toMatchObject({
    name: 'burn',
    ending,
    history: [null, 1, null],
  });
  expect(target('process', { pid: '8', comm: 'burn' })).toMatchObject({
    target: { ending },
    analysis: undefined,
  });
  expect(overview({ from: 1, to: 2 }).notes).toEqual(['History no longer has that time.']);
});

test('the overview judges the host and every tab, whichever is open', async () => {
  const { close, overview } = await windows();
  const process = [busy({ pid: '7', comm: 'web' }, 1, { waiting: 15 })];
  close({ host: [busy({}, 4, { waiting: 60 })], cgroup: [busy({ cgroup: '/calm' }, 1)], process });
  expect(overview({ tab: 'cgroup' }).analysis).toMatchObject({
    findings: [{ target: { name: 'Host' } }, { target: { name: 'web' } }],
    verdict: undefined,
  });
});

test('a search covers every tab, and says what has no series and which flag gives it one', async () => {
  const sleepers = Array.from({ length: 260 }, (_, at) => ({ pid: `${100 + at}`, comm: 'sleeper' }));
  const { close, overview } = await windows({
    unlisted: { process: [...sleepers, { pid: '9', comm: 'else' }] },
  });
  close({
    cgroup: [busy({ cgroup: '/a' }, 1)],
    process: [busy({ pid: '7', comm: 'sleeper' }, 0), busy({ pid: '8', comm: 'web' }, 1)],
  });
  const { tabs, scope, rows, notes } = overview({ tab: 'cgroup', find: 'SLEEP' }).table;
  expect([tabs.map(({ count }) => count), scope, names(rows)]).toEqual([[0, 1], 'process', ['sleeper']]);
  expect(notes[0]).toMatch(/no series: 260, such as sleeper \(pid 100\).* Raise --process.max/);
});

test('a column stays through a window in which it is unknown', async () => {
  const { close, overview } = await windows();
  for (const gauges of [{ ipc: 2 }, {}]) close({ cgroup: [busy({ cgroup: '/a' }, 1, { gauges })] });
  expect(overview({ sort: 'ipc' }).table).toMatchObject({ sorted: 'ipc', rows: [{ history: [2, null] }] });
});

test('where wait cannot be known it says so, and claims no calm', async () => {
  const { close, overview, target } = await windows();
  const unknownTimes = [
    { event: 'cpu-wait', scope: 'cgroup', cause: 'no file has it', remedy: 'use the bpf engine' },
  ];
  close({ cgroup: [{ labels: { cgroup: '/a' }, rates: { 'task-clock': 1e9 } }] }, { unknownTimes });
  expect(overview().notes).toEqual(['cpu-wait is not known for cgroup: use the bpf engine.']);
  for (const { analysis } of [overview(), target('cgroup', { cgroup: '/a' })])
    expect(analysis.verdict).toBe('Whether it waits for a CPU is not known, because no file has it.');
});
