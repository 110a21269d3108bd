import { beforeAll, describe, expect, test } from 'vitest';
import { shell } from '../support/machine.js';
import { startWorkload } from '../support/workload.js';
import { WORKLOAD_NAME } from '../support/workload-binary.js';
import { testModelPmu } from './behaviour/model-fixture.js';
import { testRefusedGuests } from './behaviour/unusual-kernels.js';
import { useGuest } from './guest/guest.js';
import { GENERIC_EVENTS, setModel } from './guest/model-pmu.js';
import { expectNoCounterFell, expectWithin, increase, increaseOfAll } from './support/counts.js';
import { copies, hold } from './support/other-counters.js';
import { countPeriodicTasks } from './support/periodic-tasks.js';
import { serve, useExporter } from './support/subject.js';

const machine = useGuest({ arch: 'amd64', pmu: 'generic', exactTimers: true });

const COUNTERS = [2, 4, 5, 6, 8];
const GAUGES = [
  'ipc',
  'cache_miss_ratio',
  'cache_mpki',
  'branch_miss_ratio',
  'branch_mpki',
  'frequency_hertz',
];

/** Starting a program can take seconds of this guest's time, so the clock is read with the count. */
async function timerInterruptsPerSecond() {
  const read = "grep -hE 'LOC|^[0-9]+\\.' /proc/interrupts /proc/uptime";
  const numbers = await shell(machine, `${read}; sleep 20; ${read}`);
  const [before, startSeconds, , after, endSeconds] = numbers.match(/[\d.]+/g).map(Number);
  return (after - before) / (endSeconds - startSeconds);
}

/**
 * An exporter takes long to start in a guest, so each is used for every size of PMU. The sizes must rise, since an
 * exporter that has room for all its events does not try the PMU again.
 */
async function resizePmu(exporter, counters: number) {
  await setModel(machine, { counters });
  await machine.sleep(30_000);
  expect((await exporter.scrape()).value('hwc_exporter_pmu_free_counters')).toBe(counters);
}

/** Checks that tasks on timers have these gauges. docs/counter-scheduling.md has the errors that it prints. */
async function errorsOf(exporter, title: string, gauges: string[]) {
  const { tasks, worst } = await countPeriodicTasks(machine, exporter);
  console.log(`${title}: ${JSON.stringify(worst)}`);
  for (const { name, gauge } of tasks) {
    for (const metric of gauges) expect(gauge(metric), `${name}: ${metric}`).not.toContain(undefined);
  }
  return worst;
}

let idleInterrupts: number;
beforeAll(async () => {
  // The first seconds after boot have more, which would hide some of the exporter's.
  idleInterrupts = Math.min(await timerInterruptsPerSecond(), await timerInterruptsPerSecond());
});

function testChangesOfSixCounters(exporter) {
  const reasonOf = (metrics, event) => metrics.samples('hwc_event_available', { event })[0].labels.reason;
  const scrapeAfter = async (seconds) => {
    await machine.sleep(seconds * 1000);
    return exporter().scrapeNow();
  };

  test('events that lose every counter get a reason, wake no idle CPU, and come back', async () => {
    const release = await hold(machine, copies(6, 'D'));
    const lost = await scrapeAfter(40);
    expect(GENERIC_EVENTS.map((event) => reasonOf(lost, event))).toEqual(
      GENERIC_EVENTS.map(() => 'not_scheduled'),
    );
    expect(lost.has('hwc_host_cycles_total')).toBe(false);
    expect((await timerInterruptsPerSecond()) - idleInterrupts).toBeLessThan(30);
    await release();
    const back = await scrapeAfter(40);
    expect(GENERIC_EVENTS.map((event) => reasonOf(back, event))).toEqual(GENERIC_EVENTS.map(() => 'ok'));
    expect(back.has('hwc_host_ipc')).toBe(true);
    expect(exporter().log()).toMatch(/never gives it a hardware counter.*events are counted again/s);
  });

  test('a muted event has no series within 30 s, and returns when it counts again', async () => {
    await (await startWorkload({ machine })).periodic({ periodMs: 40, burstUs: 400 });
    await setModel(machine, { muted: ['cache-misses'] });
    const muted = await scrapeAfter(30);
    await setModel(machine, { muted: [] });
    expect([reasonOf(muted, 'cache-misses'), reasonOf(muted, 'cache-references')]).toEqual(['muted', 'ok']);
    expect(muted.all.filter(({ name }) => /cache_m(iss|pki)/.test(name))).toEqual([]);
    expect(reasonOf(await scrapeAfter(15), 'cache-misses')).toBe('ok');
  });

  test("cycles that count in idle stay out of the host's figures, and out of [other]", async () => {
    await (await startWorkload({ machine })).periodic({ periodMs: 40, burstUs: 4000 });
    await setModel(machine, { idleCounts: true });
    const [before, after] = [await scrapeAfter(10), await scrapeAfter(20)];
    await setModel(machine, { idleCounts: false });
    expectWithin(2, after.value('hwc_host_ipc'), 2);
    expectWithin(10, after.value('hwc_host_frequency_hertz'), 2e9);
    const processes = increaseOfAll(before, after, 'hwc_process_cycles_total');
    expectWithin(1, processes, increase(before, after, 'hwc_host_cycles_total'));
  });
}

