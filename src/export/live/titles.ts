import type { Scope } from '../../series/scopes/index.js';
import { printable } from '../../support/printable.js';
import type { Measure, Unit } from '../../view/model.js';
import type { PlannedMeasure } from './measures.js';

const CPU = ['CPU', 'cores', 'CPUs kept busy'] as const;

const KNOWN = new Map<string, readonly [title: string, unit: Unit, help?: string]>([
  ['cpu_usage_cores', CPU],
  ['cpu_seconds', CPU],
  ['ipc', ['IPC', 'number']],
  ['cpu_wait_ratio', ['CPU wait', 'ratio']],
  ['cache_mpki', ['Cache MPKI', 'number']],
  ['cache_miss_ratio', ['Cache misses', 'ratio']],
  ['branch_miss_ratio', ['Branch misses', 'ratio']],
  ['frequency_hertz', ['Clock', 'hertz']],
  ['cpu_migrations', ['Migrations', 'per_second']],
]);

/** By how a metric's name ends. A rate's name is taken to end in `_per_second`. */
const ENDINGS: readonly (readonly [RegExp, Unit])[] = [
  [/_bytes_per_second$/, 'bytes_per_second'],
  [/_(joules_per_second|watts)$/, 'watts'],
  [/_seconds_per_second$|_ratio$/, 'ratio'],
  [/_per_second$/, 'per_second'],
  [/_percent$/, 'percent'],
  [/_hertz$/, 'hertz'],
];

const ACRONYMS = /\b(cpu|ipc|cpi|mpki|llc|[di]?tlb|l\d[di]?|smt|dram|numa)\b/g;

export function wordsOf(name: string): string {
  const words = name.replaceAll('_', ' ').replace(ACRONYMS, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function describe({ metric, screen, chart }: PlannedMeasure): Measure {
  const name = screen === undefined ? `${metric.name}_per_second` : metric.name;
  const [ending = /$/, unitOfName = 'number'] = ENDINGS.find(([pattern]) => pattern.test(name)) ?? [];
  const stem = name.replace(ending, '').replace(/^(topdown|scheduling|cache)_(?=.*_|retiring)/, '');
  const [title = wordsOf(stem), unit = unitOfName, help = metric.help] =
    chart ?? KNOWN.get(metric.name) ?? [];
  return { id: metric.name, title, unit, help: printable(help) };
}

/** In the order of the tabs. */
const SCOPE_ORDER: readonly Scope[] = ['pod', 'workload', 'namespace', 'container', 'cgroup', 'group', 'job'];

export function tabRank(scope: Scope): number {
  return SCOPE_ORDER.includes(scope) ? SCOPE_ORDER.indexOf(scope) : SCOPE_ORDER.length;
}

export const kindOf = (scope: Scope): string => wordsOf(scope === 'numa' ? 'numa_node' : scope);

export const pluralOf = (scope: Scope): string => `${kindOf(scope)}${scope.endsWith('s') ? 'es' : 's'}`;
