import type { Pmu } from '../host/pmus.js';
import { NoCorePmuError } from './errors.js';
import type { EventEncoding, PerfEvent, PmuKind } from './event.js';
import type { Configs } from './formats.js';
import { EVENT_TYPE, genericEventOf, PMU_TYPE_SHIFT } from './generic.js';
import { sysfsCodeOf } from './sysfs-names.js';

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
