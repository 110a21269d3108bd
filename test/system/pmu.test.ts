import { describe, expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { ORDINARY_USER, shell } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { testCgroups } from './behaviour/cgroups.js';
import { testProcesses } from './behaviour/processes.js';
import { testStatOnArm } from './behaviour/stat-in-guests.js';
import { testStatCpuWait } from './behaviour/stat-waiting.js';
import { testTopAgainstTiptop } from './behaviour/tiptop.js';
import { testBigLittle, testEmptyPerfEventTree, testLockdown } from './behaviour/unusual-kernels.js';
import { testVerifyOnArm } from './behaviour/verify.js';
import { testThrottling, testWait } from './behaviour/waiting.js';
import { useGuest } from './guest/guest.js';
import { createCgroups } from './support/cgroups.js';
import { expectNoCounterFell, expectWithin, increase } from './support/counts.js';
import { promtoolComplaints } from './support/prometheus.js';
import { ENGINES, ONLY_OURS, serve, startCountedWorkload, useExporter } from './support/subject.js';

// The emulated PMU has seven counters, knows only cycles and instructions, and takes two cycles for each.
const machine = useGuest({ arch: 'arm64' });

describe.each(ENGINES)('the %s engine with a PMU', (engine) => {
  const subject = { machine, engine };

  test("a known loop's instructions are right within 0.1%, for its process and its cgroup", async () => {
    // A CPU scope would make it nine events on seven counters, and the count an estimate.
    const counted = ['--scope', 'process,cgroup', '--event', 'instructions:u'];
    const exporter = await serve(subject, ['--interval', '1s', ...counted, ...ONLY_OURS]);
    const cgroups = await createCgroups(machine, ['loop']);
    const { workload, pid, before } = await startCountedWorkload(exporter, { machine });
    await cgroups.adopt('loop', pid);
    await workload.execute(200_000_000);
    const after = await exporter.scrape();
    const cgroup = cgroups.path('loop');
    expectWithin(0.1, increase(before, after, 'hwc_process_instructions_u_total', { pid }), 200_000_000);
    expectWithin(0.1, increase(before, after, 'hwc_cgroup_instructions_u_total', { cgroup }), 200_000_000);
  });

  describe('with the default events', () => {
    const exporter = useExporter(subject, ['--interval', '2s', ...ONLY_OURS]);

    test("a busy process's IPC is 0.50, and a step of the wall clock disturbs no gauge", async () => {
      const workload = await startWorkload({ machine });
      const { pid } = workload;
      await workload.spin();
      const first = await exporter().scrapeUntil((scrape) => scrape.has('hwc_process_ipc', { pid }));
      expect(first.value('hwc_process_ipc', { pid })).toBeCloseTo(0.5, 2);
      expect(await promtoolComplaints(first.text)).toBe('');

      const usageIn = (scrape) => scrape.value('hwc_process_cpu_usage_cores', { pid });
      await shell(machine, 'date -s @$(($(date +%s) - 3600))');
      const usage = usageIn(await exporter().scrapeUntil((scrape) => usageIn(scrape) !== usageIn(first)));
      expect(usage).toBeGreaterThan(0.3);
      expect(usage).toBeLessThanOrEqual(1);
    });

    test('cache misses, which this PMU lacks, have a reason and no series', async () => {
      const metrics = await exporter().scrape();
      expect(metrics.value('hwc_event_available', { event: 'cycles' })).toBe(1);
      expect(metrics.value('hwc_event_available', { event: 'cache-misses', reason: 'unsupported' })).toBe(0);
      expect(metrics.all.filter(({ name }) => /cache_m(iss|pki)/.test(name))).toEqual([]);
      expect(
        exporter()
          .log()
          .match(/^.*cache-misses.*$/gm),
      ).toHaveLength(1);
    });

    testProcesses(machine, exporter);
    testCgroups(machine, exporter);
    // This guest is slow. It adds /proc/schedstat, cgroup v2's quotas and a kernel before 6.6 to the host's tests.
    if (engine === 'perf') testWait(machine, exporter, 0.05);
    else testThrottling(machine, exporter);
  });

  const sharings = {
    perf: [
      ['alone on the PMU', ['--scope', 'process']],
      ['beside the counters of the CPU', []],
    ],
    // It opens the same counters whatever the scopes.
    bpf: [['with the default scopes', []]],
  };

  test.each(sharings[engine])(
    "a process's ten multiplexed events scale back within 1 percent and never fall, %s",
    async (_, scopes) => {
      // The driver ignores config2, which here keeps ten copies of one event from being opened as one.
      const copies = Array.from({ length: 10 }, (_, index) => `copy${index}`);
      const events = copies.map(
        (name, index) => `--event=armv8_pmuv3/inst_retired,config2=${index},name=${name}/u`,
      );
      const exporter = await serve(subject, ['--interval', '1s', ...scopes, ...events, ...ONLY_OURS]);
      const { workload, pid } = await startCountedWorkload(exporter, { machine });
      // An event's latest rate stands in between its turns, and that of a start-up is unlike the loop's.
      await workload.execute(750_000_000);
      const before = await exporter.scrape();

      const scrapes = [before];
      let running = true;
      const loop = workload.execute(1_500_000_000).finally(() => {
        running = false;
      });
      while (running) scrapes.push(await exporter.scrape());
      await loop;
      const after = await exporter.scrape();

      const coverage = scrapes.map((metrics) => metrics.value('hwc_process_coverage_ratio', { pid }) ?? 1);
      expect(Math.min(...coverage)).toBeLessThan(0.9);
      expectNoCounterFell([...scrapes, after]);
      for (const name of copies)
        expectWithin(1, increase(before, after, `hwc_process_${name}_total`, { pid }), 1_500_000_000, name);
    },
  );
});

test('at perf_event_paranoid 3 an ordinary user is told of the setting, not of a missing PMU', async () => {
  const exporter = await serve({ machine, engine: 'auto' }, [], { uid: ORDINARY_USER });
  const metrics = await exporter.scrape();
  expect(metrics.value('hwc_event_available', { event: 'cycles', reason: 'forbidden' })).toBe(0);
  expect(metrics.has('hwc_process_cycles_total')).toBe(false);
  expect(exporter.log()).toMatch(/perf_event_paranoid is 3.*CAP_SYS_ADMIN/);
  expect(exporter.log()).not.toMatch(/no PMU/);
});

test('doctor finds the PMU plausible', async () => {
  const { status, stdout } = await runCli(['doctor', '--json'], { machine });
  expect(status).toBe(0);
  const { names, loop } = JSON.parse(stdout).pmu;
  expect(names).toEqual(['armv8_pmuv3']);
  expect(loop.plausible).toBe(true);
  expectWithin(1, loop.counted, loop.executed);
});

describe('doctor --verify', () => testVerifyOnArm(machine));

describe('stat', () => {
  testStatOnArm(machine);
  testStatCpuWait(machine);
});

describe('top', () => testTopAgainstTiptop(machine));

testBigLittle(machine);

// These change the guest for good, so other tests go above them.
testEmptyPerfEventTree(machine);
testLockdown(machine);
