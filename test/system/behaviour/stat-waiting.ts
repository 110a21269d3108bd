import { expect, test } from 'vitest';
import { collect, type Machine, shell, start } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { createCgroups, withCpuController } from '../support/cgroups.js';
import { expectWithin } from '../support/counts.js';
import { contend, startRivals, untilAbove } from './waiting.js';

/** Runs a stat for each list of flags during the work, and gives the seconds that each counted. */
async function statDuring(machine: Machine, flagLists: string[][], work: () => Promise<unknown>) {
  const runs = await Promise.all(
    flagLists.map(async (flags) => {
      const command = [...machine.cli(), 'stat', '-x,', ...flags, 'sh', '-c', 'echo; read line; true'];
      const child = await start(command, { machine });
      const stderr = collect(child.stderr);
      await Promise.race([new Promise((begun) => child.stdout.once('data', begun)), child.exited]);
      return { child, stderr };
    }),
  );
  await work();
  for (const { child } of runs) child.endInput();
  await Promise.all(runs.map(({ child }) => child.exited));
  return runs.map(({ stderr }) => ({ seconds: Number.parseFloat(stderr()) / 1000, text: stderr() }));
}

export function testStatWait(machine: Machine) {
  test("cpu-wait is schedstat's within 5% for -p and -t, and with --bpf-counters for -G too", async () => {
    const cgroups = await createCgroups(machine, ['a']);
    const rivals = await startRivals(machine);
    const { pid } = rivals[0];
    await cgroups.adopt('a', pid);
    const inCgroup = ['-a', '-G', cgroups.path('a')];
    const targets = [inCgroup, ['-p', `${pid}`], ['-t', `${pid}`]];
    targets.push(...targets.slice(0, 2).map((flags) => [...flags, '--bpf-counters']));
    let waited = 0;
    const [refused, ...counted] = await statDuring(
      machine,
      targets.map((flags) => ['-e', 'cpu-wait', ...flags]),
      async () => {
        waited = await contend(machine, rivals);
      },
    );
    expect(refused.text).toMatch(/is not counted: .* for a cgroup.*add --bpf-counters\n<not supported>/);
    for (const { seconds, text } of counted) expectWithin(5, seconds, waited, text);
  });

  test("throttled time and periods are cpu.stat's, with and without --bpf-counters", async () => {
    const cgroups = await createCgroups(machine, ['a']);
    const quota = await withCpuController(machine, cgroups.path('a'));
    const workload = await startWorkload({ machine });
    await cgroups.adopt('a', workload.pid);
    await quota.adopt(workload.pid);
    const flagsFor = (event: string) => ['-a', '-e', event, '-G', cgroups.path('a')];
    const flags = flagsFor('cpu-throttled');
    const lists = [flagsFor('cpu-throttled-periods'), flags, [...flags, '--bpf-counters']];
    const [periods, ...counted] = await statDuring(machine, lists, async () => {
      await quota.limit(5);
      await workload.spin();
      await untilAbove(machine, 0.3, quota.throttledSeconds);
      await quota.unlimit();
      await workload.rest();
    });
    for (const { seconds, text } of counted) expectWithin(0.1, seconds, await quota.throttledSeconds(), text);
    expect(Number.parseInt(periods.text, 10), periods.text).toBe((await quota.periods())[1]);
  });
}

/** For a kernel with CONFIG_SCHEDSTATS. */
export function testStatCpuWait(machine: Machine) {
  test("cpu-wait of a CPU lies between its tasks' wait and /proc/schedstat's", async () => {
    const ofCpu = async () =>
      Number((await shell(machine, 'grep ^cpu0 /proc/schedstat')).split(' ')[8]) / 1e9;
    const rivals = await startRivals(machine);
    const before = await ofCpu();
    let waited = 0;
    const [{ seconds }] = await statDuring(machine, [['-C', '0', '-e', 'cpu-wait']], async () => {
      waited = await contend(machine, rivals, 0.05);
    });
    expect(seconds).toBeGreaterThan(waited);
    expect(seconds).toBeLessThanOrEqual((await ofCpu()) - before);
  });
}
