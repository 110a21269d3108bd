import { appendFileSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { describe, expect, test, vi } from 'vitest';
import { CgroupThrottling } from '../../src/engine/accounted/cgroup-throttling.js';
import {
  addEstimate,
  blankCounts,
  estimateOf,
  isWhole,
  resetCounts,
} from '../../src/engine/counting/counts.js';
import { quantityNamed } from '../../src/events/quantities.js';
import { readValue } from '../../src/host/files.js';
import { temporaryTree, writeFiles } from '../support/tree.js';

vi.mock('../../src/host/files.js', { spy: true });

const OF_QUOTA = ['cpu-quota', 'cpu-periods', 'cpu-throttled-periods'];
const counters = ['task-clock', 'cpu-wait', 'cpu-throttled', ...OF_QUOTA].map((name) => ({
  event: { accounted: quantityNamed(name) },
}));

const LAYOUTS = {
  v2: {
    files: { 'unified/cgroup.controllers': 'cpuset cpu io' },
    tree: 'unified',
    line: (ms) => `throttled_usec ${ms * 1e3}`,
    size: (us) => ({ 'cpu.max': `${us ?? 'max'} 50000` }),
  },
  hybrid: {
    files: { 'unified/cgroup.controllers': '', 'cpu,cpuacct/cpu.cfs_quota_us': '-1' },
    tree: 'cpu,cpuacct',
    line: (ms) => `throttled_time ${ms * 1e6}`,
    size: (us) => ({ 'cpu.cfs_quota_us': `${us ?? -1}`, 'cpu.cfs_period_us': '50000' }),
  },
};

/** Cgroups by path with their throttled milliseconds; null for one that has never had a quota. */
function setUp(cgroups: Record<string, number | null>, { files, tree, line, size } = LAYOUTS.v2, width = 3) {
  const plan = { cpuTime: 0, waitTime: 1, counters: counters.slice(0, width) };
  const root = temporaryTree(files);
  const set = (path: string, ms: number | null, file = 'cpu.stat') =>
    writeFiles(root, {
      [`${tree}/${path}/${file}`]: `nr_periods ${ms === null ? 0 : 9}\n${line(ms ?? 0)}\n`,
    });
  for (const [path, ms] of Object.entries(cgroups)) set(path, ms);
  const throttling = new CgroupThrottling(plan, { root: `${root}/unified`, version: 2 }, `${root}/proc`);
  const targets = new Map();
  let nowMs = 0;

  /** Reads a second later, when these targets have run. Gives the milliseconds of all that are reported. */
  function read(ran: string[], { waited = '', afterMs = 1000, ranMs = 50 } = {}) {
    for (const path of ran) {
      const cgroup = { path: `/${path}`, directory: `${root}/unified/${path}` };
      if (!targets.has(path)) targets.set(path, { cgroup, delta: blankCounts(width), ended: false });
    }
    for (const { delta } of targets.values()) resetCounts(delta);
    for (const path of ran) addEstimate(targets.get(path).delta, 0, ranMs * 1e6);
    if (waited) addEstimate(targets.get(waited).delta, 1, 1e9);
    const reported = new Set(ran.map((path) => targets.get(path)));
    nowMs += afterMs;
    throttling.addTo(reported, nowMs);
    for (const [path, { ended }] of targets) if (ended) targets.delete(path);
    return Object.fromEntries(
      [...reported].map(({ cgroup, delta }) => [
        cgroup.path.slice(1),
        isWhole(delta, 2) ? estimateOf(delta, 2) / 1e6 : undefined,
      ]),
    );
  }
  /** Puts a thread at one path of the cpu controller's tree, and at another of the counted one. */
  function place(tid: number, quota: string, counted: string) {
    writeFiles(root, { [`proc/${tid}/cgroup`]: `3:cpu,cpuacct:/${quota}\n0::/${counted}\n` });
    mkdirSync(`${root}/unified/${counted}`, { recursive: true });
    appendFileSync(`${root}/${tree}/${quota}/tasks`, `${tid}\n`);
    appendFileSync(`${root}/unified/${counted}/cgroup.threads`, `${tid}\n`);
  }
  /** Gives a cgroup a quota in microseconds of each 50 ms, or none, and its counts of periods. */
  function limit(path: string, us: number | undefined, periods: number, throttled = 0) {
    const stat = `nr_periods ${periods}\nnr_throttled ${throttled}\n${line(0)}\n`;
    writeFiles(`${root}/${tree}/${path}`, { ...size(us), 'cpu.stat': stat });
  }
  /** The cores, periods and throttled periods of the latest read. */
  const quotaOf = (path: string) =>
    [1e6, 1, 1].map((divisor, at) => {
      const { delta } = targets.get(path);
      return isWhole(delta, 3 + at) ? estimateOf(delta, 3 + at) / divisor : undefined;
    });
  return {
    set,
    read,
    place,
    limit,
    quotaOf,
    targets,
    directory: (path: string) => `${root}/${tree}/${path}`,
  };
}

test.each(Object.keys(LAYOUTS))('on %s, time counts from the start, and no quota is 0', (layout) => {
  const { set, read } = setUp({ limited: 500, free: null }, LAYOUTS[layout]);
  const all = ['limited', 'free', 'not/in/the/tree'];
  expect(Object.values(read(all))).toEqual([0, 0, 0]);
  set('limited', 570);
  expect(Object.values(read(all))).toEqual([70, 0, 0]);
});

test.each([[['pod']], [['pod', 'pod/a', 'pod/b']]])(
  "a pod with no quota has its containers' time, with targets %j",
  (targets) => {
    const { set, read } = setUp({ pod: null, 'pod/a': 0, 'pod/b': 0 });
    read(targets);
    set('pod/a', 30);
    set('pod/b', 4);
    expect(read(targets).pod).toBe(34);
    set('pod/new', 100);
    expect(read(targets).pod).toBe(100);
  },
);

test("a pod's quota and its container's do not add up, and the container has what either held", () => {
  const { set, read } = setUp({ pod: 0, 'pod/a': 0 });
  read(['pod', 'pod/a']);
  set('pod', 60);
  set('pod/a', 50);
  set('pod/a', 80, 'cpu.stat.local');
  expect(read(['pod', 'pod/a'])).toEqual({ pod: 80, 'pod/a': 80 });
});

test("without cpu.stat.local, a cgroup with no quota is unknown while an ancestor's holds", () => {
  const { set, read } = setUp({ slice: 0, 'slice/job': null });
  const both = ['slice', 'slice/job'];
  read(both);
  set('slice', 60);
  expect(read(both)).toEqual({ slice: 60, 'slice/job': undefined });
  expect(read(both)).toEqual({ slice: 0, 'slice/job': 0 });
});

test('an unreadable cpu.stat is unknown, and loses nothing', () => {
  const { set, read, directory } = setUp({ pod: null, 'pod/a': 10 });
  read(['pod']);
  const file = `${directory('pod/a')}/cpu.stat`;
  rmSync(file);
  mkdirSync(file);
  expect(read(['pod'])).toEqual({ pod: undefined });
  rmSync(file, { recursive: true });
  set('pod/a', 25);
  expect(read(['pod'])).toEqual({ pod: 15 });
});

test('time that the kernel adds after a cgroup has stopped running is reported', () => {
  const { set, read } = setUp({ job: 0 });
  read(['job']);
  set('job', 40);
  read(['job']);
  set('job', 90);
  expect(read([])).toEqual({ job: 50 });
  expect(read([])).toEqual({});
});

test.each([5, 500])('a new cgroup of an old name starts from zero, at %d ms', (ms) => {
  const { set, read, targets, directory } = setUp({ job: 100 });
  read(['job']);
  targets.get('job').ended = true;
  renameSync(directory('job'), directory('.old'));
  set('job', ms);
  read(['job']);
  expect(read(['job'])).toEqual({ job: ms });
});

test('a cgroup that hardly runs is searched for a quota only once a minute', () => {
  const { set, read } = setUp({ job: null });
  read(['job']);
  set('job', 5);
  expect(read(['job'], { ranMs: 1 })).toEqual({ job: 0 });
  expect(read([], { afterMs: 60_000 })).toEqual({ job: 5 });
});

test('200 busy cgroups with no quota cost 8 file reads, and a new quota is found with nothing lost', () => {
  const all = Array.from({ length: 200 }, (_, at) => `job${at}`);
  const { set, read } = setUp(
    Object.fromEntries(all.map((path) => [path, null])),
    LAYOUTS.v2,
    counters.length,
  );
  read(all);
  vi.mocked(readValue).mockClear();
  read(all);
  expect(readValue).toHaveBeenCalledTimes(8);

  set('job198', 30);
  set('job199', 70);
  expect(read(all, { waited: 'job199' })).toMatchObject({ job198: 0, job199: 70 });
  set('job198', 45);
  expect(read([], { afterMs: 60_000 })).toEqual({ job198: 45 });
});

describe('where the cpu controller has a tree of its own', () => {
  const services = ['system', 'system/a', 'system/b'];

  test('a quota on another path is that of the cgroups that have its threads, even after they have gone', () => {
    const { set, read, place, directory } = setUp({ slurm: null, 'slurm/job': 0 }, LAYOUTS.hybrid);
    place(7, 'slurm/job', 'system/a');
    read(services);
    set('slurm/job', 40);
    expect(read(services)).toEqual({ system: 40, 'system/a': 40, 'system/b': 0 });
    rmSync(`${directory('slurm/job')}/tasks`);
    set('slurm/job', 50);
    expect(read([])).toEqual({ system: 10, 'system/a': 10 });
  });

  test('a new one is found with all its time, and so is one above the threads', () => {
    const { set, read, place } = setUp({}, LAYOUTS.hybrid);
    read(services);
    set('job', 30);
    set('job/step', null);
    place(7, 'job/step', 'system/b');
    expect(read(services)).toEqual({ system: 30, 'system/a': 0, 'system/b': 30 });
  });

  test('a quota that two cgroups share is unknown for each, and known for their parent', () => {
    const { set, read, place } = setUp({ job: 0 }, LAYOUTS.hybrid);
    place(7, 'job', 'system/a');
    place(8, 'job', 'system/b');
    read(services);
    set('job', 40);
    expect(read(services)).toEqual({ system: 40, 'system/a': undefined, 'system/b': undefined });
  });

  test("a cgroup's threads under two quotas add up, and the cgroup at a quota's path has none of it", () => {
    const { set, read, place } = setUp({ 'system/a': 0, 'system/b': 0 }, LAYOUTS.hybrid);
    place(7, 'system/a', 'system/a');
    place(8, 'system/b', 'system/a');
    read(services);
    set('system/a', 4);
    set('system/b', 30);
    expect(read(services)).toEqual({ system: 34, 'system/a': 34, 'system/b': 0 });
  });
});

test('a throttling that the hook saw, and no visible quota explains, is unknown', () => {
  const { read, targets } = setUp({ job: null });
  read(['job']);
  targets.get('job').waits = [{ holder: undefined, ns: 5e6 }];
  expect(read(['job'])).toEqual({ job: undefined });
});

describe.each(Object.keys(LAYOUTS))('the size and periods of a quota on %s', (layout) => {
  const NONE = [undefined, undefined, undefined];
  const withAll = (cgroups) => setUp(cgroups, LAYOUTS[layout], counters.length);

  test('are only for a cgroup that has one itself', () => {
    const { read, set, limit, quotaOf } = withAll({
      free: null,
      'free/a': 0,
      pod: 0,
      'pod/a': 0,
      'pod/b': null,
      lifted: 0,
    });
    const all = ['free', 'free/a', 'pod', 'pod/a', 'pod/b', 'lifted'];
    for (const path of ['pod/a', 'pod/b']) set(path, 0, 'cpu.stat.local');
    for (const path of ['free/a', 'pod', 'pod/a']) limit(path, 25_000, 9);
    limit('lifted', undefined, 9);
    read(all);
    limit('free/a', 25_000, 10, 1);
    limit('pod', 100_000, 19);
    limit('pod/a', 5000, 16, 4);
    read(all);
    expect(all.map(quotaOf)).toEqual([NONE, [0.5, 1, 1], [2, 10, 0], [0.1, 7, 4], NONE, NONE]);
  });

  test('follow a quota that is set, changed, lifted and set again', () => {
    const { read, limit, quotaOf } = withAll({ job: null });
    read(['job']);
    const after = (us: number | undefined, periods: number) => {
      limit('job', us, periods);
      read(['job']);
      return quotaOf('job').slice(0, 2);
    };
    expect([after(25_000, 3), after(75_000, 5), after(undefined, 6), after(5000, 10)]).toEqual([
      [0.5, 3],
      [1.5, 2],
      [0, 1],
      [0.1, 4],
    ]);
  });

  test('of an idle cgroup cost a read a minute, and the size is in every reading', () => {
    const { read, limit, quotaOf } = withAll({ job: 0 });
    limit('job', 25_000, 9);
    read(['job']);
    limit('job', 50_000, 11);
    // A tree of its own is also searched whole, which for so few cgroups is within a second.
    expect(Object.keys(read([], { afterMs: 100 }))).toEqual(['job']);
    expect(quotaOf('job')).toEqual([0.5, 0, 0]);
    read([], { afterMs: 60_000 });
    expect(quotaOf('job')).toEqual([1, 2, 0]);
  });

  test('are unknown while their files cannot be read', () => {
    const { read, limit, quotaOf, directory } = withAll({ job: 0 });
    limit('job', 25_000, 9);
    read(['job']);
    expect(quotaOf('job')).toEqual([0.5, 0, 0]);
    for (const name of ['cpu.stat', ...Object.keys(LAYOUTS[layout].size(1))]) {
      rmSync(`${directory('job')}/${name}`);
      mkdirSync(`${directory('job')}/${name}`);
    }
    read(['job']);
    expect(quotaOf('job')).toEqual(NONE);
  });
});
