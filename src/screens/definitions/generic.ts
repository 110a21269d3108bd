// Screens of the kernel's generic events, which work on any CPU.
import { QUANTITIES } from '../../events/quantities.js';
import type { CpuIdentity } from '../../host/cpu-identity.js';
import { type ColumnDefinition, type CounterDefinition, OVERVIEW, type ScreenDefinition } from '../screen.js';

const aliasOf = (event: string): string => event.replaceAll('-', '_');

export const counters = (...events: string[]): CounterDefinition[] =>
  events.map((event) => ({ alias: aliasOf(event), event }));

/** The value is as wide as its header. */
function gauge(metric: string, header: string, places: number, expr: string, desc: string): ColumnDefinition {
  return { metric, header, format: `%${header.length}.${places}f`, expr, desc };
}

const per = (alias: string, divisor: string): string => `delta(${alias}) / delta(${divisor})`;

const mpki = (metric: string, header: string, alias: string, what: string): ColumnDefinition =>
  gauge(metric, header, 2, `1000 * ${per(alias, 'instructions')}`, `${what} per thousand instructions`);

const missRatio = (metric: string, header: string, cache: string, what: string): ColumnDefinition =>
  gauge(
    metric,
    header,
    3,
    per(`${cache}_load_misses`, `${cache}_loads`),
    `Share of reads that missed ${what}`,
  );

const perSecond = (alias: string, header: string, what: string): ColumnDefinition =>
  gauge(`${alias}_per_second`, header, 0, `delta(${alias}) / duration_time`, `${what} per second`);

const percentOfCpu = (alias: string, header: string, what: string): ColumnDefinition =>
  gauge(
    `${alias}_percent`,
    header,
    1,
    `100 * delta(${alias}) / duration_time`,
    `${what}, in percent of one CPU`,
  );

const TIME_COLUMNS = QUANTITIES.flatMap(({ name, column }) =>
  column ? percentOfCpu(aliasOf(name), ...column) : [],
);

const WAIT_RATIO = gauge(
  'cpu_wait_ratio',
  '  WAIT',
  3,
  'delta(cpu_wait) / (delta(cpu_wait) + delta(task_clock))',
  'Share of runnable time spent waiting for a CPU',
);

export const OVERVIEW_SCREEN: ScreenDefinition = {
  name: OVERVIEW,
  desc: 'IPC, cache and branch misses, CPU use, clock rate and run-queue wait',
  counters: counters(
    'cycles',
    'instructions',
    'cache-references',
    'cache-misses',
    'branches',
    'branch-misses',
    'context-switches',
    'cpu-migrations',
    'page-faults',
    'major-faults',
    'task-clock',
    ...QUANTITIES.map(({ name }) => name),
  ),
  columns: [
    gauge('ipc', '  IPC', 2, per('instructions', 'cycles'), 'Instructions per cycle'),
    gauge(
      'cache_miss_ratio',
      ' MISS/REF',
      3,
      per('cache_misses', 'cache_references'),
      'Share of cache references that missed',
    ),
    mpki('cache_mpki', '   MPKI', 'cache_misses', 'Cache misses'),
    gauge(
      'branch_miss_ratio',
      ' BMIS/BR',
      3,
      per('branch_misses', 'branches'),
      'Share of branches that were mispredicted',
    ),
    mpki('branch_mpki', '  BMPKI', 'branch_misses', 'Mispredicted branches'),
    gauge('cpu_usage_cores', '  CORES', 2, 'CPU_TOT / 100', 'CPUs kept busy'),
    {
      metric: 'frequency_hertz',
      header: '        Hz',
      format: '%10.3e',
      expr: per('cycles', 'task_clock'),
      desc: 'Cycles per second of time on a CPU',
    },
    WAIT_RATIO,
  ],
};

