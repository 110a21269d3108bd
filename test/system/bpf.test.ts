import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { host, type Machine, run, shell } from '../support/machine.js';
import { copyHostAddons, copyProduct } from '../support/product.js';
import { temporaryTree } from '../support/tree.js';
import { startWorkload } from '../support/workload.js';
import { bpfHeldBy, bpfMapBytes } from './support/bpf-maps.js';
import { createCgroups, TEST_CGROUPS } from './support/cgroups.js';
import { expectWithin, increase, increaseOfAll } from './support/counts.js';
import { heldBytes, REPORTS_MEMORY } from './support/held-memory.js';
import { ONLY_OURS, serve, startCountedWorkload } from './support/subject.js';

const BPF = { machine: host, engine: 'bpf' };
const PROCESS_FAULTS = 'hwc_process_page_faults_total';
const CGROUP_FAULTS = 'hwc_cgroup_page_faults_total';
const [HASH, LRU_HASH] = [1, 9];
const OTHER = { comm: '[other]' };
const names = (count: number) => Array.from({ length: count }, (_, index) => `job${index}`);

/** All descriptors but sockets, which come and go with scrapes. */
async function descriptorsOf(pid: number) {
  return (await shell(host, 'ls -l /proc/$1/fd', pid)).split('\n').filter((line) => !line.includes('socket:'))
    .length;
}

/** The kernel's ids of the BPF programs or maps that a process holds. */
const bpfIdsOf = (pid: number, kind: 'prog' | 'map') => [...bpfHeldBy(pid, kind).keys()];

const bpftool = async (...args: (string | number)[]) =>
  JSON.parse(await shell(host, 'bpftool --json "$@"', ...args));

async function chargeEntriesOf(pid: number) {
  const ours = bpfIdsOf(pid, 'map');
  const maps = (await bpftool('map', 'show')).filter(
    ({ id, name }) => ours.includes(id) && /^charges/.test(name),
  );
  expect(maps).toHaveLength(2);
  return (await Promise.all(maps.map(({ id }) => bpftool('map', 'dump', 'id', id)))).flat().length;
}

/** This host, with the exporter started through a command such as `unshare`. */
const through = (...wrapper: string[]): Machine => ({ ...host, cli: () => [...wrapper, ...host.cli()] });

test('it takes the same descriptors for 10 cgroups and for 2,000', async () => {
  const cgroups = await createCgroups(host, names(10));
  const exporter = await serve(BPF, ['--cgroup.max', '2000', ...ONLY_OURS]);
  const descriptorsWith = async (count: number) => {
    await exporter.scrapeUntil((metrics) => metrics.samples(CGROUP_FAULTS).length === count);
    return descriptorsOf(exporter.pid);
  };
  const few = await descriptorsWith(10);
  await cgroups.create(...names(2000));
  expect(await descriptorsWith(2000)).toBe(few);
});

test.each([
  ['with room in the map', [], 0],
  ['when the map is full, which is counted', ['--bpf.map-size', '64'], 1],
])("the processes' page faults, [other] included, add up to the host's %s", async (_, flags, overflows) => {
  const cgroups = await createCgroups(host, ['forks']);
  const exporter = await serve(BPF, ['--cgroup.match', TEST_CGROUPS, '--interval', '1h', ...flags]);
  const workload = await startWorkload();
  await cgroups.adopt('forks', workload.pid);
  const before = await exporter.scrape();
  await workload.touch(50_000);
  await workload.forkShortLived(1000, 100);
  const after = await exporter.scrape();

  const rise = increase(before, after, 'hwc_host_page_faults_total');
  expectWithin(1, increaseOfAll(before, after, PROCESS_FAULTS), rise);
  expect(increase(before, after, PROCESS_FAULTS, OTHER)).toBeGreaterThan(100_000);
  expect(increase(before, after, CGROUP_FAULTS, { cgroup: cgroups.path('forks') })).toBeGreaterThan(150_000);
  expect(Math.sign(after.value('hwc_exporter_map_overflows_total', { kind: 'slices' }))).toBe(overflows);
});

