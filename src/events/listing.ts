import type { Pmu } from '../host/pmus.js';
import type { Tracepoints } from '../host/tracepoints.js';
import { GENERIC_EVENTS, type GenericEvent } from './generic.js';
import { familyOf } from './pmu-events.js';
import { QUANTITIES } from './quantities.js';
import { tracepointNames } from './tracepoint-events.js';
import type { VendorData } from './vendor/data.js';

export interface ListedEvent {
  readonly name: string;
  readonly aliases: readonly string[];
  readonly kind: GenericEvent['kind'] | 'scheduler' | 'pmu' | 'vendor' | 'tracepoint';
  readonly description: string;
}

function entry(name: string, kind: ListedEvent['kind'], description = ''): ListedEvent {
  return { name, aliases: [], kind, description };
}

/** The instances of a device share one entry, whose name counts them all. */
function pmuEntries(pmus: readonly Pmu[]): ListedEvent[] {
  const entries = new Map<string, ListedEvent>();
  for (const pmu of pmus) {
    const family = pmus.some((other) => other.name === familyOf(pmu)) ? pmu.name : familyOf(pmu);
    for (const aliasName of pmu.aliasNames) {
      const name = `${family}/${aliasName}/`;
      const alias = entries.has(name) ? undefined : pmu.alias(aliasName);
      if (alias) entries.set(name, entry(name, 'pmu', `${alias.terms}${alias.unit && `, in ${alias.unit}`}`));
    }
  }
  return [...entries.values()];
}

export function listEvents(
  pmus: readonly Pmu[],
  tracepoints: Tracepoints | undefined,
  vendor: VendorData,
): ListedEvent[] {
  return [
    ...GENERIC_EVENTS.map(({ name, aliases, kind, description }) => ({ name, aliases, kind, description })),
    ...QUANTITIES.map(({ name, help }) => entry(name, 'scheduler', help)),
    ...pmuEntries(pmus),
    ...Array.from(vendor.events, ([name, [first]]) => entry(name, 'vendor', first?.description)),
    ...(tracepoints ? tracepointNames(tracepoints) : []).map((name) =>
      entry(name, 'tracepoint', 'Kernel tracepoint'),
    ),
  ];
}
