// What the live view calls measures and targets.
import { madeOf } from '../../analysis/hierarchy.js';
import { ENDINGS } from '../../analysis/names.js';
import type { Labels, Scope, Target } from '../../analysis/window.js';
import type { Quantity } from '../../events/quantities.js';
import { printable } from '../../support/printable.js';
import type { Measure, TargetLink, Unit } from '../model.js';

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
const SUFFIXES: readonly (readonly [RegExp, Unit])[] = [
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

export function describe(
  metric: { name: string; help: string },
  isRate: boolean,
  chart?: Quantity['chart'],
): Measure {
  const name = isRate ? `${metric.name}_per_second` : metric.name;
  const [ending = /$/, unitOfName = 'number'] = SUFFIXES.find(([pattern]) => pattern.test(name)) ?? [];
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

/** The first of these that a series has is its name. */
const NAMING_LABELS = ['comm', 'container', 'container_id', 'pod', 'pod_uid', 'workload'];

export const idOf = (labels: Labels): string => new URLSearchParams(labels).toString();

export function nameOf(scope: Scope, labels: Labels): Pick<TargetLink, 'name' | 'detail'> {
  const entries = Object.entries(labels);
  if (madeOf(scope) === 'cpus') {
    const above = entries.slice(0, -1).map((entry) => entry.join(' '));
    return { name: `${kindOf(scope)} ${entries.at(-1)?.[1] ?? ''}`.trim(), detail: above.join(', ') };
  }
  const { cgroup, pid, tid, namespace, pod, workload_kind } = labels;
  if (cgroup !== undefined) {
    const slash = cgroup.lastIndexOf('/');
    return { name: printable(cgroup.slice(slash + 1) || cgroup), detail: printable(cgroup.slice(0, slash)) };
  }
  const naming = NAMING_LABELS.find((label) => label in labels) ?? entries[0]?.[0] ?? '';
  const place = [naming !== 'namespace' && namespace, naming !== 'pod' && pod].filter(Boolean).join('/');
  const details = [tid && `tid ${tid}`, pid && `pid ${pid}`, workload_kind, place].filter(Boolean);
  return { name: printable(labels[naming] ?? ''), detail: printable(details.join(' · ')) };
}

export function linkOf({ scope, labels, ending }: Target): TargetLink {
  const end = ending && { ending: { time: ending.timeMs / 1000, what: ENDINGS[ending.cause] } };
  return { scope, id: idOf(labels), ...nameOf(scope, labels), ...end };
}
