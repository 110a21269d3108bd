import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { configFrom, samplerSettings } from '../../src/config/config.js';
import { findCgroupHierarchy } from '../../src/host/cgroups.js';
import { definitionOf } from '../../src/series/scopes/index.js';
import { MissedCgroups } from '../../src/series/scopes/missed-cgroups.js';
import { givenByFlag } from '../../src/support/setting.js';
import { containerId, podUid } from '../support/api-server.js';
import { keptLog } from '../support/kept-log.js';
import { temporaryTree, writeFiles } from '../support/tree.js';

const JOB = 'slurm/uid_1000/job_42';
const DOCKER = `docker/${containerId('web')}`;
const HOUR_MS = 3_600_000;

const withProcess = (paths: string[]) =>
  Object.fromEntries(paths.map((path) => [`${path}/cgroup.procs`, '7\n']));

/** systemd fills the unified tree. Each of these cgroups, named with its tree, has a process. */
function hybridHost(cgroups: string[], flags: Record<string, string>, tree?: string) {
  const root = temporaryTree(withProcess(['unified/init.scope', ...cgroups]));
  const mounts = [
    `1 0 0:1 / ${root}/unified rw - cgroup2 cgroup2 rw`,
    ...['cpuacct', 'freezer', 'cpuset'].map(
      (name) => `2 0 0:2 / ${root}/${name} rw - cgroup cgroup rw,${name}`,
    ),
  ];
  const procfs = temporaryTree({ 'self/mountinfo': `${mounts.join('\n')}\n` });
  const all = {
    ...flags,
    'path.procfs': procfs,
    ...(tree !== undefined && { 'path.cgroupfs': `${root}/${tree}` }),
  };
  const settings = samplerSettings(
    configFrom(new Map(Object.entries(all).map(([key, value]) => [key, [givenByFlag(key, value)]]))),
  );
  const gaps = (engine = 'bpf') =>
    [...new MissedCgroups(settings, engine).find(settings.scopes.map(definitionOf)).values()].map((gap) =>
      Object.values(gap).join('; ').replaceAll(root, ''),
    );
  return { root, settings, gaps };
}

test.each([
  ['job', [], 'bpf', 'cpuacct'],
  ['host,user,job', [], 'bpf', 'cpuacct'],
  ['job', [], 'perf', 'unified'],
  ['job', ['unified/system.slice/slurmstepd.scope/system'], 'bpf', 'unified'],
  ['job,cgroup', [`cpuacct/${JOB}`], 'bpf', 'unified'],
  ['process', [], 'bpf', 'unified'],
])('with --scope %s and cgroups %j, the %s engine counts in %s', (scope, cgroups, engine, tree) => {
  const { root, settings } = hybridHost(cgroups, { scope });
  expect(findCgroupHierarchy(settings.paths, engine).root).toBe(`${root}/${tree}`);
});

test.each([
  ['bpf', ''],
  ['perf', '--engine bpf '],
])('the %s engine is told of the tree that it could count a job in', (engine, flag) => {
  const { gaps } = hybridHost([`freezer/${JOB}/step_0`, `cpuacct/${JOB}/step_0`], { scope: 'cgroup,job' });
  expect(gaps(engine)).toEqual([
    `the job scope misses some cgroups; /${JOB} is in /cpuacct, and the ${engine} engine counts in /unified; ` +
      `count in that tree instead with ${flag}--path.cgroupfs /cpuacct, or in a second exporter`,
  ]);
});

test.each([
  ['job', `freezer/${JOB}`, 'JobAcctGatherType'],
  ['job', `cpuset/${JOB}`, 'JobAcctGatherType'],
  ['container', `cpuacct/${DOCKER}`, '--path.cgroupfs /cpuacct'],
  ['container', `freezer/${DOCKER}`, 'unified_cgroup_hierarchy'],
  ['pod', `cpuacct/kubepods/pod${podUid('web')}`, '--path.cgroupfs /cpuacct'],
  ['cgroup', 'cpuacct/lxc/7100', '--path.cgroupfs /cpuacct'],
])('the %s scope misses %s, and the remedy has %s', (scope, cgroup, remedy) => {
  expect(hybridHost([cgroup], { scope }).gaps()).toEqual([expect.stringContaining(remedy)]);
});

test('nothing is missed that is counted under another parent, is not selected, or has no process', () => {
  const cgroups = [`cpuacct/${DOCKER}`, `unified/runtime/${DOCKER}`, 'cpuacct/other'];
  const { root, gaps } = hybridHost(cgroups, { scope: 'cgroup,container,job' });
  writeFiles(root, { [`cpuacct/${JOB}/cgroup.procs`]: '' });
  expect(gaps()).toEqual([]);
});

test.each([
  ['unified', 0],
  ['', 1],
])('with --path.cgroupfs at %j of the trees, %i scopes miss a job', (tree, count) => {
  expect(hybridHost([`cpuacct/${JOB}`], { scope: 'cgroup,job' }, tree).gaps()).toHaveLength(count);
});

test('a scope is warned of once, when two looks in a row find that it misses a cgroup', () => {
  const { root, settings } = hybridHost([`cpuacct/${DOCKER}`], { scope: 'container,job' });
  const { lines, log } = keptLog();
  const missed = new MissedCgroups(settings, 'bpf');
  for (const scope of settings.scopes) missed.watch(definitionOf(scope));
  const warningsAt = (ms: number) => {
    missed.warnIfDue(ms, log);
    return lines.map((line) => /level=warn msg="the (\w+) scope/.exec(line)[1]);
  };
  expect(warningsAt(0)).toEqual([]);
  expect(warningsAt(999)).toEqual([]);
  // The runtime has now reached the counted tree.
  writeFiles(root, withProcess([`unified/${DOCKER}`]));
  expect(warningsAt(1000)).toEqual([]);

  writeFiles(root, withProcess([`cpuacct/${JOB}`]));
  expect(warningsAt(HOUR_MS)).toEqual([]);
  expect(warningsAt(HOUR_MS + 1000)).toEqual(['job']);
  rmSync(`${root}/unified/docker`, { recursive: true });
  expect(warningsAt(2 * HOUR_MS)).toEqual(['job']);
  expect(warningsAt(3 * HOUR_MS)).toEqual(['job', 'container']);
});
