import { beforeAll, describe, expect, test } from 'vitest';
import { runCli } from '../../support/exporter.js';
import { type Machine, shell } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { WORKLOAD_NAME } from '../../support/workload-binary.js';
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

/** It takes the perf_event controller from the guest's unified tree for good. */
export function testEmptyPerfEventTree(machine: Machine) {
  describe('with an empty perf_event tree on cgroup v1', () => {
    const SERVICE = '/system.slice/work.service';
    const ONLY_SERVICE = ['--scope', 'cgroup', '--cgroup.match', 'work'];

    beforeAll(() =>
      shell(
        machine,
        `mkdir /tmp/cgroup; cd /tmp/cgroup; mkdir perf_event cpuacct
         mount -t cgroup -o perf_event cgroup perf_event && mount -t cgroup -o cpu,cpuacct cgroup cpuacct`,
      ),
    );

    // The unified tree comes second, because it is preferred once it has cgroups.
    test.each(['/tmp/cgroup/cpuacct', '/sys/fs/cgroup'])('the bpf engine counts in %s', async (tree) => {
      await shell(machine, 'mkdir "$1/system.slice"', tree);
      const exporter = await serve({ machine, engine: 'bpf' }, ONLY_SERVICE);
      const workload = await startWorkload({ machine });
      await shell(machine, 'mkdir "$1" && echo $2 > "$1/cgroup.procs"', tree + SERVICE, workload.pid);
      const [faults, labels] = ['hwc_cgroup_page_faults_total', { cgroup: SERVICE }];
      const before = await exporter.scrapeUntil((metrics) => metrics.has(faults, labels));
      await workload.touch(PAGES);
      expectWithin(1, increase(before, await exporter.scrape(), faults, labels), PAGES);
      expect(exporter.log()).not.toContain('no cgroup series');
    });

    test('stat counts there with --bpf-counters, and suggests that flag without it', async () => {
      const stat = (...flags: string[]) =>
        runCli(
          [
            'stat',
            '-a',
            '-x,',
            ...flags,
            '-e',
            'faults',
            '-G',
            SERVICE,
            'sh',
            '-c',
            `echo $$ > /sys/fs/cgroup${SERVICE}/cgroup.procs; exec ls /`,
          ],
          { machine },
        );
      expect((await stat('--bpf-counters')).stderr).toMatch(/^[1-9]\d*,,faults,/m);
      expect((await stat()).stderr).toContain('add --bpf-counters to count in /sys/fs/cgroup');
    });

    test('doctor says that the perf engine has no cgroups, and what would', async () => {
      const { stdout } = await runCli(['doctor', '--json', '--engine', 'perf', ...ONLY_SERVICE], { machine });
      const { cgroups, gaps } = JSON.parse(stdout);
      expect(cgroups.root).toBe('/tmp/cgroup/perf_event');
      expect(gaps).toContainEqual({
        what: 'no cgroup series',
        cause: expect.stringContaining('/tmp/cgroup/perf_event has no cgroups'),
        remedy: expect.stringContaining('the bpf engine, which counts in /sys/fs/cgroup'),
      });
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
