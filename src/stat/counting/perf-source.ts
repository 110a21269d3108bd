import { closeGroups, type Group, readGroupsSync } from '../../engine/counting/group.js';
import { addCoreKinds, addRawCounts, NOT_COUNTED } from '../../engine/counting/raw-count.js';
import type { StatEvent } from '../event.js';
import { type Place, Sample } from '../sample.js';
import { FallbackOpener, type OpenedGroup } from './fallback.js';
import { startsOnExec } from './kernel-groups.js';
import type { CounterSource, SourceRequest } from './source.js';

/** One event in one place. An event that several PMUs have takes one on each. */
interface PlacedCounter {
  readonly event: number;
  readonly place: number;
  /** Undefined if it could not be opened, so that it shows as not counted. */
  readonly group: Group | undefined;
  readonly member: number;
}

/** A counter for each event in each place, as perf opens them. */
export class PerfSource implements CounterSource {
  readonly events: StatEvent[] = [];
  readonly places: readonly Place[];
  readonly startsOnExec: boolean;
  private readonly groups: Group[] = [];
  private readonly counters: PlacedCounter[] = [];

  constructor(private readonly request: SourceRequest) {
    this.places = request.places;
    this.startsOnExec = startsOnExec(request);
    const opener = new FallbackOpener(request);
    try {
      for (const group of request.groups) for (const opened of opener.open(group)) this.adopt(opened);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  async setEnabled(enabled: boolean): Promise<void> {
    for (const { handle } of this.groups)
      this.request.kernel[enabled ? 'enableGroup' : 'disableGroup'](handle);
  }

  async read(): Promise<Sample> {
    readGroupsSync(this.request.kernel, this.groups);
    const sample = new Sample(this);
    const sumOf = this.places[0]?.cpu === -1 ? addCoreKinds : addRawCounts;
    for (const { event, place, group, member } of this.counters) {
      if (group) sample.add(event, place, group.rawCount(member), sumOf);
      else sample.add(event, place, NOT_COUNTED);
    }
    return sample;
  }

  /** The counters' descriptors, for a BPF program to read. */
  descriptors(): { event: number; place: number; descriptor: number }[] {
    return this.counters.flatMap(({ event, place, group, member }) =>
      group
        ? { event, place, descriptor: this.request.kernel.groupDescriptors(group.handle)[member] ?? -1 }
        : [],
    );
  }

  close(): void {
    closeGroups(this.request.kernel, this.groups.splice(0));
  }

  private adopt({ events, placed }: OpenedGroup): void {
    for (const { members, place, group } of placed) {
      if (group) this.groups.push(group);
      for (const [member, { at }] of members.entries())
        if (at !== undefined) this.counters.push({ event: this.events.length + at, place, group, member });
    }
    for (const [index, event] of events.entries()) {
      const hasCounter = placed.some(({ members }) => members.some(({ at }) => at === index));
      for (const place of hasCounter ? [] : this.places.keys())
        this.counters.push({ event: this.events.length, place, group: undefined, member: 0 });
      this.events.push(event);
    }
  }
}