test('the maps take at most 6 MB for 200 cgroups and 2,000 tasks, and grow between two reads, losing nothing', async () => {
  const cgroups = await createCgroups(host, names(200));
  const workload = await startWorkload();
  await workload.spawnIdleChildren(2000);
  // The host's other new tasks count against the ceiling too. It has no say in the first size.
  const ceiling = ['--bpf.map-size', '32768'];
  const exporter = await serve(BPF, ['--cgroup.match', TEST_CGROUPS, '--interval', '1h', ...ceiling]);
  const before = await exporter.scrapeUntil((metrics) => metrics.has('hwc_host_cpu_usage_cores'));
  expect(bpfMapBytes(exporter.pid)).toBeLessThanOrEqual(6e6);

  const parent = await startWorkload();
  await cgroups.adopt('job0', parent.pid);
  const sizes = (type: number) =>
    [...bpfHeldBy(exporter.pid, 'map').values()]
      .filter((info) => info.includes(`map_type:\t${type}\n`))
      .map((info) => Number(/^max_entries:\s*(\d+)/m.exec(info)?.[1]));
  const entries = Math.max(...sizes(HASH));
  // The first children fit in the headroom. With the rest there are more tasks than the first maps hold.
  await parent.spawnIdleChildren(entries - 1000);
  const reserves = () => [...sizes(HASH), ...sizes(LRU_HASH)].filter((size) => size > 10_000).length;
  await expect.poll(reserves, { timeout: 20_000 }).toBeGreaterThanOrEqual(3);
  await parent.spawnIdleChildren(1200);
  await parent.spawnIdleThreads(3000);
  await exporter.scrape();
  // Each task runs again to exit, and must still be known then.
  await parent.exit();
  const after = await exporter.scrape();
  expect(after.samples('hwc_exporter_map_overflows_total').filter(({ value }) => value > 0)).toEqual([]);
  const rise = increase(before, after, 'hwc_host_page_faults_total');
  expectWithin(1, increaseOfAll(before, after, PROCESS_FAULTS), rise);
});

test('tasks that have died leave their entries, so the maps do not grow with time', async () => {
  const exporter = await serve(BPF, ['--scope', 'cgroup', ...ONLY_OURS]);
  const workload = await startWorkload();
  const small = bpfMapBytes(exporter.pid);
  const { id } = (await bpftool('map', 'show')).find(
    ({ id, name }) => name === 'task_states' && bpfIdsOf(exporter.pid, 'map').includes(id),
  );
  const entries = async () => (await bpftool('map', 'dump', 'id', id)).length;
  const parent = await startWorkload();
  await parent.spawnIdleChildren(1000);
  await expect.poll(entries, { timeout: 20_000 }).toBeGreaterThan(1000);
  const crowded = await entries();
  await parent.exit();
  await expect.poll(entries, { timeout: 20_000 }).toBeLessThan(crowded - 800);
  await workload.forkShortLived(3000, 1);
  await exporter.scrape();
  // The waits may have needed their reserves, which are smaller than that of the tasks.
  expect(bpfMapBytes(exporter.pid) - small).toBeLessThan(3e6);
});

test('a parent keeps the counts of a cgroup that was made and removed between two reads', async () => {
  const cgroups = await createCgroups(host, ['parent']);
  const exporter = await serve(BPF, ['--scope', 'cgroup', '--interval', '1h', ...ONLY_OURS]);
  const workload = await startWorkload();
  const before = await exporter.scrapeUntil((metrics) => metrics.has('hwc_cgroup_cpu_usage_cores'));
  await cgroups.create('parent/brief/leaf');
  await cgroups.adopt('parent/brief/leaf', workload.pid);
  await workload.touch(10_000);
  await workload.exit();
  await cgroups.remove('parent/brief/leaf', 'parent/brief');
  expectWithin(
    1,
    increase(before, await exporter.scrape(), CGROUP_FAULTS, { cgroup: cgroups.path('parent') }),
    10_000,
  );
});

test('after 10,000 tasks and 1,000 cgroups have come and gone, all is back at its baseline', async () => {
  const cgroups = await createCgroups(host);
  const flags = ['--scope', 'process,cgroup', '--retention', '1s', '--process.max', '2000', ...ONLY_OURS];
  // History is meant to keep busy targets that have ended.
  const exporter = await serve(BPF, [...flags, '--history', '0s', '--interval', '250ms'], {
    env: REPORTS_MEMORY,
  });

  async function churn() {
    await cgroups.create(...names(1000));
    for (let wave = 0; wave < 5; wave++) {
      const workload = await startWorkload();
      await cgroups.adopt(`job${wave}`, workload.pid);
      await workload.spawnIdleChildren(500);
      await workload.forkShortLived(1500, 1);
      expect((await exporter.scrape()).samples(PROCESS_FAULTS).length).toBeGreaterThan(500);
      await workload.exit();
    }
    await cgroups.remove(...names(1000));
    return exporter.scrapeUntil(
      (metrics) => !metrics.has(CGROUP_FAULTS) && metrics.samples(PROCESS_FAULTS).length <= 1,
    );
  }

  const descriptors = await descriptorsOf(exporter.pid);
  const atStart = await exporter.scrape();
  // The first round leaves compiled code and full caches behind.
  await churn();
  const warm = await heldBytes(exporter);
  const after = await churn();
  expect(await descriptorsOf(exporter.pid)).toBe(descriptors);
  expect(after.value('hwc_exporter_targets', { kind: 'cgroup' })).toBe(0);
  expect(increase(atStart, after, 'hwc_exporter_targets', { kind: 'process' })).toBeLessThan(50);
  await exporter.scrape();
  expect(await chargeEntriesOf(exporter.pid)).toBeLessThan(200);
  expect(await heldBytes(exporter)).toBeLessThan(warm * 1.1);
});

