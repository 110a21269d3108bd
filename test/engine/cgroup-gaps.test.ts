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

test('short of descriptors, the busy ones among 2,000 cgroups have series', async () => {
  const { kernel, start, write, root } = scriptedHost();
  const usage = (ids: number[], usec: number) =>
    write(
      Object.fromEntries(ids.map((id) => [`cgroup/job${id}/cpu.stat`, `user_usec ${usec}\nsystem_usec 0\n`])),
    );
  const ids = Array.from({ length: 2000 }, (_, id) => id);
  write({ 'cgroup/cgroup.controllers': '' });
  usage(ids, 0);
  // These have run for long in the past, and are more than the descriptors allow.
  usage(ids.slice(0, 100), 9e9);
  kernel.descriptorLimit = 1024;
  const { read } = await start({ scope: 'cgroup', 'cgroup.match': 'job', 'path.cgroupfs': `${root}/cgroup` });
  const busy = [777, 999, 1999];
  usage(busy, 5000);
  await read();
  for (let cpu = 0; cpu < 8; cpu++) kernel.run({ cpu }, { counts: { 'page-faults': 1 } });
  const { value, snapshot } = await read();
  expect(busy.map((id) => value('cgroup', 'page_faults', { cgroup: `/job${id}` }))).toEqual([8, 8, 8]);
  expect(snapshot.health.evictions).toBe(3);
  expect(snapshot.health.targets.cgroup + snapshot.health.skipped[0].targets).toBe(2000);
});