describe('the model PMU', () => testModelPmu(machine));

testRefusedGuests(machine);

describe('the bpf engine with the default config', () => {
  beforeAll(() => setModel(machine, { counters: COUNTERS[0] }));
  const exporter = useExporter({ machine, engine: 'bpf' }, []);

  describe.each(COUNTERS)('with %d counters', (counters) => {
    beforeAll(() => resizePmu(exporter(), counters));

    test('tasks on timers have every gauge, and their counts are near the truth', async () => {
      const worst = await errorsOf(exporter(), `bpf, ${counters} counters`, GAUGES);
      expect(worst.instructions).toBeLessThan(counters === 2 ? 0.05 : 0.02);
      expect(worst.rotated).toBeLessThan(0.1);
    });

    test('an idle CPU takes fewer than 30 more timer interrupts a second', async () => {
      const added = (await timerInterruptsPerSecond()) - idleInterrupts;
      console.log(`${counters} counters: ${added} more than ${idleInterrupts} timer interrupts a second`);
      expect(added).toBeLessThan(30);
    });

    if (counters < 4) return;

    test('perf stat counts beside it between two reads, all the time', async () => {
      // This guest skips idle time, so a request mostly arrives during a read, when a trial may fill the PMU.
      const line = await shell(machine, 'sleep 1; perf stat -x, -e instructions true 2>&1');
      expect(line).toMatch(/^[1-9]\d+,,instructions,\d+,100\.00,/);
    });

    test('IPC survives events that are pinned later and leave two counters', async () => {
      const workload = await startWorkload({ machine });
      const { pid } = workload;
      await workload.periodic({ periodMs: 40, burstUs: 400 });
      const release = await hold(machine, copies(counters - 2, 'D'));
      const scrapes = [];
      for (let window = 0; window < 4; window++) {
        await machine.sleep(10_000);
        scrapes.push(await exporter().scrapeNow());
      }
      await release();
      expect(scrapes.at(-1).value('hwc_exporter_pmu_free_counters')).toBe(2);
      // The window in which the counters went has the kernel's rotation, until the next read shows it.
      for (const metrics of scrapes.slice(2))
        expectWithin(2, metrics.value('hwc_process_ipc', { pid, comm: WORKLOAD_NAME }), 2);
      expectNoCounterFell(scrapes);
    });

    if (counters === 6) describe('while the PMU changes', () => testChangesOfSixCounters(exporter));
  });
});

test('a group that starts beside a busy perf stat is counted, then and later', async () => {
  await setModel(machine, { counters: 6 });
  const release = await hold(machine, copies(12));
  const group = `{${[1, 2, 3, 4].map((at) => `cpu/event=1,umask=${at},name=copy${at}/`)}}`;
  const exporter = await serve({ machine, engine: 'auto' }, ['--scope', 'host', '--event', group]);
  await machine.sleep(10_000);
  expect((await exporter.scrape()).value('hwc_event_available', { event: 'copy1' })).toBe(1);
  await release();
  await machine.sleep(30_000);
  const workload = await startWorkload({ machine });
  const before = await exporter.scrape();
  await workload.periodic({ periodMs: 40, burstUs: 2000, seconds: 20 });
  const after = await exporter.scrape();
  const instructions = increase(before, after, 'hwc_host_instructions_total');
  for (const name of ['copy1', 'copy4']) {
    expectWithin(10, increase(before, after, `hwc_host_${name}_total`), instructions, name);
  }
});

test('the bpf engine loads with as many events as it takes, and each gets its turns', async () => {
  await setModel(machine, { counters: 6 });
  const names = Array.from({ length: 55 }, (_, at) => `copy${at}`);
  const events = names.map((name, at) => `cpu/event=1,umask=${at + 1},name=${name}/`);
  const exporter = await serve({ machine, engine: 'bpf' }, ['--scope', 'host', '--event', events.join()]);
  // A turn in which an idle host does next to nothing is no measurement. The longest round takes six seconds.
  const workload = await startWorkload({ machine });
  await workload.periodic({ periodMs: 12, offsetUs: 0, burstUs: 400, seconds: 7 });
  const metrics = await exporter.scrape();
  expect(names.filter((name) => !(metrics.value(`hwc_host_${name}_total`) > 0))).toEqual([]);
});

describe('the perf engine with the default config', () => {
  beforeAll(() => setModel(machine, { counters: COUNTERS[0] }));
  const exporter = useExporter({ machine, engine: 'perf' }, []);

  // Each size takes half a minute, so CI takes the smallest and the commonest.
  describe.each(process.env.HWC_EVERY_PMU_SIZE ? COUNTERS : [2, 5])('with %d counters', (counters) => {
    beforeAll(() => resizePmu(exporter(), counters));

    test('tasks on timers have every gauge and a coverage, and their counts are near the truth', async () => {
      const worst = await errorsOf(exporter(), `perf, ${counters} counters`, [...GAUGES, 'coverage_ratio']);
      expect(worst.instructions).toBeLessThan(0.1);
      expect(worst.rotated).toBeLessThan(0.3);
      expect(exporter().log()).not.toContain('idle CPUs count cycles');
    });
  });
});
