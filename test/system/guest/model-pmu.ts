// Controls the model PMU of a guest. docs/model-pmu.md describes the models.
//
//   const machine = useGuest({ arch: 'amd64', pmu: 'generic', exactTimers: true });
//
//   await setModel(machine, { counters: 4, muted: ['cache-misses'] });
//   const workload = await startWorkload({ machine });
//   await workload.alternate('ordinary', 'memory-bound', 700);
//   const before = await trueTotals(machine);
//   await workload.periodic({ periodMs: 40, offsetUs: 1000, burstUs: 50, seconds: 60 });
//   const after = await trueTotals(machine);
//   const instructions = after.process(workload.pid).instructions - before.process(workload.pid).instructions;
//
// With exact timers the guest skips idle time, so any amount of its time can pass between two calls of a test.
// Compare totals while the workload rests, and measure a time within one command in the guest.
import { type Machine, shell } from '../../support/machine.js';

export type ModelName = 'generic' | 'zen4' | 'sapphire-rapids' | 'alder-lake';

export const GENERIC_EVENTS = [
  'cycles',
  'instructions',
  'cache-references',
  'cache-misses',
  'branches',
  'branch-misses',
] as const;
export type GenericEvent = (typeof GENERIC_EVENTS)[number];
export type Counts = Record<GenericEvent, number>;

const countsOf = (values: number[]) =>
  Object.fromEntries(GENERIC_EVENTS.map((event, at) => [event, values[at]])) as Counts;

/** Events in each microsecond on a CPU. A process is ordinary until it asks for other rates. */
export const RATES = {
  ordinary: countsOf([2000, 4000, 40, 4, 800, 8]),
  'memory-bound': countsOf([2000, 500, 50, 25, 50, 1]),
  branchy: countsOf([2000, 2000, 10, 3, 600, 60]),
  /** The idle loop, with `idleCounts`. */
  polling: countsOf([2000, 100, 0, 0, 0, 0]),
};

export interface ModelSettings {
  /** General-purpose counters on each CPU; at boot 6, or 8 on Intel. An event that holds one keeps it until it is switched out. */
  counters?: number;
  /** The time that each read of a counter takes, as with a hypervisor's trap; 0 at boot. */
  readNs?: number;
  /** Counters run on while a read takes that time. Otherwise they stand still, as during a trap. */
  readsCount?: boolean;
  /** These events open, run and count nothing. The true totals still rise. */
  muted?: GenericEvent[];
  /** The idle loop counts cycles and instructions, as with idle=poll. */
  idleCounts?: boolean;
  /** An event without exclude_guest fails with EOPNOTSUPP. */
  needsExcludeGuest?: boolean;
}

/** Changes the given settings at once, for the rest of the guest's life. */
export async function setModel(machine: Machine, settings: ModelSettings) {
  const parameters = {
    counters: settings.counters,
    read_ns: settings.readNs,
    reads_count: settings.readsCount,
    muted: settings.muted?.reduce((bits, event) => bits | (1 << GENERIC_EVENTS.indexOf(event)), 0),
    idle_counts: settings.idleCounts,
    needs_exclude_guest: settings.needsExcludeGuest,
  };
  const writes = Object.entries(parameters)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `echo ${Number(value)} > /sys/module/model_pmu/parameters/${name}`);
  await shell(machine, writes.join('\n'));
}

/** What each CPU and each process, living or ended, has really done since boot. perf has no part in this. */
export async function trueTotals(machine: Machine) {
  const rows = (await shell(machine, 'cat /proc/model-pmu/totals')).split('\n').map((row) => row.split(' '));
  function find(kind: string, id: number) {
    const row = rows.find((fields) => fields[0] === kind && Number(fields[1]) === id);
    if (!row) throw new Error(`the model PMU has no totals for ${kind} ${id}`);
    return row.slice(2).map(Number);
  }
  return {
    cpu: (cpu: number) => countsOf(find('cpu', cpu)),
    process: (pid: number) => countsOf(find('pid', pid)),
    /** All the time that `readNs` has taken on a CPU. */
    readNs: (cpu: number) => find('reads', cpu)[0],
  };
}
