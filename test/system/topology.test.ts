import { describe, expect, onTestFinished, test } from 'vitest';
import { shell } from '../support/machine.js';
import type { Labels, Metrics } from '../support/prometheus-text.js';
import { startWorkload } from '../support/workload.js';
import { testCgroups } from './behaviour/cgroups.js';
import { testChartOnDebian } from './behaviour/chart-on-debian.js';
import { testStatOnTwoSockets } from './behaviour/stat-in-guests.js';
import { useGuest } from './guest/guest.js';
import { createCgroups } from './support/cgroups.js';
import { expectNoCounterFell, increase } from './support/counts.js';
import { perfStat } from './support/perf.js';
import { ENGINES, ONLY_OURS, serve, startCountedWorkload, useExporter } from './support/subject.js';

const machine = useGuest({ arch: 'amd64', twoSockets: true, cgroup: 'v1' });

const TRACEPOINT = 'syscalls:sys_enter_getpgid';
const calls = (scope: string) => `hwc_${scope}_syscalls_sys_enter_getpgid_total`;

/** perf's flag for each scope, and our labels for what it calls `S1-D0-C1` or `N1`. */
const GROUPINGS: [string, string, (ids: string[]) => Labels][] = [
  ['socket', '--per-socket', ([socket]) => ({ socket })],
  ['die', '--per-die', ([socket, die]) => ({ socket, die })],
  ['core', '--per-core', ([socket, , core]) => ({ socket, core })],
  ['numa', '--per-node', ([node]) => ({ numa_node: node })],
];

const setOnline = (cpu: number, online: boolean) =>
  shell(machine, `echo ${Number(online)} > /sys/devices/system/cpu/cpu${cpu}/online`);

/** The `cpu` argument of every perf_event_open from now on, by the kernel's own trace. */
async function traceOpenedCpus() {
  const inTracefs = (script: string) => shell(machine, `cd /sys/kernel/tracing; ${script}`);
  const toggle = 'events/syscalls/sys_enter_perf_event_open/enable';
  await inTracefs(`: > trace; echo 1 > ${toggle}`);
  onTestFinished(async () => {
    await inTracefs(`echo 0 > ${toggle}`);
  });
  return async () =>
    Array.from((await inTracefs('cat trace')).matchAll(/ cpu: (?:0x)?(\w+),/g), ([, hex]) =>
      Number(BigInt.asIntN(32, BigInt(`0x${hex}`))),
    );
}

describe('stat on two sockets', () => testStatOnTwoSockets(machine));

