import { expect, test } from 'vitest';
import { CgroupNames } from '../../src/stat/cgroups.js';
import { scriptedHost } from '../support/scripted-host.js';

/** A host with perf_event on cgroup v1, beside a unified tree, and with these cgroups. */
function hybridHost(...cgroups: string[]) {
  const host = scriptedHost();
  const trees = `${host.root}/cgroup`;
  host.write({
    'proc/self/mountinfo': [
      `33 32 0:30 / ${trees}/perf_event rw - cgroup cgroup rw,perf_event`,
      `34 32 0:31 / ${trees}/unified rw - cgroup2 cgroup2 rw`,
    ].join('\n'),
    ...Object.fromEntries(['perf_event', ...cgroups].map((path) => [`cgroup/${path}/tasks`, ''])),
  });
  return { ...host, trees };
}

test.each([
  [
    ['unified/a.service'],
    [/perf_event has no cgroups.*remedy="use the bpf engine, which counts in \S+unified,/],
  ],
  [[], [/perf_event has no cgroups.*remedy="boot with systemd.unified_cgroup_hierarchy=1"/]],
  [['unified/a.service', 'perf_event/docker'], []],
])('with cgroups at %j, the perf engine warns only of an empty tree', async (cgroups, expected) => {
  const { start, logged } = hybridHost(...cgroups);
  await start({ scope: 'cgroup' });
  expect(logged.filter((line) => line.includes('no cgroup series'))).toEqual(
    expected.map((pattern) => expect.stringMatching(pattern)),
  );
});

test('stat suggests --bpf-counters for a cgroup that only the unified tree has', () => {
  const { root, trees } = hybridHost('unified/a.service');
  const paths = { procfs: `${root}/proc`, sysfs: `${root}/sys` };
  expect(() => new CgroupNames(paths, 'perf').find('a.service')).toThrow(
    `add --bpf-counters to count in ${trees}/unified`,
  );
  expect(new CgroupNames(paths, 'bpf').find('a.service').directory).toBe(`${trees}/unified/a.service`);
});
