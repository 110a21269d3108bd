import { slotsFirst } from '../../engine/probe/probe.js';
import type { EventEncoding } from '../../events/event.js';
import { isSlots, needsSlots, slotsFor } from '../../events/slots.js';
import { groupBy } from '../../support/group-by.js';
import type { StatEvent } from '../event.js';

export interface Member {
  /** Its event's place in the group; undefined for a leader that only the kernel asked for. */
  readonly at: number | undefined;
  readonly encoding: EventEncoding;
}

/** What the kernel takes as one group. */
export interface KernelGroup {
  readonly members: readonly Member[];
  readonly cgroup: string;
  readonly cpus: readonly number[] | undefined;
}

function ledBySlots(members: readonly Member[]): Member[] {
  const fraction = members.find(({ encoding }) => needsSlots(encoding));
  const isLed = members.some(({ encoding }) => isSlots(encoding));
  const added = fraction && !isLed ? [{ at: undefined, encoding: slotsFor(fraction.encoding) }] : [];
  return slotsFirst([...added, ...members], ({ encoding }) => encoding);
}

/** A kernel group has one cgroup and one hardware PMU. Software events join it if it serves every CPU. */
export function kernelGroupsOf(events: readonly StatEvent[]): KernelGroup[] {
  const members = events.flatMap(({ encodings, cgroup = '', tool, unsupported }, at) =>
    tool || unsupported ? [] : encodings.map((encoding) => ({ at, encoding, cgroup })),
  );
  const groups = groupBy(
    members,
    ({ encoding, cgroup }) => `${encoding.cpus ? encoding.pmu : ''}\0${cgroup}`,
  );
  return [...groups.values()].map((own) => ({
    members: ledBySlots(own),
    cgroup: own[0]?.cgroup ?? '',
    cpus: own[0]?.encoding.cpus,
  }));
}
