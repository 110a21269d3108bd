import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { PERF_FLAG_PID_CGROUP } from '../../engine/counting/attr.js';
import { closeGroups, type Group, openGroup } from '../../engine/counting/group.js';
import type { Errno, Kernel } from '../../engine/kernel/kernel.js';
import { slotsFirst } from '../../engine/probe/probe.js';
import type { EventEncoding } from '../../events/event.js';
import { isSlots, needsSlots, slotsFor } from '../../events/slots.js';
import { HostError, UsageError } from '../../support/errors.js';
import { groupBy } from '../../support/group-by.js';
import { quoted } from '../../support/printable.js';
import type { StatEvent } from '../event.js';
import { causeOf } from '../output/sink.js';
import type { SourceRequest } from './source.js';

interface Member {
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

/** One kernel group on one CPU or thread. */
export interface PlacedGroup {
  readonly members: readonly Member[];
  readonly place: number;
  /** Undefined if the thread ended before the group could be opened. */
  readonly group: Group | undefined;
}

export const startsOnExec = ({ target, fromStart }: SourceRequest): boolean =>
  target.kind === 'command' && fromStart;

export const groupsIn = (placed: readonly PlacedGroup[]): Group[] =>
  placed.flatMap(({ group }) => group ?? []);

function openCgroup({ cgroups }: SourceRequest, name: string): number | undefined {
  try {
    return name && cgroups ? openSync(cgroups.find(name).directory, 'r') : undefined;
  } catch (error) {
    throw new HostError(`cannot open the cgroup ${quoted(name)}: ${causeOf(error)}`);
  }
}

/** Gives an open group's members their filters. Only the kernel knows which filters are valid. */
function setFilters(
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

/** Opens the events in all the places of a request, or in none. */
export function openInAllPlaces(request: SourceRequest, events: readonly StatEvent[]): PlacedGroup[] | Errno {
  const { kernel, places } = request;
  const inherit = request.inherit && places[0]?.cpu === -1 ? 'children' : 'none';
  const enableOnExec = startsOnExec(request);
  const placed: PlacedGroup[] = [];
  for (const { members, cgroup, cpus } of kernelGroupsOf(events)) {
    const attributes = members.map(({ encoding }) => encoding.attributes);
    const directory = openCgroup(request, cgroup);
    const flags = directory === undefined ? 0 : PERF_FLAG_PID_CGROUP;
    try {
      for (const [place, { cpu, tid }] of places.entries()) {
        if (cpu >= 0 && cpus && !cpus.includes(cpu)) continue;
        // The kernel refuses an uncore PMU for a task, but not an event that only we keep to some CPUs.
        const group =
          cpu < 0 && members[0]?.encoding.kind === 'uncore'
            ? -constants.errno.EINVAL
            : openGroup(kernel, attributes, { pid: directory ?? tid, cpu, flags, inherit, enableOnExec });
        if (typeof group === 'number' && -group !== constants.errno.ESRCH) {
          closeGroups(kernel, groupsIn(placed));
          return group;
        }
        placed.push({ members, place, group: typeof group === 'number' ? undefined : group });
        if (typeof group !== 'number') setFilters(kernel, group, members, events);
      }
    } catch (error) {
      closeGroups(kernel, groupsIn(placed));
      throw error;
    } finally {
      // Counters keep their cgroup without its descriptor.
      if (directory !== undefined) closeSync(directory);
    }
  }
  return placed;
}
