import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { CSV, JSON_LINES } from '../../src/top/batch/records.js';
import { TEXT } from '../../src/top/batch/text.js';
import { blockersOf, describeBlockers } from '../../src/top/behind.js';
import { RecentActivity } from '../../src/top/measure/recent-activity.js';
import { planFor } from '../../src/top/measure/setup.js';
import { holdsRow } from '../../src/top/parent.js';
import { machinePaths, twoSockets } from '../support/machines.js';
import { draw } from './drawing.js';
import { LOAD, namedRow, row, SCREENS, viewWith } from './samples.js';

const screen = SCREENS.findIndex(({ name }) => name === 'scheduling');
const POD_INFO = {
  pod_uid: 'b2',
  namespace: 'batch',
  pod: 'cruncher',
  workload: 'crunch',
  workload_kind: 'Job',
};
const party = (given) =>
  typeof given === 'number' ? { pid: given, cgroup: '/' } : { pid: 0, cgroup: given };
const waited = (waiter, holder, seconds) => ({
  waiter: party(waiter),
  holder: holder && party(holder),
  ns: seconds * 1e9,
});

/** One row, whose every second is given as its wait and the samples of the whole host. It runs for the rest. */
function watching(by, subject, labels) {
  const paths = machinePaths({ ...twoSockets(), 'proc/20/stat': `20 (hog\x1b[2J) R ${'1 '.repeat(50)}` });
  const { plan } = planFor(
    { screens: SCREENS, catalog: new EventCatalog(paths) },
    viewWith({ by, screen }),
    'findings',
  );
  const series = { labels, startTimeMs: 0 };
  const shown = { ...subject, origin: { scope: by, series } };
  const recent = new RecentActivity(by, paths.procfs);
  const totals = new Float64Array(plan.counters.length);
  let timeMs = -1000;
  function second(wait, waits) {
    timeMs += 1000;
    totals[plan.waitTime] += wait * 1e9;
    totals[plan.cpuTime] += (1 - wait) * 1e9;
    const tables = [{ scope: by, series: [series], tasks: [], totals: totals.slice() }];
    const workloadMetrics = [{ name: 'hwc_pod_info', samples: [{ labels: POD_INFO }] }];
    const activity = recent.add({ plan, statuses: [], timeMs, tables, waits, workloadMetrics });
    const refresh = { activity, tellsNeighbours: waits !== undefined };
    return {
      refresh,
      row: shown,
      behind: describeBlockers(blockersOf(shown, refresh)),
      text: (options = {}) =>
        draw([shown], { view: { by, screen }, state: { selected: shown.key }, refresh, ...options }).text,
    };
  }
  second(0, []);
  return second;
}

const watchingProcess = () => watching('process', row(10, 'web'), { pid: '10' });

test('a process waits behind other processes, its own threads and a quota, and not behind what others wait for', () => {
  const second = watchingProcess();
  const waits = [
    waited(10, 20, 0.2),
    waited(10, 20, 0.05),
    waited(10, 10, 0.1),
    waited(10, undefined, 0.05),
    waited(10, 21, 0.04),
    waited(30, 40, 1),
  ];
  expect(second(0.5, waits).behind).toBe('hog\x1b[2J (20) 50%, itself 20%, a quota 10%, pid 21 8%');
  expect(second(0.25, [waited(10, 21, 0.5)]).behind).toBe('pid 21 100%');
  expect(second(0.005, [waited(10, 20, 0.005)]).behind).toBe('');
  expect(second(0.5, undefined).behind).toBe('?');
});

test('a cgroup waits behind cgroups, and a pod behind pods', () => {
  const [own, other] = ['/kubepods/poda1', '/kubepods/podb2'];
  const waits = [
    waited(`${own}/c`, `${other}/c`, 0.3),
    waited(`${own}/c`, `${own}/d`, 0.15),
    waited(`${own}/d`, '/cron', 0.05),
    waited(`${own}0`, '/x', 1),
  ];
  expect(watching('pod', namedRow('a1'), { pod_uid: 'a1' })(0.5, waits).behind).toBe(
    'batch/cruncher 60%, itself 30%, /cron 10%',
  );
  expect(watching('cgroup', namedRow(own), { cgroup: own })(0.5, waits).behind).toBe(
    `${other}/c 60%, ${own}/d 30%, /cron 10%`,
  );
});

