import { closeGroups, readGroupsSync } from '../../engine/counting/group.js';
import { addCoreKinds, addRawCounts, NOT_COUNTED, type RawCount } from '../../engine/counting/raw-count.js';
import type { StatEvent } from '../event.js';
import type { Place, Sample } from '../sample.js';
import { FallbackOpener } from './fallback.js';
import { groupsIn, type PlacedGroup, startsOnExec } from './placed-groups.js';
import type { CounterSource, SourceRequest } from './source.js';

/** A counter for each event in each place, as perf opens them. */
export class PerfSource implements CounterSource {
  readonly events: StatEvent[] = [];
  readonly places: readonly Place[];
  readonly startsOnExec: boolean;
  /** `base` is the index in `events` from which a group's members count. */
  private readonly placed: (PlacedGroup & { readonly base: number })[] = [];

  constructor(private readonly request: SourceRequest) {
    this.places = request.places;
    this.startsOnExec = startsOnExec(request);
    const opener = new FallbackOpener(request);
    try {
      for (const group of request.groups) {
        for (const { events, placed } of opener.open(group)) {
          for (const each of placed) this.placed.push({ ...each, base: this.events.length });
          this.events.push(...events);
        }
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  async setEnabled(enabled: boolean): Promise<void> {
    const { kernel } = this.request;
    for (const { handle } of groupsIn(this.placed)) kernel[enabled ? 'enableGroup' : 'disableGroup'](handle);
  }

  async read(): Promise<Sample> {
    readGroupsSync(this.request.kernel, groupsIn(this.placed));
    const sample = this.events.map(() => this.places.map((): RawCount | undefined => undefined));
    for (const { members, place, base, group } of this.placed) {
      const add = this.places[place]?.cpu === -1 ? addCoreKinds : addRawCounts;
      members.forEach(({ at }, member) => {
        if (at === undefined) return;
        const rawCounts = sample[base + at] ?? [];
        rawCounts[place] = add(rawCounts[place] ?? NOT_COUNTED, group?.rawCount(member) ?? NOT_COUNTED);
      });
    }
    return sample.map((rawCounts) => (rawCounts.some(Boolean) ? rawCounts : rawCounts.fill(NOT_COUNTED)));
  }

  /** The counters' descriptors, for a BPF program to read. */
  *descriptors(): Iterable<{ event: number; place: number; descriptor: number }> {
    for (const { members, place, base, group } of this.placed) {
      const descriptors = group ? this.request.kernel.groupDescriptors(group.handle) : [];
      for (const [member, { at }] of members.entries()) {
        if (at !== undefined) yield { event: base + at, place, descriptor: descriptors[member] ?? -1 };
      }
    }
  }

  close(): void {
    closeGroups(this.request.kernel, groupsIn(this.placed.splice(0)));
  }
}
