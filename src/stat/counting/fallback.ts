import { constants } from 'node:os';
import { closeGroups } from '../../engine/counting/group.js';
import type { Errno } from '../../engine/kernel/kernel.js';
import { isForbidden, permissionRemedy, skipReasonOf } from '../../engine/probe/diagnosis.js';
import { readPermissions } from '../../host/permissions.js';
import { HostError } from '../../support/errors.js';
import { once } from '../../support/memo.js';
import { printable, quoted } from '../../support/printable.js';
import { type StatEvent, type StatGroup, usesSlots } from '../event.js';
import { probeEvent, probeFor } from './event-status.js';
import { groupsIn, kernelGroupsOf, openInAllPlaces, type PlacedGroup } from './kernel-groups.js';
import type { SourceRequest } from './source.js';

/** A group as the kernel took it. Events that are in none of its kernel groups are not counted. */
export interface OpenedGroup {
  readonly events: readonly StatEvent[];
  readonly placed: readonly PlacedGroup[];
}

function causeOfRefusal(errno: Errno, membersBefore: number): string {
  if (-errno === constants.errno.ENOSPC) return "all of the CPU's breakpoint registers are taken";
  return membersBefore > 0 ? 'its group is too large; add :W' : 'it cannot count this target; try -a';
}

/** Opens what can be opened. Events are examined only after a failure, since closing a tracepoint is slow. */
export class FallbackOpener {
  private readonly probe = once(() => probeFor(this.request));

  constructor(private readonly request: SourceRequest) {}

  open(group: StatGroup): OpenedGroup[] {
    const given = group.events.map((event) =>
      event.encodings.length > 0 ? event : { ...event, unsupported: true },
    );
    const isWeak = group.weak && given.length > 1;
    const placed = isWeak ? undefined : this.tryOpen(given);
    if (placed && typeof placed !== 'number' && !given.some(({ unsupported }) => unsupported)) {
      return [{ events: given, placed }];
    }
    if (Array.isArray(placed)) closeGroups(this.request.kernel, groupsIn(placed));

    const events = given.map((event) => probeEvent(event, this.probe(), this.request));
    const isWhole = !events.some(({ unsupported }) => unsupported);
    const second = (isWeak ? this.fits(events) : isWhole) ? this.tryOpen(events) : undefined;
    if (Array.isArray(second)) return [{ events, placed: second }];
    if (second !== undefined) this.throwIfForbidden(second);
    if (!isWeak) return [this.refused(events)];
    const slotted = events.filter(usesSlots);
    const apart = events.filter((event) => !usesSlots(event)).map((event) => [event]);
    return (slotted.length > 0 ? [slotted, ...apart] : apart).map((part) => this.openPart(part));
  }

  private fits(events: readonly StatEvent[]): boolean {
    return kernelGroupsOf(events).every(({ members }) => {
      const encodings = members.map(({ encoding }) => encoding);
      return encodings.every(({ kind }) => kind !== 'core') || this.probe().fits(encodings);
    });
  }

  private tryOpen(events: readonly StatEvent[]): PlacedGroup[] | Errno {
    const result = openInAllPlaces(this.request, events);
    if (typeof result !== 'number' || skipReasonOf(result) !== 'descriptors') return result;
    throw new HostError(
      'there are too few file descriptors for these counters; raise the hard limit (ulimit -Hn), count less, or use --bpf-counters',
    );
  }

  private throwIfForbidden(errno: Errno): void {
    if (!isForbidden(errno)) return;
    const { target, places, paths } = this.request;
    const onCpus = places[0]?.cpu !== -1;
    const remedy = onCpus
      ? permissionRemedy(readPermissions(paths.procfs), 0)
      : 'run as root or with CAP_PERFMON';
    throw new HostError(`the kernel forbids this user to count ${printable(target.title)}; ${remedy}`);
  }

  private openPart(events: readonly StatEvent[]): OpenedGroup {
    const placed = this.tryOpen(events);
    if (typeof placed !== 'number') return { events, placed };
    this.throwIfForbidden(placed);
    return this.refused(events);
  }

  /** As in perf, the members that the kernel rejects are not supported, and the rest are not counted. */
  private refused(events: readonly StatEvent[]): OpenedGroup {
    const accepted: StatEvent[] = [];
    const marked = events.map((event) => {
      if (event.unsupported) return event;
      const placed = this.tryOpen([...accepted, event]);
      if (typeof placed !== 'number') {
        closeGroups(this.request.kernel, groupsIn(placed));
        accepted.push(event);
        return event;
      }
      const cause = causeOfRefusal(placed, accepted.length);
      this.request.sink.detail(`${printable(event.name)} is not counted: ${cause}`);
      return { ...event, unsupported: true };
    });
    const [leader] = marked;
    if (leader?.unsupported && marked.length > 1) {
      throw new HostError(
        `${quoted(leader.name)} leads a group and is not supported; leave it out, or add :W`,
      );
    }
    return { events: marked, placed: [] };
  }
}
