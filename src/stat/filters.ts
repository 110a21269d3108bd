import type { Group } from '../engine/counting/group.js';
import type { Kernel } from '../engine/kernel/kernel.js';
import { EVENT_TYPE } from '../events/generic.js';
import { UsageError } from '../support/errors.js';
import { quoted } from '../support/printable.js';
import type { Member } from './counting/kernel-groups.js';
import type { StatEvent } from './event.js';

/** An event that already has a filter must pass both. */
export function withFilter(event: StatEvent, filter: string): StatEvent {
  if (event.encodings[0]?.attributes.type !== EVENT_TYPE.tracepoint) {
    throw new UsageError(`--filter is for tracepoints; give ${quoted(event.name)} an -e of its own`);
  }
  return { ...event, filter: event.filter === undefined ? filter : `(${event.filter}) && (${filter})` };
}

/** Gives an open group's members their filters. Only the kernel knows which filters are valid. */
export function setFilters(
  kernel: Kernel,
  { handle }: Group,
  members: readonly Member[],
  events: readonly StatEvent[],
): void {
  for (const [member, { at = -1 }] of members.entries()) {
    const { filter, name = '', kernelName = name } = events[at] ?? {};
    if (filter === undefined || kernel.setFilter(handle, member, filter) === 0) continue;
    const format = `events/${kernelName.replace(':', '/')}/format`;
    throw new UsageError(
      `the kernel rejects the filter ${quoted(filter)} of ${quoted(name)}; tracefs lists its fields in ${quoted(format)}`,
    );
  }
}
