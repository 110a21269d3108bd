import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { findCgroupHierarchy, readCgroupCpuTimes, walkCgroups } from '../../src/host/cgroups.js';
import { taskCgroupReader } from '../../src/host/task-cgroups.js';
import { temporaryTree } from '../support/tree.js';

const v2 = (directory: string, root = '/') =>
  `42 32 0:39 ${root} ${directory} rw shared:9 - cgroup2 cgroup2 rw`;
const v1 = (controllers: string) =>
  `33 32 0:30 / /sys/fs/cgroup/${controllers} rw - cgroup cgroup rw,${controllers}`;

function find(mounts: string[], paths = {}, controller = 'perf_event\t0\t1\t1') {
  const procfs = temporaryTree({
    'self/mountinfo': `${mounts.join('\n')}\n`,
    cgroups: `cpu\t1\t1\t1\n${controller}\n`,
  });
  const tree = findCgroupHierarchy({ procfs, sysfs: '/sys', ...paths });
  return tree && `v${tree.version} ${tree.root}`;
}

describe('the tree with the perf_event controller', () => {
  const unified = v2('/sys/fs/cgroup/unified');

  test.each([
    ['v2', [v2('/sys/fs/cgroup')], 'v2 /sys/fs/cgroup'],
    ['v1', [v1('cpu,cpuacct'), v1('perf_event')], 'v1 /sys/fs/cgroup/perf_event'],
    ['hybrid, with the controller on v1', [unified, v1('perf_event')], 'v1 /sys/fs/cgroup/perf_event'],
    ['hybrid, with the controller on v2', [v1('cpu'), unified], 'v2 /sys/fs/cgroup/unified'],
    ['none', [v1('cpu')], undefined],
    ['an escaped path', [v2('/mnt/my\\040cgroups')], 'v2 /mnt/my cgroups'],
    ["the host's, beside a container's own", [v2('/sys/fs/cgroup'), v2('/host', '/../..')], 'v2 /host'],
    ['the whole, beside a bound subtree', [v2('/sys/fs/cgroup', '/docker/1'), v2('/host')], 'v2 /host'],
    ['one that a later mount hides', [v2('/mnt'), '50 42 0:9 / /mnt rw - tmpfs tmpfs rw'], undefined],
  ])('%s', (_, mounts, tree) => {
    expect(find(mounts)).toBe(tree);
  });

  test.each(['perf_event\t7\t1\t1', 'perf_event\t0\t1\t0'])(
    'is not v2 when /proc/cgroups says %j',
    (line) => {
      expect(find([unified], {}, line)).toBeUndefined();
    },
  );

  test('is the one under the given sysfs', () => {
    const mounts = [v2('/sys/fs/cgroup'), v2('/host/sys/fs/cgroup')];
    expect(find(mounts, { sysfs: '/host/sys/' })).toBe('v2 /host/sys/fs/cgroup');
  });

  test.each([
    ['', { 'cgroup.controllers': '', 'perf_event/cgroup.controllers': '' }, 2, ''],
    ['', { 'unified/cgroup.controllers': '', 'cpu/tasks': '' }, 2, '/unified'],
    ['/', { 'unified/cgroup.controllers': '', 'perf_event/tasks': '' }, 1, '/perf_event'],
    ['/perf_event', { 'perf_event/tasks': '' }, 1, '/perf_event'],
  ])('is found from a given path %j with %j', (given, files, version, found) => {
    const root = temporaryTree(files);
    expect(find([unified], { cgroupfs: root + given })).toBe(`v${version} ${root}${found}`);
  });

  test("is not a given path that is empty, or another controller's", () => {
    expect(find([unified], { cgroupfs: temporaryTree() })).toBeUndefined();
    const cpu = temporaryTree({ tasks: '' });
    expect(find([`33 32 0:30 / ${cpu} rw - cgroup cgroup rw,cpu`], { cgroupfs: cpu })).toBeUndefined();
  });
});

