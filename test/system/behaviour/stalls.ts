// Each thread's time must add up at every scrape, while its wait or stall lasts. These tests need a guest with two CPUs.
import { once } from 'node:events';
import { beforeAll, expect, test } from 'vitest';
import { type Exporter, startExporter } from '../../support/exporter.js';
import { type Machine, shell, start } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { WORKLOAD_NAME } from '../../support/workload-binary.js';
import { createCgroups, TEST_CGROUPS } from '../support/cgroups.js';
import { expectNoCounterFell, expectWithin, increase } from '../support/counts.js';

const PARTS = ['cpu', 'cpu_wait', 'io_wait', 'memory_wait', 'kernel_wait'];
const PAUSE_MS = 2500;

async function startHung(machine: Machine, keep = false) {
  const workload = await startWorkload({ machine, keep });
  await workload.hang();
  await shell(machine, 'until grep -q "^State:.D" /proc/$1/status; do :; done', workload.pid);
  return workload.pid;
}

/** The pid of a process that hangs in D state until the guest ends. Call it before the exporter starts. */
export function useHungProcess(machine: Machine) {
  let pid: number;
  beforeAll(async () => {
    pid = await startHung(machine, true);
  });
  return () => pid;
}

/** The counters were read at some time between `fromMs` and `untilMs`. */
async function timedScrape(machine: Machine, exporter: Exporter, pauseMs = PAUSE_MS) {
  await machine.sleep(pauseMs);
  const fromMs = performance.now();
  const metrics = await exporter.scrapeNow();
  return { metrics, fromMs, untilMs: performance.now() };
}

/** Gives the share of each part, once their sum has been found to be the elapsed time. */
function sharesOf(from, to, scope: string, labels) {
  const parts = PARTS.map((part) =>
    increase(from.metrics, to.metrics, `hwc_${scope}_${part}_seconds_total`, labels),
  );
  const sum = parts.reduce((a, b) => a + b);
  const what = `${JSON.stringify(labels)}: ${parts.join(' + ')}`;
  expect(sum, what).toBeGreaterThan((0.97 * (to.fromMs - from.untilMs)) / 1000);
  expect(sum, what).toBeLessThan((1.03 * (to.untilMs - from.fromMs)) / 1000);
  return Object.fromEntries(PARTS.map((part, at) => [part, parts[at] / sum]));
}

/** A real-time task never yields to one of its own priority, so its child does not run even once. */
async function startStarvedFromBirth(machine: Machine, cgroup: string) {
  const script = 'echo $$ > "$1/cgroup.procs"; : & echo $!; while :; do :; done';
  const command = ['taskset', '-c', '1', 'chrt', '-f', '1', 'sh', '-c', script, WORKLOAD_NAME, cgroup];
  const hog = await start(command, { machine });
  return { hog, starved: Number(String((await once(hog.stdout, 'data'))[0])) };
}

async function startSyncedWrites(machine: Machine, cgroup: string) {
  const disk = `/tmp/${WORKLOAD_NAME}-disk`;
  const prepare = `echo 1 > /proc/sys/kernel/task_delayacct; truncate -s 1G $1.img; busybox losetup /dev/loop0 $1.img
    ln -s /dev/loop0 $1; echo "7:0 wiops=20" > "$2/io.max"`;
  await shell(machine, prepare, disk, cgroup);
  const write = 'echo $$ > "$1/cgroup.procs"; exec dd if=/dev/zero of=$2 bs=4k oflag=direct,dsync';
  const { pid } = await start(['sh', '-c', write, 'sh', cgroup, disk], { machine });
  const delayedSeconds = async () => Number(await shell(machine, 'cut -d" " -f42 /proc/$1/stat', pid)) / 100;
  while ((await delayedSeconds()) < 0.3) await machine.sleep(100);
  return { pid, delayedSeconds };
}

