import type { Pmu } from '../host/pmus.js';
import { NoCorePmuError } from './errors.js';
import type { EventCode, EventEncoding, PerfEvent, PmuKind } from './event.js';
import type { Configs } from './formats.js';
import { EVENT_TYPE, genericEventOf, PMU_TYPE_SHIFT } from './generic.js';
import { parseTerms } from './syntax.js';
import { encodeTerms } from './terms.js';

// Before Linux 6.6, Arm's driver refuses a generic event that names its PMU, as one on big.LITTLE must.
// In 6.1 it also takes `branches` for an event that Neoverse N1, N2, V1 and V2 lack, and so refuses it there.
// The PMU lists the same event in sysfs under the architecture's name.
/** The events that the driver would choose, the preferred one first. Apple's PMUs use perf's own names. */
const SYSFS_NAMES: Readonly<Record<string, readonly string[]>> = {
  cycles: ['cpu_cycles', 'cycles'],
  instructions: ['inst_retired', 'instructions'],
  'cache-references': ['l1d_cache'],
  'cache-misses': ['l1d_cache_refill'],
  branches: ['br_retired', 'pc_write_retired'],
  'branch-misses': ['br_mis_pred'],
  'bus-cycles': ['bus_cycles'],
  'stalled-cycles-frontend': ['stall_frontend'],
  'stalled-cycles-backend': ['stall_backend'],
  'L1-dcache-loads': ['l1d_cache'],
  'L1-dcache-load-misses': ['l1d_cache_refill'],
  'L1-icache-loads': ['l1i_cache'],
  'L1-icache-load-misses': ['l1i_cache_refill'],
  'LLC-loads': ['ll_cache_rd'],
  'LLC-load-misses': ['ll_cache_miss_rd'],
  'dTLB-loads': ['l1d_tlb'],
  'dTLB-load-misses': ['l1d_tlb_refill'],
  'iTLB-loads': ['l1i_tlb'],
  'iTLB-load-misses': ['l1i_tlb_refill'],
  'branch-loads': ['br_pred'],
  'branch-load-misses': ['br_mis_pred'],
};

/** The PMU's own code for a generic event, if it lists one. */
function sysfsCodeOf(pmu: Pmu, { type, config }: EventCode): EventCode | undefined {
  const names = SYSFS_NAMES[genericEventOf(type, config)?.name ?? ''];
  const name = names?.find((each) => pmu.aliasNames.includes(each));
  const alias = name === undefined ? undefined : pmu.alias(name);
  if (!alias) return undefined;
  return { type: pmu.type, config: encodeTerms(pmu, parseTerms(alias.terms, alias.name), alias.name).config };
}

const CLOCKS = ['cpu-clock', 'task-clock'];
const SCHEDULER_EVENTS = ['context-switches', 'cpu-migrations', 'cgroup-switches'];

/** Nothing is excluded, because PMUs such as `msr` and the uncore refuse any exclusion. */
export function encodingOf(
  pmu: string,
  kind: PmuKind,
  type: number,
  configs: Partial<Configs>,
  cpus?: readonly number[],
): EventEncoding {
  const attributes = {
    type,
    config: 0n,
    config1: 0n,
    config2: 0n,
    config3: 0n,
    ...configs,
    excludeUser: false,
    excludeKernel: false,
    excludeHypervisor: false,
    excludeIdle: false,
    excludeHost: false,
    excludeGuest: false,
    pinned: false,
    exclusive: false,
    preciseIp: 0,
  };
  return { pmu, kind, attributes, cpus };
}

/** The encoding has the PMU's own type, as for `pmu/terms/`. */
export function pmuEncoding(pmu: Pmu, configs: Partial<Configs>, hybrid: boolean): EventEncoding {
  const kind = pmu.isCore ? 'core' : pmu.isUncore ? 'uncore' : 'software';
  const cpus = kind === 'uncore' || (kind === 'core' && hybrid) ? pmu.cpus : undefined;
  return encodingOf(pmu.name, kind, pmu.type, configs, cpus);
}

/** A hardware, cache or raw event on one core PMU. Only on a hybrid CPU must it say which. */
export function coreEncoding(
  pmu: Pmu | undefined,
  type: number,
  config: bigint,
  hybrid: boolean,
): EventEncoding {
  const sysfsCode = pmu && sysfsCodeOf(pmu, { type, config });
  if (!pmu || !hybrid) return { ...encodingOf(pmu?.name ?? 'cpu', 'core', type, { config }), sysfsCode };
  if (type === EVENT_TYPE.raw) return pmuEncoding(pmu, { config }, hybrid);
  const extended = { config: config | (BigInt(pmu.type) << PMU_TYPE_SHIFT) };
  return { ...encodingOf(pmu.name, 'core', type, extended, pmu.cpus), sysfsCode };
}

/** An event with no modifiers, and with what its type and config imply however it was spelt. */
export function eventOf(name: string, encodings: readonly EventEncoding[]): PerfEvent {
  const attributes = encodings[0]?.attributes;
  const generic = (attributes && genericEventOf(attributes.type, attributes.config)?.name) ?? '';
  const isClock = CLOCKS.includes(generic);
  return {
    name,
    label: undefined,
    kernelName: undefined,
    encodings,
    scale: isClock ? 1e-6 : 1,
    unit: isClock ? 'msec' : '',
    percore: false,
    modesChosen: false,
    guestsChosen: false,
    kernelOnly: attributes?.type === EVENT_TYPE.tracepoint || SCHEDULER_EVENTS.includes(generic),
  };
}

/** An event that this host lacks. It stays in the plan, so that the reason is published. */
export function absentEventOf(name: string, cause: string | Error): PerfEvent {
  const absence = typeof cause === 'string' ? cause : cause.message;
  return { ...eventOf(name, []), absence, ...(cause instanceof NoCorePmuError && { lacksCorePmu: true }) };
}
