import type { EventAttributes, PerfEvent } from './event.js';
import { EVENT_TYPE, type GenericEvent, genericEventOf } from './generic.js';

const FLAGS = [
  'excludeUser',
  'excludeKernel',
  'excludeHypervisor',
  'excludeIdle',
  'excludeHost',
  'excludeGuest',
  'pinned',
  'exclusive',
] as const;

function attributesKey(attributes: EventAttributes): string {
  const { type, config, config1, config2, config3, preciseIp, breakpointType } = attributes;
  const flags = FLAGS.map((flag) => Number(attributes[flag])).join('');
  return [type, config, config1, config2, config3, preciseIp, breakpointType || 0, flags].join(':');
}

/** Equal for two events exactly when one counter serves both, however they were spelt or named. */
export function eventKey(event: PerfEvent): string {
  if (event.accounted) return event.accounted.name;
  return event.encodings
    .map(({ kind, pmu, attributes }) => (kind === 'uncore' ? `${pmu}:` : '') + attributesKey(attributes))
    .sort()
    .join('+');
}

export function genericOf({ encodings: [first] }: PerfEvent): GenericEvent | undefined {
  const code = first?.genericCode ?? first?.attributes;
  return code && genericEventOf(code.type, code.config);
}

export function genericNameOf(event: PerfEvent): string | undefined {
  return genericOf(event)?.name;
}

/** Its one generic name, or else its name in sysfs or tracefs, without modifiers; undefined for a bare code. */
export function canonicalName(event: PerfEvent): string | undefined {
  return genericOf(event)?.name ?? event.accounted?.name ?? event.kernelName;
}

function describeSubject(event: PerfEvent, { type, config, config1 }: EventAttributes): string {
  const generic = genericOf(event);
  if (generic) return generic.description;
  if (type === EVENT_TYPE.breakpoint) return `Hits of a breakpoint at 0x${config1.toString(16)}`;
  const name = event.kernelName ?? `0x${config.toString(16)}`;
  if (type === EVENT_TYPE.tracepoint) return `Hits of the tracepoint ${name}`;
  const pmus = event.encodings.map(({ pmu }) => pmu);
  const where = pmus.length > 2 ? `${pmus.length} PMUs, ${pmus[0]} to ${pmus.at(-1)}` : pmus.join(' and ');
  return `The event ${name} of ${pmus.length === 1 ? 'the PMU ' : ''}${where}`;
}

function describeLimits(attributes: EventAttributes): string[] {
  const modes = Object.entries({
    user: attributes.excludeUser,
    kernel: attributes.excludeKernel,
    hypervisor: attributes.excludeHypervisor,
  }).flatMap(([mode, excluded]) => (excluded ? [] : [mode]));
  return [
    modes.length < 3 ? `in ${modes.join(' and ')} mode only` : '',
    attributes.excludeHost ? 'in guests only' : '',
    attributes.excludeGuest ? 'outside guests' : '',
    attributes.excludeIdle ? 'while not idle' : '',
  ].filter(Boolean);
}

/** One sentence, for a metric's HELP. `cache` names the cache that `cache-misses` and its like count here. */
export function describeEvent(event: PerfEvent, cache?: string): string {
  if (event.accounted) return `${event.accounted.help}.`;
  const attributes = event.encodings[0]?.attributes;
  if (!attributes) return `The event ${event.name}.`;
  const subject = describeSubject(event, attributes) + (cache ? ` in ${cache}` : '');
  return `${[subject, ...describeLimits(attributes)].join(', ')}.`;
}
