import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { host, ORDINARY_USER } from '../support/machine.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { FAULTS_FILE } from '../top/samples.js';
import { createCgroups } from './support/cgroups.js';
import { startRivals } from './support/rivals.js';

async function top(flags: string, uid?: number) {
  const cwd = temporaryTree({ '.tiptoprc': FAULTS_FILE });
  chmodSync(cwd, 0o755);
  const args = `top -W . -S faults -n 1 --format json ${flags}`.split(' ');
  const { status, stdout, stderr } = await runCli(args, { cwd, uid });
  expect(status, stderr).toBe(0);
  return {
    stderr,
    rows: stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line)),
  };
}

test("an ordinary user sees that user's tasks, and is told of the rest", async () => {
  const [own] = [await startWorkload({ uid: ORDINARY_USER }), await startWorkload()];
  await own.spin();
  const { rows, stderr } = await top('-i -U', ORDINARY_USER);
  expect(new Set(rows.map(({ user }) => user))).toEqual(new Set(['nobody']));
  expect(rows.find(({ pid }) => pid === own.pid).values['%CPU']).toBeGreaterThan(0);
  expect(stderr).toMatch(/only this user's tasks are shown: .*; run as root or with CAP_PERFMON/);
});

test('--behind names the process that had the CPU', async () => {
  const { victim, hog } = await startRivals('victim');
  const { rows } = await top(`--behind -n 2 -d 1 -p ${victim.pid}`);
  expect(rows[1].behind).toContainEqual({
    kind: 'process',
    name: 'hog',
    pid: hog.pid,
    share: expect.any(Number),
  });
  const onPerf = await top(`--behind --engine perf -p ${victim.pid}`);
  expect([onPerf.rows[0].behind, onPerf.stderr]).toEqual([
    null,
    expect.stringContaining('takes the bpf engine'),
  ]);
});

test('rows by cgroup, pod and container', async () => {
  const [uid, id] = [crypto.randomUUID(), 'c0ffee'.padEnd(64, '1')];
  const path = `kubepods/burstable/pod${uid}/${id}`;
  const cgroups = await createCgroups(host, [path]);
  const workload = await startWorkload();
  await cgroups.adopt(path, workload.pid);
  await workload.spin();
  const names = { cgroup: cgroups.path(path), pod: uid, container: `${uid}/${id.slice(0, 12)}` };
  for (const [by, name] of Object.entries(names)) {
    const { rows } = await top(`--by ${by} -p ${name}`);
    expect(rows).toMatchObject([{ name }]);
    expect(rows[0].values['%CPU']).toBeGreaterThan(0);
  }
});

test('a tracepoint counts where tracefs is not mounted, and no mount is left', async () => {
  const workload = await startWorkload();
  const script = `umount -a -l -t tracefs,debugfs; [ ! -e /sys/kernel/tracing/events ]
    "$@"; ! grep tracefs /proc/self/mounts`;
  const args = `top --format json -n 2 -d 0.5 -e syscalls:sys_enter_getpgid -p ${workload.pid}`.split(' ');
  let isRunning = true;
  const result = runCli(args, { prefix: ['unshare', '--mount', 'sh', '-ec', script, 'sh'] }).finally(() => {
    isRunning = false;
  });
  while (isRunning) await workload.callGetpgid(10_000);
  const { status, stdout, stderr } = await result;
  expect(status, stderr).toBe(0);
  const { values } = JSON.parse(stdout.trim().split('\n').at(-1) ?? '');
  expect(values['syscalls:sys_enter_getpgid/s'], stdout).toBeGreaterThan(1000);
});
