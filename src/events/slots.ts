// From Ice Lake on, Intel's topdown-* events are fractions of `slots`, and open only in a group that it leads.
import type { EventEncoding, PerfEvent } from './event.js';
import { EVENT_TYPE } from './generic.js';

const SLOTS = 0x400n;
const FIRST_FRACTION = 0x8000n;
const LAST_FRACTION = 0x8700n;

// The PMU that has them, `cpu` or `cpu_core`, always has the raw type.
const isIntelRaw = ({ pmu, attributes }: EventEncoding): boolean =>
  attributes.type === EVENT_TYPE.raw && (pmu === 'cpu' || pmu === 'cpu_core');

export function isSlots(encoding: EventEncoding): boolean {
  return isIntelRaw(encoding) && encoding.attributes.config === SLOTS;
}

export function needsSlots(encoding: EventEncoding): boolean {
  const { config } = encoding.attributes;
  return (
    isIntelRaw(encoding) && config % 0x100n === 0n && config >= FIRST_FRACTION && config <= LAST_FRACTION
  );
}

/** The leader's modes are what the hardware counts in, so a member's must be the same. */
export function leads(leader: EventEncoding, member: EventEncoding): boolean {
  const modes = ['excludeUser', 'excludeKernel', 'excludeHost', 'excludeGuest'] as const;
  return (
    isSlots(leader) &&
    needsSlots(member) &&
    modes.every((mode) => leader.attributes[mode] === member.attributes[mode])
  );
}

export function slotsFor(member: EventEncoding): EventEncoding {
  return { ...member, attributes: { ...member.attributes, config: SLOTS } };
}

/** The `slots` events that these need and lack. */
export function missingSlots(events: readonly PerfEvent[]): PerfEvent[] {
  const present = events.flatMap(({ encodings }) => encodings);
  return events.flatMap((event) =>
    event.encodings.filter(needsSlots).flatMap((member) => {
      if (present.some((leader) => leads(leader, member))) return [];
      const slots = slotsFor(member);
      present.push(slots);
      return { ...event, name: 'slots', label: undefined, kernelName: 'slots', encodings: [slots] };
    }),
  );
}