export const CACHE_SCREEN: ScreenDefinition = {
  name: 'cache',
  desc: 'Misses in the first and last levels of cache',
  counters: counters(
    'instructions',
    'L1-dcache-loads',
    'L1-dcache-load-misses',
    'L1-icache-load-misses',
    'LLC-loads',
    'LLC-load-misses',
  ),
  columns: [
    missRatio('l1d_miss_ratio', ' L1D-MISS', 'L1_dcache', 'the level 1 data cache'),
    mpki('l1d_mpki', ' L1D-MPKI', 'L1_dcache_load_misses', 'Level 1 data cache read misses'),
    mpki('l1i_mpki', ' L1I-MPKI', 'L1_icache_load_misses', 'Level 1 instruction cache misses'),
    missRatio('llc_miss_ratio', ' LLC-MISS', 'LLC', 'the last-level cache'),
    mpki('llc_mpki', ' LLC-MPKI', 'LLC_load_misses', 'Last-level cache read misses'),
  ],
};

const TLB_EVENTS = ['instructions', 'dTLB-loads', 'dTLB-load-misses', 'iTLB-load-misses', 'page-faults'];

/** The events for data accesses, and for the data accesses and fetches that missed every level of the TLB. */
function tlbSourcesOf({ arch, vendor, family }: CpuIdentity): readonly [string, string, string] {
  // Arm's generic misses are those of the first level.
  if (arch === 'arm64') return ['dTLB-loads', 'dtlb_walk', 'itlb_walk'];
  // On Zen, dTLB-loads counts only the accesses that reach the second level.
  const isZen = ['AuthenticAMD', 'HygonGenuine'].includes(vendor) && family >= 0x17;
  return [isZen ? 'L1-dcache-loads' : 'dTLB-loads', 'dTLB-load-misses', 'iTLB-load-misses'];
}

/** The columns mean the same on every CPU. The generic events are exported as perf counts them. */
export function tlbScreen(cpu: CpuIdentity): ScreenDefinition {
  const sources = tlbSourcesOf(cpu);
  const [accesses, dataWalks, fetchWalks] = sources;
  const dataMisses = aliasOf(dataWalks);
  return {
    name: 'tlb',
    desc: 'Misses in address translation',
    counters: counters(...new Set([...TLB_EVENTS, ...sources])),
    columns: [
      gauge(
        'data_miss_ratio',
        ' DTLB-MISS',
        3,
        per(dataMisses, aliasOf(accesses)),
        'Share of data accesses that missed every level of the TLB',
      ),
      mpki('data_mpki', ' DTLB-MPKI', dataMisses, 'Data misses in every level of the TLB'),
      mpki(
        'instruction_mpki',
        ' ITLB-MPKI',
        aliasOf(fetchWalks),
        'Instruction misses in every level of the TLB',
      ),
      perSecond('page_faults', ' FAULT/s', 'Page faults'),
    ],
  };
}

export const SCHEDULING_SCREEN: ScreenDefinition = {
  name: 'scheduling',
  desc: 'CPU time, context switches, migrations, faults, wait and throttling; needs no PMU',
  counters: counters(
    'context-switches',
    'cpu-migrations',
    'page-faults',
    'major-faults',
    'task-clock',
    ...QUANTITIES.flatMap(({ name, column }) => (column ? name : [])),
  ),
  columns: [
    gauge('cpu_percent', ' %CPU', 1, 'CPU_TOT', 'CPU time, in percent of one CPU'),
    gauge('user_percent', ' %USR', 1, 'CPU_USER', 'User time, in percent of one CPU'),
    gauge('system_percent', ' %SYS', 1, 'CPU_SYS', 'System time, in percent of one CPU'),
    perSecond('context_switches', '   CSW/s', 'Context switches'),
    perSecond('cpu_migrations', ' MIGR/s', 'Moves to another CPU'),
    perSecond('page_faults', ' FAULT/s', 'Page faults'),
    perSecond('major_faults', ' MAJF/s', 'Page faults that waited for I/O'),
    ...TIME_COLUMNS.toSpliced(1, 0, WAIT_RATIO),
  ],
};
