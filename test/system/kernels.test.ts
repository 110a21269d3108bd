// The kernel matrix. Each kernel must load every BPF program, and count known work with it.
import { describe, expect, test } from 'vitest';
import { runCli } from '../support/exporter.js';
import { shell } from '../support/machine.js';
import { testNeighbours } from './behaviour/neighbours.js';
import { testStalls, testStallsWithoutHostPids, useHungProcess } from './behaviour/stalls.js';
import { testThrottling, testWait } from './behaviour/waiting.js';
import { useGuest } from './guest/guest.js';
import { matrixKernels } from './guest/stage.js';
import { createCgroups } from './support/cgroups.js';
import { expectWithin, increase } from './support/counts.js';
import { ONLY_OURS, startCountedWorkload, useExporter } from './support/subject.js';

const PAGES = 10_000;
const CALLS = 700;

describe.each(matrixKernels())('Linux %s', (kernel) => {
  const machine = useGuest({ arch: 'amd64', kernel, twoSmallSockets: true });
  const hungBefore = useHungProcess(machine);
  const exporter = useExporter({ machine, engine: 'auto' }, [
    ...['--event', 'syscalls:sys_enter_getpgid', '--interval', '1h', ...ONLY_OURS],
  ]);

  test('takes the bpf engine, which counts faults and system calls for a process and its cgroup', async () => {
    expect(await shell(machine, 'uname -r')).toBe(kernel);
    expect(exporter().log()).toContain('engine=bpf');
    const cgroups = await createCgroups(machine, ['job']);
    const { workload, pid } = await startCountedWorkload(exporter(), { machine });
    await cgroups.adopt('job', pid);
    const before = await exporter().scrape();
    await workload.touch(PAGES);
    await workload.callGetpgid(CALLS);
    const after = await exporter().scrape();
    for (const [scope, labels] of Object.entries({
      process: { pid },
      cgroup: { cgroup: cgroups.path('job') },
    })) {
      expectWithin(1, increase(before, after, `hwc_${scope}_page_faults_total`, labels), PAGES);
      expect(increase(before, after, `hwc_${scope}_syscalls_sys_enter_getpgid_total`, labels)).toBe(CALLS);
    }
  });

  testWait(machine, exporter);
  testThrottling(machine, exporter);
  testNeighbours(machine, exporter, { onlyQuotas: true });
  testStalls(machine, exporter, hungBefore);
  if (kernel.startsWith('6.1.')) testStallsWithoutHostPids(machine);

  test('stat -b counts what happens inside a BPF program, and nothing else', async () => {
    // The exporter's raw-tracepoint programs (type 17) run at each read, and cannot fault.
    const ids = await shell(
      machine,
      "cat /proc/$1/fdinfo/* 2>/dev/null | grep -A5 'prog_type:.17' | awk '/^prog_id/ { print $2 }' | paste -sd,",
      exporter().pid,
    );
    const work = `echo touch ${PAGES} | ${machine.workloadBinary()}; /run/bin/wget -qO /dev/null ${exporter().url}/metrics`;
    const { stderr } = await runCli(['stat', '-b', ids, '-x;', '-e', 'cpu-clock,faults', 'sh', '-c', work], {
      machine,
    });
    expect(stderr).toMatch(/^(?!0\.00)[\d.]+;msec;cpu-clock;.*\n0;;faults;[1-9]/);
  });
});
