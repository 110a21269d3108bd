import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { PERF_FLAG_PID_CGROUP } from '../../engine/counting/attr.js';
import { closeGroups, type Group, openGroup } from '../../engine/counting/group.js';
import type { Errno } from '../../engine/kernel/kernel.js';
import { HostError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import type { StatEvent } from '../event.js';
import { setFilters } from '../filters.js';
import { causeOf } from '../output/sink.js';
import { kernelGroupsOf, type Member } from './kernel-groups.js';
import type { SourceRequest } from './source.js';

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
