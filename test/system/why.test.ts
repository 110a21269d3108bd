// Builds each situation on CPU 1, in a cgroup so heavy that other work on this host gets next to nothing there.
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { podCgroup, podObject, startApiServer } from '../support/api-server.js';
import { runCli } from '../support/exporter.js';
import { host, ORDINARY_USER, shell } from '../support/machine.js';
import { copyHostAddons, copyProduct } from '../support/product.js';
import { startWorkload } from '../support/workload.js';
import { createCgroups, withCpuController } from './support/cgroups.js';
import { ENGINES } from './support/subject.js';
import { askWhy } from './support/why.js';

const BRIEFLY = ['--duration', '1s'];
/**
 * Whoever has the CPU keeps it for about a tick when a quota returns, and a sample stands for a quarter of a wait.
 * So a brief watch of a tight quota can show contention. Under a looser quota the thread would be saturated.
 */
const UNDER_QUOTA = { ms: 66, watch: ['--duration', '3s'] };

/** One copy that any user may read serves all the tests, since copying beside their load is slow. */
let cli: string[];
beforeAll(() => {
  const copy = mkdtempSync(join(tmpdir(), 'hwc-product-'));
  chmodSync(copy, 0o755);
  copyProduct(copy);
  copyHostAddons(copy);
  cli = [process.execPath, `${copy}/bin/hwc-exporter.js`];
  return () => rmSync(copy, { recursive: true });
});

/** A workload on CPU 1 for each cgroup. The first has the name `web`, and the second `hog`. */
async function startTasks(names: string[], uid?: number) {
  const cgroups = await createCgroups(host, names);
  const controllers = [];
  for (const name of names) controllers.push(await withCpuController(host, cgroups.path(name)));
  await controllers[0].outweighTheHost();
  const tasks = [];
  for (const [at, name] of names.entries()) {
    const task = await startWorkload({ uid });
    await task.rename(['web', 'hog'][at]);
    await cgroups.adopt(name, task.pid);
    await controllers[at].adopt(task.pid);
    await task.pin(1);
    tasks.push(task);
  }
  return { cgroups, tasks, quota: controllers[0] };
}

async function startBystander(uid?: number) {
  const bystander = await startWorkload({ uid });
  await bystander.pin(0);
  await bystander.spin();
  return bystander;
}

describe.each([
  ['root, on the bpf engine', 'bpf', undefined],
  ['an ordinary user, on the perf engine', 'perf', ORDINARY_USER],
])('for %s, why names', (_, engine, uid) => {
  async function askAbout(target: string[], watch = BRIEFLY) {
    const answer = await askWhy([...target, ...watch], { uid, cli });
    expect(answer.engine).toBe(engine);
    return answer;
  }
  const askAboutTask = ({ pid }, watch?) => askAbout(['--pid', `${pid}`], watch);

  test('a neighbour, and not a busy bystander on another CPU', async () => {
    const { cgroups, tasks } = await startTasks(['web', 'hog'], uid);
    const bystander = await startBystander(uid);
    for (const task of tasks) await task.spin();
    for (const answer of [await askAboutTask(tasks[0]), await askAbout(['--cgroup', cgroups.path('web')])]) {
      expect(answer.kinds, answer.text).toEqual(['cpu_contention']);
      const [{ share, culprits }] = answer.findings;
      expect(share).toBeCloseTo(0.5, 1);
      expect(culprits, `the bystander is ${bystander.pid}`).toMatchObject([
        { comm: 'hog', pid: tasks[1].pid, cgroup: cgroups.path('hog'), suspect: engine === 'perf' },
      ]);
      expect(culprits[0].share).toBeGreaterThan(0.8);
    }
  });

  test('a quota, and not who has the CPU meanwhile', async () => {
    const { cgroups, tasks, quota } = await startTasks(['web'], uid);
    const filler = await startWorkload({ uid });
    await filler.pin(1);
    await quota.limit(UNDER_QUOTA.ms);
    for (const task of [...tasks, filler]) await task.spin();
    const { kinds, findings, text } = await askAboutTask(tasks[0], UNDER_QUOTA.watch);
    expect(kinds, text).toEqual(['cpu_throttled']);
    expect(Math.abs(findings[0].share - 0.34)).toBeLessThan(0.1);
    expect(findings[0].culprits).toEqual([]);
    expect(findings[0].next).toContain(cgroups.path('web'));
    expect(await shell(host, findings[0].next)).toMatch(/^66000\b/);
  });

  test("a quota that holds only one of a process's threads", async () => {
    const { cgroups, tasks } = await startTasks(['web'], uid);
    await cgroups.create('web/worker');
    const quota = await withCpuController(host, cgroups.path('web/worker'));
    // Clean-ups run in reverse order, and the new cgroup must be empty for its own.
    onTestFinished(() => tasks[0].exit());
    const filler = await startWorkload({ uid });
    await filler.pin(1);
    await tasks[0].spawnBusyThreads(1);
    await quota.adoptThread(Number(await shell(host, 'ls /proc/$1/task | grep -vx $1', tasks[0].pid)));
    await quota.limit(UNDER_QUOTA.ms);
    await filler.spin();
    const { kinds, findings, text } = await askAboutTask(tasks[0], UNDER_QUOTA.watch);
    expect(kinds, text).toEqual(['cpu_throttled']);
    expect(findings[0].next).toContain(cgroups.path('web/worker'));
  });

  test('a fault storm', async () => {
    const { tasks } = await startTasks(['web'], uid);
    tasks[0].touch(1e12).catch(() => {});
    const { kinds, findings, text } = await askAboutTask(tasks[0]);
    expect(kinds, text).toEqual(['page_faults']);
    expect(findings[0].share).toBeGreaterThan(0.5);
  });

  test('nothing of a service that waits for work', async () => {
    const { tasks } = await startTasks(['web'], uid);
    await tasks[0].periodic({ periodMs: 100 });
    const { kinds, time, text } = await askAboutTask(tasks[0]);
    expect(kinds, text).toEqual([]);
    expect(time.asleep).toBeGreaterThan(0.9);
  });

  test('only the saturated thread of a healthy task, beside a busy bystander', async () => {
    const { tasks } = await startTasks(['web'], uid);
    await startBystander(uid);
    await tasks[0].spin();
    const { kinds, time, unknown, text } = await askAboutTask(tasks[0]);
    expect(kinds, text).toEqual(['cpu_bound']);
    expect(time.running).toBeGreaterThan(0.9);
    for (const kind of [
      'cpu_contention',
      'cpu_throttled',
      'cpu_steal',
      'asleep',
      'page_faults',
      'kernel_time',
    ])
      expect(unknown.flatMap((gap) => gap.kinds)).not.toContain(kind);
  });
});

