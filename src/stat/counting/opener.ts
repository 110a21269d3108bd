import { closeSync, openSync } from 'node:fs';
import { constants } from 'node:os';
import { encodeGroup, PERF_FLAG_PID_CGROUP } from '../../engine/counting/attr.js';
import type { Errno } from '../../engine/kernel.js';
import { HostError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';
import type { StatEvent } from '../event.js';
import { causeOf } from '../output/sink.js';
import type { Place } from '../sample.js';
import { type KernelGroup, kernelGroupsOf } from './kernel-groups.js';
import type { SourceRequest } from './source.js';

/** One lane in one place. Without a handle, its thread ended before it could be opened. */
export interface PlacedGroup {
  readonly lane: KernelGroup;
  readonly place: number;
  readonly handle: number | undefined;
}

/** Opens groups in all the places of a request. */
export class Opener {
  readonly startsOnExec: boolean;
  private readonly cgroups = new Map<string, number>();

  constructor(private readonly request: SourceRequest) {
    this.startsOnExec = request.target.kind === 'command' && request.fromStart;
  }

  /** All or nothing. */
  open(events: readonly StatEvent[]): PlacedGroup[] | Errno {
    const { places, inherit } = this.request;
    const opened: PlacedGroup[] = [];
    for (const lane of kernelGroupsOf(events)) {
      const attrs = encodeGroup(
        lane.members.map(({ encoding }) => encoding.attributes),
        { inherit: inherit && places[0]?.cpu === -1 ? 'children' : 'none', enableOnExec: this.startsOnExec },
      );
      for (const [at, place] of places.entries()) {
        if (place.cpu >= 0 && lane.cpus && !lane.cpus.includes(place.cpu)) continue;
        const result = this.openIn(place, lane, attrs);
        if (result < 0 && -result !== constants.errno.ESRCH) {
          this.close(opened);
          return result;
        }
        opened.push({ lane, place: at, handle: result < 0 ? undefined : result });
      }
    }
    return opened;
  }

  close(lanes: readonly PlacedGroup[]): void {
    for (const { handle } of lanes) if (handle !== undefined) this.request.kernel.closeGroup(handle);
  }

  /** Counters keep their cgroup without its descriptor. */
  closeCgroups(): void {
    for (const descriptor of this.cgroups.values()) closeSync(descriptor);
    this.cgroups.clear();
  }

  private openIn({ cpu, tid }: Place, { cgroup }: KernelGroup, attrs: Uint8Array): number | Errno {
    const { kernel, cgroups } = this.request;
    if (!cgroup || !cgroups) return kernel.openGroup(attrs, tid, cpu, 0);
    let descriptor = this.cgroups.get(cgroup);
    try {
      descriptor ??= openSync(cgroups.find(cgroup).directory, 'r');
    } catch (error) {
      throw new HostError(`cannot open the cgroup ${quoted(cgroup)}: ${causeOf(error)}`);
    }
    this.cgroups.set(cgroup, descriptor);
    return kernel.openGroup(attrs, descriptor, cpu, PERF_FLAG_PID_CGROUP);
  }
}
