import { beforeAll, describe, expect, test } from 'vitest';
import { type Machine, shell } from '../support/machine.js';
import type { Metrics } from '../support/prometheus-text.js';
import { startWorkload } from '../support/workload.js';
import { testWhyWithoutTopdown } from './behaviour/why-on-model.js';
import { useGuest } from './guest/guest.js';
import { setModel, trueTotals } from './guest/model-pmu.js';
import { expectWithin, increase } from './support/counts.js';
import { ONLY_OURS, useExporter } from './support/subject.js';

const guest = useGuest({ arch: 'amd64', pmu: 'generic', twoSmallSockets: true });
/** Starts the exporter on CPU 0, so that all that it does to CPU 1 takes a cross-call. */
const machine: Machine = { ...guest, cli: () => ['taskset', '1', ...guest.cli()] };
const SCRAPES = 5;
// The errors over a minute are in docs/switch-hook.md. A shorter time has fewer samples, and so is harder.
const PING_PONG_SECONDS = Number(process.env.HWC_PING_PONG_SECONDS ?? 30);

beforeAll(() => setModel(machine, { counters: 8 }));

const uptime = async () => Number.parseFloat(await shell(machine, 'cat /proc/uptime'));

/** Scrapes, and gives the last scrape and how many cross-calls the exporter made to CPU 1 meanwhile. */
async function crossCallsOf(exporter) {
  const probe = 'p:hwc/call smp_call_function_single target=$arg1:s32';
  const inTracefs = (script: string, ...args) => shell(machine, `cd /sys/kernel/tracing; ${script}`, ...args);
  await shell(machine, '[ -e /sys/kernel/tracing/events ] || mount -t tracefs none /sys/kernel/tracing');
  await inTracefs(
    'echo "$1" > kprobe_events; echo > trace; echo "target == 1" > events/hwc/call/filter',
    probe,
  );
  await inTracefs('ls /proc/$1/task > set_event_pid; echo 1 > events/hwc/call/enable', exporter.pid);
  let metrics: Metrics;
  for (let scrape = 0; scrape < SCRAPES; scrape++) metrics = await exporter.scrape();
  const trace = await inTracefs('echo 0 > events/hwc/call/enable; cat trace');
  return { metrics, calls: trace.match(/target=1$/gm)?.length ?? 0 };
}

testWhyWithoutTopdown(machine);

describe('the switch hook', () => {
  const exporter = useExporter({ machine, engine: 'bpf' }, ['--interval', '1h', ...ONLY_OURS]);

  test('a read interrupts each CPU once, however many groups it has', async () => {
    // The first window closes a second after the start, with a read of its own.
    await exporter().scrapeUntil((metrics) => metrics.has('hwc_host_cpu_usage_cores'));
    expect((await crossCallsOf(exporter())).calls).toBe(SCRAPES);
  });

  test.each([
    ['trap', false],
    ['count as work', true],
  ])(
    'with reads that take 2 µs and %s, they stay within 1% and instructions within 10%',
    async (_, readsCount) => {
      const [player, steady] = [await startWorkload({ machine }), await startWorkload({ machine })];
      await player.pin(1);
      await steady.pin(1);
      await steady.behaveAs('memory-bound');
      const pids = [player.pid, await player.pingPong(0), steady.pid];
      await setModel(machine, { readNs: 2000, readsCount });
      const earliest = await trueTotals(machine);
      const [before, fromSeconds, trueBefore] = [
        await exporter().scrape(),
        await uptime(),
        await trueTotals(machine),
      ];
      await steady.spin();
      await player.pingPong(PING_PONG_SECONDS * 1000);
      await steady.rest();
      const [trueAfter, toSeconds, after] = [
        await trueTotals(machine),
        await uptime(),
        await exporter().scrape(),
      ];
      const latest = await trueTotals(machine);
      await setModel(machine, { readNs: 0 });

      const readShare = (trueAfter.readNs(1) - trueBefore.readNs(1)) / ((toSeconds - fromSeconds) * 1e9);
      const errors = pids.map((pid) => {
        const truth = trueAfter.process(pid).instructions - trueBefore.process(pid).instructions;
        return increase(before, after, 'hwc_process_instructions_total', { pid }) / truth - 1;
      });
      console.log(`reads took ${readShare} of the CPU; instructions were off by ${errors}`);
      expect(readShare).toBeLessThan(0.01);
      expect(Math.max(...errors.map(Math.abs))).toBeLessThan(0.1);
      // The CPU's total is exact, so it lies between the true totals taken just inside and just outside the scrapes.
      const ofCpu = increase(before, after, 'hwc_socket_instructions_total', { socket: 1 });
      expect(ofCpu).toBeGreaterThanOrEqual(trueAfter.cpu(1).instructions - trueBefore.cpu(1).instructions);
      expect(ofCpu).toBeLessThanOrEqual(latest.cpu(1).instructions - earliest.cpu(1).instructions);
      // With no limit, this many switches would take far more.
      expect(increase(before, after, 'hwc_host_context_switches_total') * 12e-6).toBeGreaterThan(
        0.03 * PING_PONG_SECONDS,
      );
      const reads = after.value('hwc_exporter_pmu_read_overhead_ratio');
      expect(reads).toBeGreaterThan(0.002);
      expect(reads).toBeLessThan(0.011);
      expect(after.value('hwc_exporter_overhead_ratio')).toBeGreaterThan(reads);
    },
  );

  test('an isolated CPU is not interrupted; its task has CPU time and faults, and no hardware counts', async () => {
    const workload = await startWorkload({ machine });
    const { pid } = workload;
    await workload.pin(1);
    await workload.spin();
    await shell(
      machine,
      'echo 1 > /tmp/isolated; mount --bind /tmp/isolated /sys/devices/system/cpu/isolated',
    );
    await shell(machine, 'kill -HUP $1', exporter().pid);
    await exporter().scrapeUntil(() => exporter().log().includes('no hardware events are counted on CPUs 1'));
    const ranNs = async () => Number((await shell(machine, 'cat /proc/$1/schedstat', pid)).split(' ')[0]);
    const [ranEarlier, before, ranLater] = [await ranNs(), await exporter().scrape(), await ranNs()];
    const { metrics: spinning, calls } = await crossCallsOf(exporter());
    await workload.touch(1000);
    const after = await exporter().scrape();

    expect(calls).toBe(0);
    const seconds = (to) => increase(before, to, 'hwc_process_cpu_seconds_total', { pid });
    expect(seconds(spinning)).toBeGreaterThan(seconds(after) / 2);
    // The task runs on while an emulated scrape takes its time, so schedstat is read on both sides of the first.
    const ranInAll = await ranNs();
    expect(seconds(after)).toBeGreaterThan(((ranInAll - ranLater) / 1e9) * 0.95);
    expect(seconds(after)).toBeLessThan(((ranInAll - ranEarlier) / 1e9) * 1.05);
    expectWithin(1, increase(before, after, 'hwc_process_page_faults_total', { pid }), 1000);
    expect(spinning.has('hwc_process_instructions_total', { pid })).toBe(false);
    expect([0, 1].map((socket) => spinning.has('hwc_socket_instructions_total', { socket }))).toEqual([
      true,
      false,
    ]);
  });
});