test('a pod is found by its name, and so is the pod in its way', async () => {
  const [web, batch] = ['web', 'batch'].map((name) => `${name}-${process.pid}`);
  const api = await startApiServer([podObject(web), podObject(batch)]);
  const { tasks } = await startTasks([podCgroup(web, 'app'), podCgroup(batch, 'app')]);
  for (const task of tasks) await task.spin();
  const flags = Object.entries(api.flags).map(([key, value]) => `--${key}=${value}`);
  const { stdout, stderr } = await runCli(['why', '--pod', `shop/${web}`, ...BRIEFLY, ...flags]);
  expect(stdout, stderr).toMatch(`pod shop/${web}, over 1.`);
  expect(stdout).toMatch(`mostly behind hog (pid ${tasks[1].pid})`);
  expect(stdout).toMatch(`hog (pid ${tasks[1].pid}) in pod shop/${batch}`);
});

test("with no target, the host's process that lost the most time is named, and why itself is not", async () => {
  const { tasks } = await startTasks(['web', 'hog']);
  const [web, hog] = tasks;
  // Together its threads lose more time than any other work on this host can.
  await web.spawnBusyThreads(32);
  await hog.spin();
  const prefix = ['sh', '-c', 'echo $$ >&2; exec "$@"', 'sh'];
  const { findings, text, stderr } = await askWhy(BRIEFLY, { prefix });
  expect(stderr).toMatch(/^\d+\n$/);
  expect(text).not.toMatch(`"pid": ${stderr.trim()},`);
  const about = (isIt) => findings.filter(({ target }) => isIt(target));
  expect(
    about(({ scope }) => scope === 'host'),
    text,
  ).toMatchObject([{ kind: 'cpu_contention' }]);
  const ofWeb = about(({ pid }) => pid === web.pid);
  expect(ofWeb, text).toMatchObject([{ kind: 'cpu_contention' }]);
  expect(ofWeb[0].culprits.map(({ comm, self }) => [comm, self]).sort()).toEqual([
    ['hog', false],
    ['web', true],
  ]);
});

describe('a command', () => {
  /** It is born in a heavy cgroup, since joining one can outlast its start-up. It keeps to CPU 1. */
  async function askAboutScript(script: string, flags: string[] = []) {
    const cgroups = await createCgroups(host, ['web']);
    const controller = await withCpuController(host, cgroups.path('web'));
    await controller.outweighTheHost();
    const prefix = ['sh', '-c', 'echo $$ > "$0/cgroup.procs"; exec "$@"', controller.directory];
    const command = ['sh', '-c', `taskset -p 2 $$ > /dev/null; ${script}`, 'sh', host.workloadBinary()];
    return askWhy([...flags, '--', ...command], { prefix });
  }

  test("is judged without its start-up, and its children's work is its own", async () => {
    const work = `printf 'touch 20000\\nexecute 1000000000000\\n' | "$1"`;
    const { kinds, time, stderr, text } = await askAboutScript(work, ['--duration', '500ms']);
    expect(kinds, text).toEqual(['cpu_bound']);
    expect(time.running, text).toBeGreaterThan(0.9);
    expect(stderr).toMatch(/^ok\n/);
  });

  test('whose children are too brief to follow is not called asleep', async () => {
    const { kinds, unknown, text } = await askAboutScript(`echo fork 1000000 2000 | "$1"`, BRIEFLY);
    expect(kinds, text).toEqual(['page_faults']);
    expect(unknown[0]).toMatchObject({
      kinds: expect.arrayContaining(['cpu_contention', 'asleep']),
      cause: expect.stringContaining('tasks that ended'),
    });
  });
});

test.each(ENGINES)(
  "on the %s engine, why names a cgroup's quota from a pid namespace that hides its tasks",
  async (engine) => {
    const { cgroups, tasks, quota } = await startTasks(['pod/web']);
    await quota.limit(UNDER_QUOTA.ms);
    await tasks[0].spin();
    const prefix = ['unshare', '--pid', '--fork', '--mount-proc'];
    const flags = ['--engine', engine, '--cgroup', cgroups.path('pod'), ...UNDER_QUOTA.watch];
    const { kinds, findings, unknown, text } = await askWhy(flags, { prefix });
    expect(kinds, text).toEqual(['cpu_throttled']);
    expect(Math.abs(findings[0].share - 0.34), text).toBeLessThan(0.1);
    expect(findings[0].next).toContain(cgroups.path('pod/web'));
    // No engine can sample hidden threads, but the hook still has their wait.
    const hidden = unknown.find(({ cause }) => cause.includes('outside this pid namespace'));
    expect(hidden.kinds).toContain('lock_contention');
    expect(hidden.kinds.includes('cpu_contention')).toBe(engine === 'perf');
  },
);