describe.each(ENGINES)('the %s engine on two sockets', (engine) => {
  const subject = { machine, engine };

  describe('with every CPU', () => {
    // With so long an interval, the counters are read only when a test scrapes.
    const exporter = useExporter(subject, [
      ...['--scope', 'host,socket,die,numa,core,cpu,process,cgroup'],
      ...['--interval', '1h', '--event', TRACEPOINT, ...ONLY_OURS],
    ]);

    // Both engines share the code of the CPU scopes, and this guest is slow.
    test.each(engine === 'perf' ? GROUPINGS : GROUPINGS.slice(0, 1))(
      '%s series group the CPUs as perf stat %s does',
      async (scope, flag, labelsOf) => {
        const workload = await startWorkload({ machine });
        const before = await exporter().scrape();
        // CPU n makes 2^n calls, so that the bits of a count tell which CPUs it covers.
        const lines = await perfStat(machine, [flag, '-e', TRACEPOINT], async () => {
          for (let cpu = 0; cpu < 16; cpu++) {
            await workload.pin(cpu);
            await workload.callGetpgid(2 ** cpu);
          }
        });
        const after = await exporter().scrape();

        expect(increase(before, after, calls('host'))).toBe(2 ** 16 - 1);
        expect(after.samples(calls(scope))).toHaveLength(lines.length);
        for (const [id, , count] of lines) {
          expect(increase(before, after, calls(scope), labelsOf(id.match(/\d+/g))), id).toBe(Number(count));
        }
      },
    );

    /** Makes 100 calls on a CPU, takes it offline and back, and makes 1,000 more. */
    async function workAroundHotplug(cpu: number, scrapesWhileOffline: number) {
      const cgroups = await createCgroups(machine, ['pinned']);
      const { workload, pid, before } = await startCountedWorkload(exporter(), { machine });
      await cgroups.adopt('pinned', pid);
      await workload.pin(cpu);
      await workload.callGetpgid(100);

      const scrapes = [before];
      await setOnline(cpu, false);
      onTestFinished(async () => {
        await setOnline(cpu, true);
      });
      for (let count = 0; count < scrapesWhileOffline; count++) scrapes.push(await exporter().scrape());
      await setOnline(cpu, true);
      // The read that finds the change may withhold the sums that it could not complete.
      scrapes.push(await exporter().scrape());
      const returned = await exporter().scrape();

      await workload.pin(cpu);
      await workload.callGetpgid(1000);
      const after = await exporter().scrape();
      expectNoCounterFell([...scrapes, returned, after]);

      const callsBetween = (from: Metrics, to: Metrics) => ({
        host: increase(from, to, calls('host')),
        cpu: increase(from, to, calls('cpu'), { cpu }),
        process: increase(from, to, calls('process'), { pid }),
        cgroup: increase(from, to, calls('cgroup'), { cgroup: cgroups.path('pinned') }),
      });
      return { beforeLeaving: callsBetween(before, returned), sinceReturn: callsBetween(returned, after) };
    }

    test.each([
      ['between two reads', 5, 0],
      ['across reads', 13, 2],
    ])('a CPU taken offline and back %s counts again', async (_, cpu, scrapesWhileOffline) => {
      const { sinceReturn } = await workAroundHotplug(cpu, scrapesWhileOffline);
      expect(sinceReturn).toEqual({ host: 1000, cpu: 1000, process: 1000, cgroup: 1000 });
    });

    test('what a CPU counted between the last read and going offline is kept', async () => {
      const { beforeLeaving } = await workAroundHotplug(6, 1);
      expect(beforeLeaving).toEqual({ host: 100, cpu: 100, process: 100, cgroup: 100 });
    });

    test('with no PMU, one line of the log says why there is no IPC', async () => {
      const metrics = await exporter().scrape();
      expect(metrics.value('hwc_event_available', { event: 'cycles', reason: 'no_pmu' })).toBe(0);
      expect(metrics.all.filter(({ name }) => /_(ipc|cycles_total)$/.test(name))).toEqual([]);
      expect(
        exporter()
          .log()
          .match(/^.*no PMU.*$/gm),
      ).toEqual([expect.stringContaining('no IPC')]);
      expect(exporter().log()).not.toMatch(/perf_event_paranoid/);
    });

    describe('and cgroup v1', () => testCgroups(machine, exporter));
  });

  test('--cpu.list opens nothing on other CPUs', async () => {
    const cgroups = await createCgroups(machine, ['roaming']);
    const workload = await startWorkload({ machine });
    await cgroups.adopt('roaming', workload.pid);
    const openedCpus = await traceOpenedCpus();
    const exporter = await serve(subject, [
      ...['--cpu.list', '2-3,9', '--scope', 'host,cpu,process,cgroup'],
      ...['--event', TRACEPOINT, ...ONLY_OURS],
    ]);

    const before = await exporter.scrape();
    for (const cpu of [2, 4, 9]) {
      await workload.pin(cpu);
      await workload.callGetpgid(2 ** cpu);
    }
    const after = await exporter.scrape();

    // -1 stands for a counter that belongs to a task and to no CPU.
    expect(new Set((await openedCpus()).filter((cpu) => cpu !== -1))).toEqual(new Set([2, 3, 9]));
    expect(
      after
        .samples(calls('cpu'))
        .map(({ labels }) => labels.cpu)
        .sort(),
    ).toEqual(['2', '3', '9']);
    expect(increase(before, after, calls('host'))).toBe(2 ** 2 + 2 ** 9);
    expect(increase(before, after, calls('cgroup'))).toBe(2 ** 2 + 2 ** 9);
  });
});

describe("on Debian's kernel, with no PMU and the chart's capabilities", () => testChartOnDebian(machine));