/** The exporter must export the tests' workloads and cgroups, and be read only by scrapes. */
export function testStalls(machine: Machine, exporter: () => Exporter, hungBefore: () => number) {
  test("CPU time and the four waits add up at every scrape, and io-wait is delay accounting's", async () => {
    expect(exporter().log()).not.toContain('count only when they end');
    const cgroups = await createCgroups(machine, ['hog', 'starved', 'disk', 'memory']);
    const enable = 'for in in "$1/../.." "$1/.."; do echo +io +memory > "$in/cgroup.subtree_control"; done';
    await shell(machine, enable, cgroups.directory('disk'));
    const writer = await startSyncedWrites(machine, cgroups.directory('disk'));
    const hung = await startHung(machine);
    const cramped = await startWorkload({ machine });
    await cgroups.adopt('memory', cramped.pid);
    await shell(machine, 'echo 1M > "$1/memory.high"', cgroups.directory('memory'));
    cramped.touch(1e9).catch(() => {});
    // On the other CPU it would be starved too.
    await shell(machine, 'taskset -a -p 1 $1', exporter().pid);
    const { hog, starved } = await startStarvedFromBirth(machine, cgroups.directory('hog'));
    await cgroups.adopt('starved', starved);

    // An emulator takes long over the first scrape of new series, which would leave its time unclear.
    await exporter().scrape();
    const first = await timedScrape(machine, exporter(), 500);
    const later = [await timedScrape(machine, exporter()), await timedScrape(machine, exporter())];
    const last = later[1];
    const mostly = [
      [hog.pid, 'cpu'],
      [starved, 'cpu_wait'],
      [writer.pid, 'io_wait'],
      [cramped.pid, 'memory_wait'],
      [hung, 'kernel_wait'],
      [hungBefore(), 'kernel_wait'],
    ];
    for (const scrape of later) {
      for (const [pid, part] of mostly)
        expect(sharesOf(first, scrape, 'process', { pid })[part], part).toBeGreaterThan(0.5);
      expect(sharesOf(first, scrape, 'cgroup', { cgroup: cgroups.path('starved') }).cpu_wait).toBe(1);
    }
    expect(await shell(machine, 'cat /proc/$1/schedstat', starved)).toMatch(/^0 \d+ 0$/);
    const rise = (name: string, labels = {}) =>
      increase(first.metrics, last.metrics, `hwc_${name}_seconds_total`, labels);
    expectWithin(3, rise('process_cpu_wait', { pid: starved }), rise('process_kernel_wait', { pid: hung }));
    expect(rise('host_kernel_wait')).toBeGreaterThan(1.99 * rise('process_kernel_wait', { pid: hung }));
    const behindHog = { cgroup: cgroups.path('starved'), by_cgroup: cgroups.path('hog') };
    expect(rise('cgroup_cpu_wait_by', behindHog)).toBeGreaterThan(
      0.5 * rise('process_cpu_wait', { pid: starved }),
    );

    // When the wait and the stall end, what was counted while they lasted is not counted again.
    hog.kill('SIGKILL');
    await shell(machine, 'kill -9 $1; kill -STOP $2', hung, writer.pid);
    const end = await timedScrape(machine, exporter(), 500);
    for (const [part, pid] of Object.entries({ cpu_wait: starved, kernel_wait: hung })) {
      const seconds = increase(last.metrics, end.metrics, `hwc_process_${part}_seconds_total`, { pid });
      expect(seconds, part).toBeLessThan((end.untilMs - last.fromMs) / 1000);
    }
    const ioWait = end.metrics.value('hwc_process_io_wait_seconds_total', { pid: writer.pid });
    expectWithin(10, ioWait, await writer.delayedSeconds(), 'io-wait');
    expectNoCounterFell([first, ...later, end].map(({ metrics }) => metrics));
  });
}

export function testStallsWithoutHostPids(machine: Machine) {
  test('an exporter in a pid namespace of its own counts a task outside it that hung before the start', async () => {
    const cgroups = await createCgroups(machine, ['hung']);
    await cgroups.adopt('hung', await startHung(machine));
    const cli = () => ['unshare', '--pid', '--kill-child', '--mount-proc', ...machine.cli()];
    const args = ['--scope', 'cgroup', '--cgroup.match', TEST_CGROUPS, '--interval', '1h'];
    const exporter = await startExporter(args, { machine: { ...machine, cli } });
    const [first, second] = [await timedScrape(machine, exporter, 500), await timedScrape(machine, exporter)];
    expect(sharesOf(first, second, 'cgroup', { cgroup: cgroups.path('hung') }).kernel_wait).toBe(1);
  });
}
