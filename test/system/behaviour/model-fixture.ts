import { expect, onTestFinished, test } from 'vitest';
import { type Machine, shell } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { GENERIC_EVENTS, type ModelSettings, RATES, setModel, trueTotals } from '../guest/model-pmu.js';
import { expectWithin } from '../support/counts.js';
import { perfStat } from '../support/perf.js';

/** Checks the generic model PMU with exact timers against perf, since other tests take it as the truth. */
export function testModelPmu(machine: Machine) {
  async function useSettings(settings: ModelSettings) {
    onTestFinished(() => setModel(machine, { counters: 6, muted: [], idleCounts: false }));
    await setModel(machine, settings);
  }

  async function perfCounts(flags: string[], work: () => Promise<unknown>) {
    const lines = await perfStat(machine, flags, work);
    return Object.fromEntries(lines.map(([count, , event]) => [event, Number(count)]));
  }

  test('perf counts the true totals of a periodic task whose rates alternate', async () => {
    const workload = await startWorkload({ machine });
    const { pid } = workload;
    await workload.alternate('memory-bound', 'branchy', 500);
    const before = (await trueTotals(machine)).process(pid);
    const counted = await perfCounts(['-p', `${pid}`, '-e', GENERIC_EVENTS.join()], () =>
      workload.periodic({ periodMs: 100, offsetUs: 1000, burstUs: 2000, seconds: 4 }),
    );
    const after = (await trueTotals(machine)).process(pid);

    // A task's events miss the 4 µs or so in which the kernel schedules them, so these bursts are long.
    const busyUs = (after.cycles - before.cycles) / RATES.ordinary.cycles;
    expectWithin(2, busyUs, 40 * 2000, 'the time on the CPU');
    for (const event of GENERIC_EVENTS) {
      const total = after[event] - before[event];
      expectWithin(1, total, (busyUs * (RATES['memory-bound'][event] + RATES.branchy[event])) / 2, event);
      expectWithin(1, counted[event], total, `perf's ${event}`);
    }
  });

  test('a muted event counts nothing, and a group needs a counter for each event', async () => {
    await useSettings({ counters: 2, muted: ['branches'] });
    const counted = await perfCounts(['-e', '{cycles,branches}'], () => machine.sleep(10));
    expect(counted.cycles).toBeGreaterThan(0);
    expect(counted.branches).toBe(0);
    await expect(
      shell(machine, 'perf stat -e {cycles,instructions,branches} true 2>&1 || :'),
    ).resolves.toMatch(/<not supported> +branches/);
  });

  test.each([false, true])('with idleCounts %s, an idle CPU counts cycles or not', async (idleCounts) => {
    await useSettings({ idleCounts });
    // The clock runs on while the guest waits for a file of the host's, so perf may count for much longer.
    const [cycles, , , runningNs] = (await shell(machine, 'perf stat -a -x, -e cycles sleep 10 2>&1')).split(
      ',',
    );
    const pollingCycles = (Number(runningNs) / 1000) * RATES.polling.cycles;
    expect(Number(cycles) / pollingCycles).toBeCloseTo(Number(idleCounts), 1);
  });
}
