import { expect, test } from 'vitest';
import { describe as describeMeasure } from '../../../src/export/live/titles.js';
import { busy, windows } from './windows.js';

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
  expect(describeMeasure({ metric: { name, help: '' }, screen })).toMatchObject({ title, unit });
});

test('the table has a tab for each scope with targets, and the history of the sorted column', async () => {
  const { close, overview } = await windows();
  for (const faults of [1, 7]) {
    close({
      process: [
        busy({ pid: '7', comm: 'a\u202e\n', namespace: 'shop', pod: 'web' }, 1, {
          rates: { 'page-faults': faults },
        }),
        busy({ pid: '8', comm: 'gone' }, 1, { ended: true }),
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
    rows: [{ name: 'a\\u202e\\x0a', detail: 'pid 7 · shop/web', history: [null, 7] }],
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

test('findings and neighbours are those of the last window, and a sleeper is not marked', async () => {
  const { close, overview, target } = await windows();
  const window = (hog: number, other: number) => {
    const behind = [
      [{ by_cgroup: '/hog' }, hog * 1e9],
      [{ by_cgroup: '/not/listed' }, 1e9],
      [{ by_cgroup: '[other]' }, other * 1e9],
    ];
    const victim = busy({ cgroup: '/victim' }, 0.5, { waiting: 0.5, behind });
    close({ cgroup: [victim, busy({ cgroup: '/hog' }, 1), busy({ cgroup: '/sleeper' }, 0.01)] });
  };
  window(0, 100);
  window(4, 0);
  const { table, analysis } = overview();
  expect(table.rows.map(({ finding }) => finding)).toEqual(['Waiting for a CPU', undefined, undefined]);
  expect(analysis.findings).toMatchObject([{ target: { name: 'victim' }, share: 0.5 }]);
  expect(target('cgroup', { cgroup: '/victim' }).neighbours).toMatchObject([
    {
      shares: [
        { name: 'hog', id: 'cgroup=%2Fhog', share: 0.8 },
        { name: 'listed', id: undefined, share: 0.2 },
      ],
    },
  ]);
  expect(target('cgroup', { cgroup: '/hog' })).toMatchObject({
    analysis: { findings: [], verdict: 'Nothing stands out.' },
    neighbours: [{ title: 'It kept waiting', shares: [{ name: 'victim', share: 0.8 }] }],
  });
});

test('a column stays through a window in which it is unknown', async () => {
  const { close, overview } = await windows();
  for (const gauges of [{ ipc: 2 }, {}]) close({ cgroup: [busy({ cgroup: '/a' }, 1, { gauges })] });
  expect(overview({ sort: 'ipc' }).table).toMatchObject({ sorted: 'ipc', rows: [{ history: [2, null] }] });
});

test('it says where wait cannot be known, since nothing would stand out there', async () => {
  const { close, overview } = await windows();
  close({}, { unknownTimes: [{ event: 'cpu-wait', scope: 'cgroup', remedy: 'use the bpf engine' }] });
  expect(overview().notes).toEqual(['cpu-wait is not known for a cgroup: use the bpf engine.']);
});