describe('in namespaces of its own', () => {
  test("with the host's /proc it gives the host's pids, and cgroups by their place in the mounted tree", async () => {
    const machine = through('unshare', '--pid', '--cgroup', '--fork', '--kill-child');
    const cgroups = await createCgroups(host, ['job']);
    const exporter = await serve({ machine, engine: 'bpf' }, ONLY_OURS);
    const { workload, pid, before } = await startCountedWorkload(exporter, {});
    await cgroups.adopt('job', pid);
    await workload.touch(10_000);
    const after = await exporter.scrape();
    expectWithin(1, increase(before, after, PROCESS_FAULTS, { pid }), 10_000);
    expectWithin(1, increase(before, after, CGROUP_FAULTS, { cgroup: cgroups.path('job') }), 10_000);
  });

  test('with its own /proc it gives its own pids, and adds what it cannot see to [other]', async () => {
    const machine = through('unshare', '--pid', '--mount-proc', '--fork', '--kill-child');
    const exporter = await serve({ machine, engine: 'bpf' });
    const workload = await startWorkload();
    const before = await exporter.scrape();
    await workload.touch(10_000);
    const after = await exporter.scrape();
    expect(
      after
        .samples(PROCESS_FAULTS)
        .map(({ labels }) => labels.pid ?? labels.comm)
        .sort(),
    ).toEqual(['1', '[other]']);
    expect(increase(before, after, 'hwc_process_cpu_seconds_total', { pid: 1 })).toBeGreaterThan(0);
    expect(increase(before, after, PROCESS_FAULTS, OTHER)).toBeGreaterThanOrEqual(10_000);
  });
});

test('nothing stays in the kernel after SIGKILL', async () => {
  const exporter = await serve(BPF);
  const held = { prog: bpfIdsOf(exporter.pid, 'prog'), map: bpfIdsOf(exporter.pid, 'map') };
  expect(Math.min(held.prog.length, held.map.length)).toBeGreaterThan(4);
  await exporter.stop('SIGKILL');
  for (const [kind, ids] of Object.entries(held)) {
    const left = async () => (await bpftool(kind, 'show')).filter(({ id }) => ids.includes(id));
    await expect.poll(left, { timeout: 20_000 }).toEqual([]);
  }
});

test('an exec from a thread is no overflow, and loses no switch', async () => {
  const exporter = await serve(BPF, ONLY_OURS);
  const { workload, pid, before } = await startCountedWorkload(exporter, {});
  const EXECS = 20;
  for (let exec = 0; exec < EXECS; exec++) await workload.execInThread();
  const after = await exporter.scrape();
  expect(increase(before, after, 'hwc_exporter_map_overflows_total', { kind: 'tasks' })).toBe(0);
  expect(increase(before, after, 'hwc_process_context_switches_total', { pid })).toBeGreaterThanOrEqual(
    2 * EXECS,
  );
});

test('too few descriptors are named as the cause, with their own remedy', async () => {
  const { stderr } = await runCli(['--engine', 'bpf', '--web.listen-address', '127.0.0.1:0'], {
    descriptors: 32,
  });
  expect(stderr).toMatch(/the bpf engine cannot start: .* failed with EMFILE; raise the hard limit/);
});

test('auto takes it where it loads; where it is not built, auto takes perf and doctor says what to install', async () => {
  expect(JSON.parse((await runCli(['doctor', '--json'])).stdout).engine.name).toBe('bpf');
  const copy = temporaryTree();
  copyProduct(copy);
  copyHostAddons(copy);
  rmSync(`${copy}/build/Release/hwc_bpf.node`);
  const cli = (...args: string[]) => run([process.execPath, `${copy}/bin/hwc-exporter.js`, ...args]);
  expect((await cli('doctor')).stdout).toMatch(/engine +perf.*apt-get install libbpf1/s);
  expect(await cli('--engine', 'bpf', '--web.listen-address', '127.0.0.1:0')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('the bpf engine cannot start: it was not built'),
  });
});
