import { expect, test } from 'vitest';
import { EventCatalog } from '../../src/events/catalog.js';
import { CSV, JSON_LINES } from '../../src/top/batch/records.js';
import { TEXT } from '../../src/top/batch/text.js';
import { behindOf, describeBehind } from '../../src/top/behind.js';
import { planFor } from '../../src/top/setup.js';
import { machinePaths, twoSockets } from '../support/machines.js';
import { busy, waited as sample, windows } from '../support/windows.js';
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
  typeof given === 'number' ? { pid: given, comm: given === 20 ? 'hog\x1b[2J' : undefined } : given;
const waited = (waiter, holder, seconds) => sample(party(waiter), party(holder), seconds);

/** One row, whose every second is given as its wait and the samples of the whole host. It runs for the rest. */
async function watching(by, subject, labels) {
  const catalog = new EventCatalog(machinePaths(twoSockets()));
  const { plan } = planFor({ screens: SCREENS, catalog }, viewWith({ by, screen }), 'findings');
  const { close, recorder } = await windows({ plan, intervalMs: 1000 });
  // Only rows of pods come with the pods' names.
  const workloadMetrics = by === 'pod' ? [{ name: 'hwc_pod_info', samples: [{ labels: POD_INFO }] }] : [];
  return (wait, waits) => {
    close({ [by]: [busy(labels, 1 - wait, { waiting: wait })] }, { waits, workloadMetrics });
    const { history } = recorder;
    const refresh = { history, window: history.latest };
    const shown = { ...subject, target: history.latest.activities[0].target };
    return {
      refresh,
      row: shown,
      behind: describeBehind(behindOf(shown, refresh.window)),
      text: (options = {}) =>
        draw([shown], { view: { by, screen }, state: { selected: shown.key }, refresh, ...options }).text,
    };
  };
}

const watchingProcess = () => watching('process', row(10, 'web'), { pid: '10' });

test('a process waits behind other processes, its own threads and a quota, and not behind what others wait for', async () => {
  const second = await watchingProcess();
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

test('a cgroup waits behind cgroups, and a pod behind pods', async () => {
  const [own, other] = ['/kubepods/poda1', '/kubepods/podb2'];
  const waits = [
    waited(`${own}/c`, `${other}/c`, 0.3),
    waited(`${own}/c`, `${own}/d`, 0.15),
    waited(`${own}/d`, '/cron', 0.05),
    waited(`${own}0`, '/x', 1),
  ];
  expect((await watching('pod', namedRow('a1'), { pod_uid: 'a1' }))(0.5, waits).behind).toBe(
    'batch/cruncher 60%, itself 30%, /cron 10%',
  );
  expect((await watching('cgroup', namedRow(own), { cgroup: own }))(0.5, waits).behind).toBe(
    `${other}/c 60%, itself 30%, /cron 10%`,
  );
});

test('findings name the holder, cover ten seconds, and then forget', async () => {
  const second = await watchingProcess();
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
    (at < 10 ? second(0.5, [waited(10, 20, 0.5)]) : second(0, [])).text(),
  );
  expect(later[14]).toMatch(/last 10 s[\s\S]* 25% It waited/);
  expect(later[19]).toMatch(/last 10 s(?![\s\S]*It waited)[\s\S]*is saturated/);
});

test('the page of findings lists every holder', async () => {
  const now = (await watchingProcess())(0.6, [
    waited(10, 21, 0.3),
    waited(10, 22, 0.18),
    waited(10, 23, 0.12),
  ]);
  const page = now.text({ state: { selected: '10', page: 'findings' } }).replace(/\s+/g, ' ');
  expect(page.match(/\(pid \d+\) \d+%/g)).toEqual(['(pid 21) 50%', '(pid 22) 30%', '(pid 23) 20%']);
});

test('findings that do not fit point to their page', async () => {
  const now = (await watchingProcess())(0.9, [waited(10, 20, 0.5), waited(10, undefined, 0.4)]);
  expect(now.text({ width: 50 })).toContain('… f shows the rest');
});

test('--behind adds to the end of each batch format, and nothing else does', async () => {
  const now = (await watchingProcess())(0.5, [waited(10, 20, 0.5)]);
  const print = (format, tellsBehind) => {
    const run = { view: viewWith(), screen: SCREENS[0], load: LOAD, startedAt: new Date(0), tellsBehind };
    const iteration = {
      number: 0,
      timeMs: 0,
      seconds: 1,
      rows: [now.row],
      behind: (each) => behindOf(each, now.refresh?.window),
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
