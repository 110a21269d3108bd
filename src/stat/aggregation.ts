import type { Cpu } from '../host/topology.js';
import { UsageError } from '../support/errors.js';
import type { CpuLookup, Place } from './sample.js';

type NamePart = readonly [prefix: string, number: number];

function cacheOf({ id, caches }: Cpu, level: number | undefined): NamePart[] {
  const cache = level === undefined ? caches.at(-1) : caches.find((each) => each.level === level);
  if (cache)
    return [
      ['L', cache.level],
      ['ID', cache.id],
    ];
  const remedy =
    caches.length > 0 ? `it has ${caches.map((each) => `L${each.level}`).join(', ')}` : 'try --per-die';
  throw new UsageError(`--per-cache: no such cache is known for CPU ${id}; ${remedy}`);
}

const dieOf = (cpu: Cpu): NamePart[] => [
  ['S', cpu.socket],
  ['D', cpu.die],
];

/** The parts of the name of what a CPU belongs to: `S0-D0-C3`. */
const CPU_SETS = {
  socket: (cpu) => [['S', cpu.socket]],
  die: dieOf,
  cluster: (cpu) => [...dieOf(cpu), ['CLS', cpu.cluster]],
  cache: (cpu, level) => [...dieOf(cpu), ...cacheOf(cpu, level)],
  core: (cpu) => [...dieOf(cpu), ['C', cpu.core]],
  node: (cpu) => [['N', cpu.numaNode]],
} satisfies Record<string, (cpu: Cpu, cacheLevel: number | undefined) => NamePart[]>;

type CpuSetKind = keyof typeof CPU_SETS;
export type AggregationKind = 'global' | 'cpu' | 'thread' | 'port' | CpuSetKind;

export interface Aggregation {
  readonly kind: AggregationKind;
  /** Undefined for the last level. */
  readonly cacheLevel?: number | undefined;
  readonly percoreOnThreads?: boolean;
}

/** The places that one row adds up. */
export interface Bucket {
  readonly kind: AggregationKind;
  /** `S0-D0`, `CPU3`, `bash-1200`, `0000:3a`; empty for the total. */
  readonly name: string;
  readonly places: readonly number[];
}

export function isCpuSet(kind: AggregationKind): kind is CpuSetKind {
  return kind in CPU_SETS;
}

function compareParts(a: readonly NamePart[], b: readonly NamePart[]): number {
  return a.map(([, number], at) => number - (b[at]?.[1] ?? 0)).find(Boolean) ?? 0;
}

export function bucketsOf(
  { kind, cacheLevel }: Aggregation,
  places: readonly Place[],
  cpuOf: CpuLookup,
): Bucket[] {
  if (kind === 'global' || kind === 'port') return [{ kind, name: '', places: [...places.keys()] }];
  if (!isCpuSet(kind)) {
    return places.map(({ cpu, tid, comm }, at) => ({
      kind,
      name: kind === 'cpu' ? `CPU${cpu}` : `${comm}-${tid}`,
      places: [at],
    }));
  }
  const sets = new Map<string, { parts: NamePart[]; places: number[] }>();
  places.forEach(({ cpu }, at) => {
    const parts: NamePart[] = CPU_SETS[kind](cpuOf(cpu), cacheLevel);
    const name = parts.map((part) => part.join('')).join('-');
    sets.set(name, { parts, places: [...(sets.get(name)?.places ?? []), at] });
  });
  return [...sets]
    .sort(([, a], [, b]) => compareParts(a.parts, b.parts))
    .map(([name, set]) => ({ kind, name, places: set.places }));
}

/** What stands in for the buckets of -A for an event with the `percore` term. */
export function percoreBuckets(
  aggregation: Aggregation,
  places: readonly Place[],
  cpuOf: CpuLookup,
): Bucket[] {
  const cores = bucketsOf({ kind: 'core' }, places, cpuOf);
  if (!aggregation.percoreOnThreads) return cores;
  return bucketsOf(aggregation, places, cpuOf).map((thread, at) => ({
    ...thread,
    places: cores.find((core) => core.places.includes(at))?.places ?? [],
  }));
}