describe('with perf_event on cgroup v1', () => {
  const MOUNTS = {
    perf_event: 'cgroup cgroup rw,perf_event',
    unified: 'cgroup2 cgroup2 rw',
    cpuacct: 'cgroup cgroup rw,cpu,cpuacct',
  };

  /** Process 7 is in a cgroup that is named after its tree. */
  function host(mounted: string, populated: string) {
    const root = temporaryTree(
      Object.fromEntries(populated.split(' ').map((tree) => [`${tree}/a/tasks`, ''])),
    );
    const procfs = temporaryTree({
      'self/mountinfo': mounted
        .split(' ')
        .map((tree) => `33 32 0:30 / ${root}/${tree} rw - ${MOUNTS[tree]}\n`)
        .join(''),
      cgroups: 'perf_event\t7\t1\t1\n',
      '7/cgroup': '7:perf_event:/perf_event\n2:cpu,cpuacct:/cpuacct\n0::/unified\n',
    });
    return { root, paths: { procfs, sysfs: '/sys' } };
  }

  test.each([
    ['cpuacct unified perf_event', 'cpuacct unified perf_event', 'perf_event'],
    ['cpuacct unified perf_event', 'cpuacct unified', 'unified'],
    ['cpuacct unified perf_event', 'cpuacct', 'cpuacct'],
    ['cpuacct unified perf_event', 'memory', 'perf_event'],
    ['cpuacct perf_event', 'cpuacct', 'cpuacct'],
    ['cpuacct unified', 'memory', 'unified'],
  ])('of %s, with cgroups in %s, the bpf engine and its tasks take %s', (mounted, populated, tree) => {
    const { root, paths } = host(mounted, populated);
    expect(findCgroupHierarchy(paths, 'bpf').root).toBe(`${root}/${tree}`);
    expect(findCgroupHierarchy({ ...paths, cgroupfs: root }, 'bpf').root).toBe(`${root}/${tree}`);
    expect(taskCgroupReader(paths, 'bpf')(7)).toBe(`/${tree}`);
    expect(findCgroupHierarchy(paths, 'perf')?.root).toBe(
      mounted.includes('perf_event') ? `${root}/perf_event` : undefined,
    );
  });

  test.each(Object.keys(MOUNTS))('the bpf engine takes the %s tree when the path names it', (tree) => {
    const { root, paths } = host('cpuacct unified perf_event', 'unified');
    expect(findCgroupHierarchy({ ...paths, cgroupfs: `${root}/${tree}` }, 'bpf').root).toBe(
      `${root}/${tree}`,
    );
  });
});

test('a walk gives parents first, with their inodes, and nothing for a tree that has gone', () => {
  const root = temporaryTree({ 'cpu.stat': '', 'a.slice/b.slice/c.service/cpu.stat': '' });
  expect(walkCgroups(root)).toEqual(
    ['/a.slice', '/a.slice/b.slice', '/a.slice/b.slice/c.service'].map((path) => ({
      path,
      directory: root + path,
      id: statSync(root + path).ino,
    })),
  );
  expect(walkCgroups(`${root}/gone`)).toEqual([]);
});

test('a cgroup whose name is not UTF-8 is walked, named and read', () => {
  const root = temporaryTree();
  const directory = Buffer.concat([Buffer.from(`${root}/`), Buffer.of(0xff), Buffer.from('/é')]);
  mkdirSync(directory, { recursive: true });
  writeFileSync(
    Buffer.concat([directory, Buffer.from('/cpu.stat')]),
    'usage_usec 12\nuser_usec 5\nsystem_usec 7\n',
  );
  const [parent, child] = walkCgroups(root);
  expect([parent.path, child.path]).toEqual(['/\\xff', '/\\xff/é']);
  expect(readCgroupCpuTimes({ root, version: 2 }, child)).toEqual({ userNs: 5000, systemNs: 7000 });
  expect(readCgroupCpuTimes({ root, version: 2 }, parent)).toBeUndefined();
});

test('on v1 the times come from the cpuacct tree', () => {
  const parent = temporaryTree({
    'perf_event/a/tasks': '',
    'cpu,cpuacct/a/cpuacct.stat': 'user 3\nsystem 4\n',
  });
  const root = `${parent}/perf_event`;
  expect(readCgroupCpuTimes({ root, version: 1 }, walkCgroups(root)[0])).toEqual({
    userNs: 3e7,
    systemNs: 4e7,
  });
});
