import type { Exporter } from '../../support/exporter.js';
import type { Machine } from '../../support/machine.js';
import { startWorkload } from '../../support/workload.js';
import { WORKLOAD_NAME } from '../../support/workload-binary.js';
import { GENERIC_EVENTS, type GenericEvent, trueTotals } from '../guest/model-pmu.js';

/**
 * The kernel ticks every 4 ms. A burst starts on a tick, just before one, or between two. Rates are steady, or
 * change in phases much shorter or much longer than a turn.
 */
const TASKS = [
  { periodMs: 4, offsetUs: 0, phaseMs: 0 },
  { periodMs: 4, offsetUs: 2000, phaseMs: 30_000 },
  { periodMs: 8, offsetUs: 3900, phaseMs: 30 },
  { periodMs: 8, offsetUs: 1000, phaseMs: 0 },
  { periodMs: 12, offsetUs: 3900, phaseMs: 30_000 },
  { periodMs: 12, offsetUs: 6500, phaseMs: 30 },
  { periodMs: 40, offsetUs: 0, phaseMs: 30_000 },
  { periodMs: 40, offsetUs: 7900, phaseMs: 0 },
  { periodMs: 40, offsetUs: 13_500, phaseMs: 30 },
  { periodMs: 40, offsetUs: 26_500, phaseMs: 0 },
];
/** Phases about as long as a round of turns are the worst case of any sampling. No bound holds for them. */
const HARD_TASKS = [
  { periodMs: 40, offsetUs: 18_500, phaseMs: 700 },
  { periodMs: 40, offsetUs: 34_500, phaseMs: 3000 },
];
/** The switch itself takes a few microseconds, which the model and the exporter may give to different tasks. */
const BURST_US = 400;
const SCRAPE_SECONDS = 15;

// A read can meet a task before its exec, and then its pid also has a series under another name.
const comm = WORKLOAD_NAME;

/** Runs tasks on timers for a minute of the guest's time, and compares their series with the truth. */
export async function countPeriodicTasks(machine: Machine, exporter: Exporter) {
  const tasks = [];
  for (const kind of [...TASKS, ...HARD_TASKS]) {
    const workload = await startWorkload({ machine });
    if (kind.phaseMs > 0) await workload.alternate('ordinary', 'branchy', kind.phaseMs);
    tasks.push({ ...kind, workload, pid: workload.pid });
  }
  const before = await exporter.scrapeUntil((metrics) =>
    tasks.every(({ pid }) => metrics.has('hwc_process_cpu_seconds_total', { pid, comm })),
  );
  const truthBefore = await trueTotals(machine);
  const minute = Promise.all(
    tasks.map(({ workload, periodMs, offsetUs }) =>
      workload.periodic({ periodMs, offsetUs, burstUs: BURST_US, seconds: 60 }),
    ),
  );
  const during = [];
  for (let scrape = 0; scrape < 3; scrape++) {
    await machine.sleep(SCRAPE_SECONDS * 1000);
    during.push(await exporter.scrapeNow());
  }
  await minute;
  const after = await exporter.scrape();
  const truthAfter = await trueTotals(machine);

  const results = tasks.map(({ pid, periodMs, offsetUs, phaseMs }) => {
    const errorOf = (event: GenericEvent) => {
      const name = `hwc_process_${event.replace('-', '_')}_total`;
      const counted = after.value(name, { pid, comm }) - (before.value(name, { pid, comm }) ?? 0);
      return counted / (truthAfter.process(pid)[event] - truthBefore.process(pid)[event]) - 1;
    };
    return {
      name: `period ${periodMs} ms, offset ${offsetUs} µs, phases of ${phaseMs} ms`,
      /** A gauge of this task in the two scrapes whose windows lie wholly in the minute. */
      gauge: (name: string) =>
        during.slice(1).map((metrics) => metrics.value(`hwc_process_${name}`, { pid, comm })),
      /** Relative errors. NaN for an event with no series. */
      errors: Object.fromEntries(GENERIC_EVENTS.map((event) => [event, errorOf(event)])),
    };
  });
  const [usual, hard] = [results.slice(0, TASKS.length), results.slice(TASKS.length)];
  const worstOf = (some, events) =>
    Math.max(...some.flatMap(({ errors }) => events.map((event) => Math.abs(errors[event]))));
  return {
    tasks: results,
    /** The largest relative errors. NaN if an event has no series. */
    worst: {
      instructions: worstOf(usual, ['instructions']),
      rotated: worstOf(usual, GENERIC_EVENTS.slice(2)),
      hardInstructions: worstOf(hard, ['instructions']),
      hardRotated: worstOf(hard, GENERIC_EVENTS.slice(2)),
    },
  };
}
