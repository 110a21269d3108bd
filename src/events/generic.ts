/** The fixed values of `perf_event_attr.type`. */
export const EVENT_TYPE = {
  hardware: 0,
  software: 1,
  tracepoint: 2,
  cache: 3,
  raw: 4,
  breakpoint: 5,
} as const;

/** On a hybrid CPU the upper half of a hardware or cache event's config is the type of its PMU. */
export const PMU_TYPE_SHIFT = 32n;

/** An event that the kernel offers under the same number on every CPU. */
export interface GenericEvent {
  readonly kind: 'hardware' | 'software' | 'cache';
  readonly config: bigint;
  readonly name: string;
  readonly aliases: readonly string[];
  /** A sentence without its full stop. */
  readonly description: string;
}

type NamesAndDescription = readonly [names: string, description: string];

// In each table the row's index is the kernel's number, and the first name is the canonical one.
const HARDWARE: readonly NamesAndDescription[] = [
  ['cycles cpu-cycles', 'CPU cycles, at the actual clock frequency'],
  ['instructions', 'Instructions retired'],
  ['cache-references', 'Cache accesses'],
  ['cache-misses', 'Cache misses'],
  ['branches branch-instructions', 'Branch instructions retired'],
  ['branch-misses', 'Mispredicted branches'],
  ['bus-cycles', 'Bus cycles'],
  ['stalled-cycles-frontend idle-cycles-frontend', 'Cycles in which the front end issued nothing'],
  ['stalled-cycles-backend idle-cycles-backend', 'Cycles in which the back end accepted nothing'],
  ['ref-cycles', 'CPU cycles at the fixed reference frequency'],
];

const SOFTWARE: readonly NamesAndDescription[] = [
  ['cpu-clock', 'Time by the clock of each CPU'],
  ['task-clock', 'Time on a CPU, idle time excluded'],
  ['page-faults faults', 'Page faults'],
  ['context-switches cs', 'Context switches'],
  ['cpu-migrations migrations', 'Moves of a task to another CPU'],
  ['minor-faults', 'Page faults served without I/O'],
  ['major-faults', 'Page faults that waited for I/O'],
  ['alignment-faults', 'Unaligned accesses that the kernel fixed up'],
  ['emulation-faults', 'Instructions that the kernel emulated'],
  ['dummy', 'A placeholder that counts nothing'],
  ['bpf-output', 'A channel for the output of BPF programs, which counts nothing'],
  ['cgroup-switches', 'Context switches to a task of another cgroup'],
];

const CACHES: readonly NamesAndDescription[] = [
  ['L1-dcache l1-d l1d L1-data', 'level 1 data cache'],
  ['L1-icache l1-i l1i L1-instruction', 'level 1 instruction cache'],
  ['LLC L2', 'last-level cache'],
  ['dTLB d-tlb Data-TLB', 'data TLB'],
  ['iTLB i-tlb Instruction-TLB', 'instruction TLB'],
  ['branch bpu btb bpc', 'branch predictor'],
  ['node', 'memory of the local NUMA node'],
];

const OPERATIONS = [
  { one: 'load', many: 'loads', others: ['read'], noun: 'Reads' },
  { one: 'store', many: 'stores', others: ['write'], noun: 'Writes' },
  {
    one: 'prefetch',
    many: 'prefetches',
    others: ['speculative-read', 'speculative-load'],
    noun: 'Prefetches',
  },
];
const RESULTS = ['refs|reference|ops|access', 'misses|miss'];
const NO_SUCH_OPERATION = [
  'L1-icache-store',
  'iTLB-store',
  'iTLB-prefetch',
  'branch-store',
  'branch-prefetch',
];

function fromRows(kind: GenericEvent['kind'], rows: readonly NamesAndDescription[]): GenericEvent[] {
  return rows.map(([names, description], index) => {
    const [name = '', ...aliases] = names.split(' ');
    return { kind, config: BigInt(index), name, aliases, description };
  });
}

function cacheConfig(cache: number, operation: number, result: number): bigint {
  return BigInt(cache | (operation << 8) | (result << 16));
}

const CACHE_EVENTS = CACHES.flatMap(([names, place], cache) =>
  OPERATIONS.flatMap(({ one, many, noun }, operation) =>
    [false, true].map(
      (miss): GenericEvent => ({
        kind: 'cache',
        config: cacheConfig(cache, operation, Number(miss)),
        name: `${names.split(' ')[0]}-${miss ? `${one}-misses` : many}`,
        aliases: [],
        description: `${noun} that ${miss ? 'missed' : 'reached'} the ${place}`,
      }),
    ),
  ),
).filter(({ name }) => !NO_SUCH_OPERATION.some((start) => name.startsWith(start)));

export const GENERIC_EVENTS: readonly GenericEvent[] = [
  ...fromRows('hardware', HARDWARE),
  ...fromRows('software', SOFTWARE),
  ...CACHE_EVENTS,
];

export const GENERIC_NAMES: readonly string[] = GENERIC_EVENTS.flatMap(({ name, aliases }) => [
  name,
  ...aliases,
]);

export function genericEventOf(type: number, config: bigint): GenericEvent | undefined {
  const number = type === EVENT_TYPE.software ? config : BigInt.asUintN(Number(PMU_TYPE_SHIFT), config);
  return GENERIC_EVENTS.find((event) => EVENT_TYPE[event.kind] === type && event.config === number);
}

/** `cache[-operation][-result]`, the last two in either order; reads and accesses by default. */
function findCacheEvent(spelling: string): GenericEvent | undefined {
  let rest = `-${spelling}`;
  const take = (choices: readonly string[]): number | undefined => {
    for (const [index, words] of choices.entries()) {
      const match = new RegExp(`^-(?:${words})(?=-|$)`, 'i').exec(rest);
      if (!match) continue;
      rest = rest.slice(match[0].length);
      return index;
    }
    return undefined;
  };
  const cache = take(CACHES.map(([names]) => names.replaceAll(' ', '|')));
  if (cache === undefined) return undefined;
  const leadingResult = take(RESULTS);
  const operation = take(OPERATIONS.map(({ one, many, others }) => [one, many, ...others].join('|'))) ?? 0;
  const result = leadingResult ?? take(RESULTS) ?? 0;
  return rest === '' ? genericEventOf(EVENT_TYPE.cache, cacheConfig(cache, operation, result)) : undefined;
}

export function findGenericEvent(spelling: string): GenericEvent | undefined {
  const named = GENERIC_EVENTS.find(({ name, aliases }) => name === spelling || aliases.includes(spelling));
  return named ?? findCacheEvent(spelling);
}

/** The code in `r1a8` or `r0x1a8`. */
export function parseRawCode(spelling: string): bigint | undefined {
  const digits = /^r(?:0x)?([0-9a-fA-F]{1,16})$/.exec(spelling)?.[1];
  return digits === undefined ? undefined : BigInt(`0x${digits}`);
}
