import { symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { vmWithoutPmu } from '../support/machines.js';
import { scriptedHost } from '../support/scripted-host.js';

const RULES = `
group:
  rules:
    - { name: java/$app, comm: ^java$, cmdline: -jar (?<app>.+)\\.jar }
    - { name: db, exe: ^/usr/lib/postgresql/ }
    - { name: $user/$exe, user: alice }
    - name: \${uid}x$$
      user: 4242
`;

test('the first rule that matches names the group, even of a process that --process.match leaves out', async () => {
  const { start, setTask, write, root, kernel } = scriptedHost({
    ...vmWithoutPmu(),
    'c.yaml': RULES,
    'proc/1/root/etc/passwd': 'alice:x:1000:1000::/home/alice:/bin/sh\n',
  });
  const processes = [
    ['java', 'java\0-jar\0$user".jar', '/usr/bin/java', 1000],
    ['java', 'java\0Main\0--password=secret', '/usr/bin/java17', 1000],
    ['postmaster', 'postgres', '/usr/lib/postgresql/16/bin/postgres (deleted)', 1000],
    ['cron', 'cron', '/usr/sbin/cron', 4242],
    ['sshd', 'sshd', '/usr/sbin/sshd', 0],
  ];
  processes.forEach(([comm, commandLine, exe, uid], at) => {
    setTask(10 + at, { comm, commandLine });
    write({ [`proc/${10 + at}/status`]: `Uid:\t0\t${uid}\t0\t0\n` });
    symlinkSync(exe, `${root}/proc/${10 + at}/exe`);
  });
  const { read } = await start({
    'config.file': 'c.yaml',
    scope: 'host,process,group',
    'process.match': 'sshd',
  });
  for (const at of processes.keys()) kernel.run({ pid: 10 + at }, { counts: { 'page-faults': 1 + at } });
  kernel.run({ cpu: 0 }, { counts: { 'page-faults': 100 } });
  const { labels, value, snapshot } = await read();
  expect(
    Object.fromEntries(labels('group').map(({ group }) => [group, value('group', 'page_faults', { group })])),
  ).toEqual({
    'java/$user"': 1,
    'alice/java17': 2,
    db: 3,
    '4242x$': 4,
    '[other]': 90,
  });
  expect(labels('process')).toEqual([{ pid: '14', comm: 'sshd' }]);
  expect(JSON.stringify(snapshot.tables)).not.toContain('secret');
});

async function familyUnder(flags = {}) {
  const host = scriptedHost({
    ...vmWithoutPmu(),
    'p.yml': 'process_names: [{ comm: [init, make] }, { exe: [ld] }]',
  });
  const setParent = (pid: number, parent: number) =>
    host.write({ [`proc/${pid}/status`]: `PPid:\t${parent}\n` });
  // The children come first, as when pids have wrapped.
  const family = { cc: [10, 11], sh: [11, 13], ld: [12, 11], make: [13, 14], init: [14, 0], stray: [15, 0] };
  for (const [comm, [pid, parent]] of Object.entries(family)) {
    host.setTask(pid, { comm });
    setParent(pid, parent);
  }
  const { read } = await host.start({ 'group.process-exporter-file': 'p.yml', scope: 'group', ...flags });
  async function faultsAfter(faults: Record<string, number>) {
    for (const [comm, count] of Object.entries(faults))
      host.kernel.run({ pid: family[comm][0] }, { counts: { 'page-faults': count } });
    const { value } = await read();
    return ['make', 'ld', '[other]'].map((group) => value('group', 'page_faults', { group }));
  }
  return { ...host, setParent, faultsAfter };
}

test.each([
  [{}, [7, 8, 16]],
  [{ 'group.children': 'false' }, [4, 8, 19]],
])("under process-exporter's rules and %j, descendants that no rule takes give %j", async (flags, totals) => {
  const { faultsAfter } = await familyUnder(flags);
  expect(await faultsAfter({ cc: 1, sh: 2, make: 4, ld: 8, stray: 16 })).toEqual(totals);
});

test('a child keeps its group when init adopts it', async () => {
  const { faultsAfter, setParent, setTask, endTask } = await familyUnder();
  await faultsAfter({ cc: 1 });
  endTask(11);
  setParent(10, 14);
  setTask(10, { comm: 'cc1' });
  await faultsAfter({ cc: 2 });
  expect((await faultsAfter({ cc: 4 }))[0]).toBe(7);
});
