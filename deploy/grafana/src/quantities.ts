import { PER_SECOND } from './panel.js';
import { type Expression, perSecond, ratio } from './promql.js';

/** Something that any scope can show. */
export interface Quantity {
  readonly title: string;
  /** One of Grafana's unit ids. */
  readonly unit: string;
  /** What it is and how to read it. */
  readonly help: string;
  readonly of: Expression;
  /** What a panel says in place of data. */
  readonly whenMissing?: string;
}

const whenMissing = 'Not counted here';

const ONE_LEVEL = 'The cache is the one under Cache level; nodes that count another are left out.';
const whenOtherLevel = 'Not counted at this cache level';

/** CPUs differ in the cache that these events count, and unlike caches must not be added up or ranked together. */
const atChosenLevel =
  (of: Expression): Expression =>
  (selection) =>
    of({ ...selection, cacheLevel: 'chosen' });

export const CPU: Quantity = {
  title: 'CPUs busy',
  unit: 'short',
  help: 'Seconds on a CPU per second: 1 is one logical CPU kept busy. It needs no PMU.',
  of: perSecond('cpu_seconds'),
};

export const IPC: Quantity = {
  title: 'IPC',
  unit: 'short',
  help: 'Instructions per cycle. When it falls for the same work, the CPU is waiting more, most often for memory. Compare only like CPUs and like programs.',
  of: ratio('instructions', 'cycles'),
  whenMissing,
};

export const CACHE_MISS_RATIO: Quantity = {
  title: 'Cache miss ratio',
  unit: 'percentunit',
  help: `Share of cache references that missed. A rise beside a fall in IPC means that the working set no longer fits, or that a neighbour evicts it. ${ONE_LEVEL}`,
  of: atChosenLevel(ratio('cache_misses', 'cache_references')),
  whenMissing: whenOtherLevel,
};

export const CACHE_MPKI: Quantity = {
  title: 'Cache MPKI',
  unit: 'short',
  help: `Cache misses per thousand instructions. Unlike the miss ratio, it is low for a program that seldom reaches this cache, so it follows what the misses cost. ${ONE_LEVEL}`,
  of: atChosenLevel((selection) => `1000 * ${ratio('cache_misses', 'instructions')(selection)}`),
  whenMissing: whenOtherLevel,
};

export const CACHE_MISSES: Quantity = {
  title: 'Cache misses',
  unit: PER_SECOND,
  help: `Cache misses per second. Each brings in a line that evicts another, so in a shared cache this is the pressure put on the neighbours. ${ONE_LEVEL}`,
  of: atChosenLevel(perSecond('cache_misses')),
  whenMissing: whenOtherLevel,
};

export const BRANCH_MISS_RATIO: Quantity = {
  title: 'Branch miss ratio',
  unit: 'percentunit',
  help: 'Share of branches that were mispredicted. It follows the code and its input, so a step usually marks a release or new traffic.',
  of: ratio('branch_misses', 'branches'),
  whenMissing,
};

export const FREQUENCY: Quantity = {
  title: 'Clock rate',
  unit: 'hertz',
  help: 'Cycles per second of time on a CPU. A fall under load points to a thermal or power limit, which slows programs without changing their IPC.',
  of: ratio('cycles', 'cpu_seconds'),
  whenMissing,
};

export const CONTEXT_SWITCHES: Quantity = {
  title: 'Context switches',
  unit: PER_SECOND,
  help: 'Context switches per second. A rise without more work points to lock contention or to more runnable threads than CPUs. It needs no PMU.',
  of: perSecond('context_switches'),
};

export const MIGRATIONS: Quantity = {
  title: 'CPU migrations',
  unit: PER_SECOND,
  help: 'Moves of a task to another CPU per second. Each leaves warm caches behind. It needs no PMU.',
  of: perSecond('cpu_migrations'),
};

export const PAGE_FAULTS: Quantity = {
  title: 'Page faults',
  unit: PER_SECOND,
  help: 'Minor and major page faults per second. A steady high rate means that memory is mapped and dropped again and again. It needs no PMU.',
  of: perSecond('page_faults'),
};

const needsMemoryScreen = 'Needs the memory screen';

export const MEMORY_READS: Quantity = {
  title: 'Memory reads',
  unit: 'Bps',
  help: 'Bytes per second read through the memory controllers. A plateau while IPC falls means that bandwidth has run out.',
  of: perSecond('memory_read_bytes'),
  whenMissing: needsMemoryScreen,
};

export const MEMORY_WRITES: Quantity = {
  title: 'Memory writes',
  unit: 'Bps',
  help: 'Bytes per second written through the memory controllers. Reads and writes share the same bandwidth.',
  of: perSecond('memory_write_bytes'),
  whenMissing: needsMemoryScreen,
};

export const POWER: Quantity = {
  title: 'Package power',
  unit: 'watt',
  help: 'Power drawn by CPU packages, from RAPL. A plateau while the clock rate falls is the power limit.',
  of: perSecond('power_package_joules'),
  whenMissing: 'Needs the power screen',
};
