import type { EventAttributes, PerfEvent } from './event.js';

export function withAttributes(event: PerfEvent, changes: Partial<EventAttributes>): PerfEvent {
  const encodings = event.encodings.map((each) => ({
    ...each,
    attributes: { ...each.attributes, ...changes },
  }));
  return { ...event, encodings };
}

/** The event in one mode only, as `:u` or `:k` would have it, unless its own modifiers chose the modes. */
export function withModes(event: PerfEvent, mode: 'user' | 'kernel'): PerfEvent {
  if (event.modesChosen) return event;
  return withAttributes(event, {
    excludeUser: mode !== 'user',
    excludeKernel: mode !== 'kernel',
    excludeHypervisor: true,
  });
}

/** The event as `:H` would have it, unless its own modifiers chose. Only a core PMU tells guests apart. */
export function withoutGuests(event: PerfEvent): PerfEvent {
  if (event.guestsChosen || event.encodings[0]?.kind !== 'core') return event;
  return withAttributes(event, { excludeGuest: true });
}