test('findings name the holder, cover ten seconds, and then forget', () => {
  const second = watchingProcess();
  const busy = second(0.5, [waited(10, 20, 0.5)]);
  expect(busy.text()).toMatch(
    /last 1 s[\s\S]* 50% It waited for a CPU for 50% of its time,\s[^.]*hog\\x1b\[2J\s+\(pid\s+20\)/,
  );
  expect(busy.text({ width: 160, height: 50 })).toMatch(
    /BEHIND.*\n.* 100% hog\\x1b\[2J \(20\)[\s\S]*\$ ps .*-p 20/,
  );
  expect(busy.text({ state: { selected: '10', page: 'findings' } })).toMatch(
    /\$ ps [\s\S]*Not measured: steal/,
  );
  const later = Array.from({ length: 20 }, (_, at) =>
    at < 10 ? second(0.5, [waited(10, 20, 0.5)]) : second(0, []),
  );
  expect(later[14].text()).toMatch(/last 10 s[\s\S]* 25% It waited/);
  expect(later[19].text()).toContain('Nothing stands out.');
});

test('the page of findings lists every holder', () => {
  const now = watchingProcess()(0.6, [waited(10, 21, 0.3), waited(10, 22, 0.18), waited(10, 23, 0.12)]);
  const page = now.text({ state: { selected: '10', page: 'findings' } }).replace(/\s+/g, ' ');
  expect(page.match(/\(pid \d+\) \d+%/g)).toEqual(['(pid 21) 50%', '(pid 22) 30%', '(pid 23) 20%']);
});

test('findings that do not fit point to their page', () => {
  const now = watchingProcess()(0.9, [waited(10, 20, 0.5), waited(10, undefined, 0.4)]);
  expect(now.text({ width: 50 })).toContain('… f shows the rest');
});

test('--behind adds to the end of each batch format, and nothing else does', () => {
  const now = watchingProcess()(0.5, [waited(10, 20, 0.5)]);
  const print = (format, tellsBehind) => {
    const run = { view: viewWith(), screen: SCREENS[0], load: LOAD, startedAt: new Date(0), tellsBehind };
    const iteration = {
      number: 0,
      timeMs: 0,
      seconds: 1,
      rows: [now.row],
      behind: (each) => blockersOf(each, now.refresh),
    };
    return format.opening(run) + format.iteration(run, iteration);
  };
  expect(print(TEXT, true)).toBe(print(TEXT).replace(' web\n', ' web BEHIND hog\\x1b[2J (20) 100%\n'));
  const [header, record] = print(CSV).split('\n');
  expect(print(CSV, true)).toBe(`${header},behind\n${record},"hog\\x1b[2J (20) 100%"\n`);
  expect(JSON.parse(print(JSON_LINES, true))).toEqual({
    ...JSON.parse(print(JSON_LINES)),
    behind: [{ kind: 'process', name: 'hog\x1b[2J', pid: 20, share: 1 }],
  });
  expect([TEXT, CSV, JSON_LINES].map((format) => print(format)).join()).not.toMatch(/behind/i);
});

test("a namespace's pods go by their label, and a workload's by what the API said of them", () => {
  const podInfo = (uid) => (uid === 'b2' ? POD_INFO : undefined);
  const pods = [
    { namespace: 'batch', pod_uid: 'b2' },
    { namespace: 'batch', pod_uid: 'c3' },
    { pod_uid: 'd4' },
  ];
  const below = (by, labels) =>
    pods.filter((pod) => holdsRow({ by, labels }, pod, podInfo)).map(({ pod_uid }) => pod_uid);
  expect(below('namespace', { namespace: 'batch' })).toEqual(['b2', 'c3']);
  expect(below('workload', { namespace: 'batch', workload: 'crunch', workload_kind: 'Job' })).toEqual(['b2']);
});
