// The scopes that add up CPUs. Those whose labels are equal share a series.
import type { CpuTarget } from '../../engine/reading.js';
import type { Cpu } from '../../host/topology.js';
import type { Counter } from '../../plan/plan.js';
import { keyOf, type Labels } from '../../workloads/labels.js';
import { labelCache, type ScopeDefinition, type ScopeRule } from './definition.js';

const LABEL_VALUES = {
  socket: (cpu) => cpu.socket,
  die: (cpu) => cpu.die,
  cluster: (cpu) => cpu.cluster,
  cache: (cpu) => cpu.caches.at(-1)?.id,
  numa_node: (cpu) => cpu.numaNode,
  core: (cpu) => cpu.core,
  cpu: (cpu) => cpu.id,
} satisfies Record<string, (cpu: Cpu) => number | undefined>;

function cpuScope<Name extends string>(
  name: Name,
  summary: string,
  labels: readonly (keyof typeof LABEL_VALUES)[],
  more: Partial<ScopeDefinition<Name>> = {},
): ScopeDefinition<Name> {
  const labelsOf = (cpu: Cpu): Labels | undefined =>
    labels.some((label) => LABEL_VALUES[label](cpu) === undefined)
      ? undefined
      : Object.fromEntries(labels.map((label) => [label, `${LABEL_VALUES[label](cpu)}`]));
  const seriesCount = (cpus: readonly CpuTarget[]): number =>
    new Set(cpus.map(({ cpu }) => keyOf(labelsOf(cpu) ?? {}))).size;

  /** An uncore event means something only where every series has a CPU that reads it. */
  function isMeaningful({ event }: Counter, cpus: readonly CpuTarget[]): boolean {
    if (event?.percore && name === 'cpu') return false;
    const readers =
      event?.encodings.flatMap(({ kind, cpus: mask }) => (kind === 'uncore' ? (mask ?? []) : [])) ?? [];
    return (
      readers.length === 0 ||
      seriesCount(cpus.filter(({ cpu }) => readers.includes(cpu.id))) === seriesCount(cpus)
    );
  }

  const rule: ScopeDefinition['rule'] = ({ plan }): ScopeRule<CpuTarget> => {
    const cached = labelCache(labelsOf);
    return {
      targets: ({ cpus }) => cpus,
      labels: (target) => cached(target, target.cpu, undefined),
      coreType: ({ cpu }) => (labels.includes('core') ? cpu.coreType : undefined),
      meaningless: ({ cpus }) =>
        plan.counters.flatMap((counter, at) => (isMeaningful(counter, cpus) ? [] : at)),
    };
  };
  return { name, summary, labels, counts: 'cpus', rule, ...more };
}

export const CPU_SCOPES = [
  cpuScope('host', 'All CPUs', [], { isDefault: true }),
  cpuScope('socket', 'A socket', ['socket'], { isDefault: true, nameInTop: ({ socket }) => socket }),
  cpuScope('die', 'A die', ['socket', 'die']),
  cpuScope('cluster', 'A cluster of cores', ['socket', 'cluster']),
  cpuScope('cache', 'The CPUs of a last-level cache', ['socket', 'cache']),
  cpuScope('numa', 'A NUMA node', ['numa_node']),
  cpuScope('core', 'A core, with all its threads', ['socket', 'core'], {
    isDefault: true,
    nameInTop: ({ socket, core }) => `${socket}/${core}`,
  }),
  cpuScope('cpu', 'A CPU', ['socket', 'core', 'cpu'], { otlpNames: { cpu: 'cpu.logical_number' } }),
] as const;
