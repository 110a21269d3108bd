import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { runCli } from '../../support/exporter.js';
import { type Machine, shell } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { WORKLOAD_NAME } from '../../support/workload-binary.js';
import { setModel } from '../guest/model-pmu.js';
import { expectWithin, increase } from '../support/counts.js';
import { serve, startCountedWorkload } from '../support/subject.js';

const PAGES = 10_000;

/** The arm64 guest's real driver, behind a sysfs that shows its PMU as one of two kinds of core. */
export function testBigLittle(machine: Machine) {
  test("on big.LITTLE, a driver without extended event types counts by its PMU's sysfs names", async () => {
    await shell(
      machine,
      `pmus=/tmp/sys/bus/event_source/devices; mkdir -p $pmus/little $pmus/big; ln -s /sys/devices /tmp/sys/devices
       for kind in little big; do
         for file in type format events; do ln -s /sys/bus/event_source/devices/armv8_pmuv3/$file $pmus/$kind/; done
       done
       echo 0 > $pmus/little/cpus; echo 1 > $pmus/big/cpus`,
    );
    // Both kinds are one PMU underneath, so the perf engine's two counters on a task would count it twice.
    const exporter = await serve({ machine, engine: 'bpf' }, [
      ...['--path.sysfs', '/tmp/sys', '--scope', 'process', '--process.match', WORKLOAD_NAME],
      ...['--event', 'instructions:u', '--events.guests', 'exclude'],
    ]);
    const { workload, pid, before } = await startCountedWorkload(exporter, { machine });
    await workload.execute(200_000_000);
    const after = await exporter.scrape();
    expectWithin(0.1, increase(before, after, 'hwc_process_instructions_u_total', { pid }), 200_000_000);
  });
}

/** For the generic model PMU with exact timers, which it leaves as it found it. */
export function testRefusedGuests(machine: Machine) {
  test('where the PMU demands exclude_guest, top and stat still count', async () => {
    await setModel(machine, { needsExcludeGuest: true });
    onTestFinished(() => setModel(machine, { needsExcludeGuest: false }));
    const stat = await runCli(['stat', '-x,', '-e', '{cycles,instructions}', 'true'], { machine });
    expect(stat.stderr).toMatch(/^[1-9]\d*,,cycles:H,.*\n[1-9]\d*,,instructions:H,.*,2\.00,insn per cycle/m);

    const workload = await startWorkload({ machine });
    await workload.spin();
    const top = await runCli(
      ['top', '-b', '-n', '1', '-d', '0.2', '--engine', 'perf', '-p', `${workload.pid}`],
      { machine },
    );
    expect(top.stdout).toMatch(new RegExp(`^ *${workload.pid} .* 2\\.00 `, 'm'));
  });
}

/** It takes the perf_event controller from the guest's unified tree for good. */
export function testEmptyPerfEventTree(machine: Machine) {
  describe('with an empty perf_event tree on cgroup v1', () => {
    const SERVICE = '/system.slice/work.service';

    beforeAll(() =>
      shell(
        machine,
        `mkdir /tmp/cgroup; cd /tmp/cgroup; mkdir perf_event cpuacct
         mount -t cgroup -o perf_event cgroup perf_event && mount -t cgroup -o cpu,cpuacct cgroup cpuacct`,
      ),
    );

    test('the bpf engine counts in the cpuacct tree', async () => {
      const directory = `/tmp/cgroup/cpuacct${SERVICE}`;
      await shell(machine, 'mkdir "$(dirname "$1")"', directory);
      const exporter = await serve({ machine, engine: 'bpf' }, [
        '--scope',
        'cgroup',
        '--cgroup.match',
        'work',
      ]);
      const workload = await startWorkload({ machine });
      await shell(machine, 'mkdir "$1" && echo $2 > "$1/cgroup.procs"', directory, workload.pid);
      const [faults, labels] = ['hwc_cgroup_page_faults_total', { cgroup: SERVICE }];
      const before = await exporter.scrapeUntil((metrics) => metrics.has(faults, labels));
      await workload.touch(PAGES);
      expectWithin(1, increase(before, await exporter.scrape(), faults, labels), PAGES);
      expect(exporter.log()).not.toContain('no cgroup series');
    });

    test('stat --bpf-counters counts in the unified tree, once that has cgroups', async () => {
      const directory = `/sys/fs/cgroup${SERVICE}`;
      await shell(machine, 'mkdir -p "$1"', directory);
      const script = `echo $$ > ${directory}/cgroup.procs; echo touch ${PAGES} | ${machine.workloadBinary()}`;
      const flags = ['-a', '-x,', '--bpf-counters', '-e', 'faults', '-G', SERVICE];
      const { stderr } = await runCli(['stat', ...flags, 'sh', '-c', script], { machine });
      // Starting the workload faults a few hundred pages more.
      expectWithin(5, Number.parseInt(stderr, 10), PAGES, stderr);
    });
  });
}

/** Lockdown cannot be undone, so this must be the last test of its guest. */
export function testLockdown(machine: Machine) {
  test('under lockdown=confidentiality the perf engine counts, and the log names lockdown', async () => {
    await shell(
      machine,
      'cd /sys/kernel; mount -t securityfs securityfs security && echo confidentiality > security/lockdown && umount security',
    );
    const exporter = await serve({ machine, engine: 'auto' }, [
      '--scope',
      'process',
      '--process.match',
      WORKLOAD_NAME,
    ]);
    expect(exporter.log()).toMatch(/engine=perf reason=".*kernel lockdown.*" remedy=".*lockdown=integrity/);
    const { workload, pid, before } = await startCountedWorkload(exporter, { machine });
    await workload.execute(200_000_000);
    expectWithin(
      1,
      increase(before, await exporter.scrape(), 'hwc_process_instructions_total', { pid }),
      200_000_000,
    );
  });
}
