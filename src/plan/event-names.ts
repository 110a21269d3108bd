import type { PerfEvent } from '../events/event.js';
import { findGenericEvent } from '../events/generic.js';
import { canonicalName } from '../events/identity.js';
import { snakeCase } from './metric-names.js';

/** A word for each modifier that changes what is counted, so that `cycles:u` is never taken for `cycles`. */
function modifierWords({ encodings: [first], modesChosen }: PerfEvent): string[] {
  if (first === undefined) return [];
  const { attributes } = first;
  const words = {
    u: modesChosen && !attributes.excludeUser,
    k: modesChosen && !attributes.excludeKernel,
    hv: modesChosen && !attributes.excludeHypervisor,
    nonidle: attributes.excludeIdle,
    guest: attributes.excludeHost,
    host: attributes.excludeGuest,
    precise: attributes.preciseIp > 0,
    pinned: attributes.pinned,
    exclusive: attributes.exclusive,
  };
  return Object.entries(words).flatMap(([word, applies]) => (applies ? word : []));
}

/** The PMU that the user named, which tells `cpu_core/cycles/` from `cpu_atom/cycles/`. */
function pmuNamed({ name, kernelName }: PerfEvent): string {
  const head = /^([^/:]+)\//.exec(name)?.[1] ?? '';
  return head === 'software' || head === kernelName || findGenericEvent(head) ? '' : head;
}

/** The metric name that the kernel's name for the event gives; undefined for a bare code. */
export function kernelMetricName(event: PerfEvent): string | undefined {
  const name = canonicalName(event);
  return name && snakeCase([pmuNamed(event), name, ...modifierWords(event)].join(' '));
}

/** Names a bare code that has no alias either: `r1a8`, `cpu_event_0x3c`. */
export function spelledMetricName(event: PerfEvent): string {
  return snakeCase([event.name.replace(/[:/][A-Za-z]*$/, ''), ...modifierWords(event)].join(' '));
}
