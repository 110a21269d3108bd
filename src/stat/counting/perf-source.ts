import type { StatEvent } from '../event.js';
import { addRawCounts, NOT_COUNTED, type Place, type RawCount, type Sample } from '../sample.js';
import { FallbackOpener } from './fallback.js';
import { Opener, type PlacedGroup } from './opener.js';
import type { Source, SourceRequest } from './source.js';

const HEADER_WORDS = 3;

interface Running extends PlacedGroup {
  /** The index of its group's first event. */
  readonly base: number;
  /** The last good read, which stands when a later one fails. */
  words: ArrayLike<bigint>;
}

/** A task is on one kind of core at a time, so those counters take turns within the same enabled time. */
function addTurns(a: RawCount, b: RawCount): RawCount {
  const sum = addRawCounts(a, b);
  return { ...sum, enabled: Math.max(a.enabled, b.enabled, sum.running) };
}

/** A counter for each event in each place, as perf opens them. */
export class PerfSource implements Source {
  readonly events: StatEvent[] = [];
  readonly places: readonly Place[];
  readonly startsOnExec: boolean;
  private readonly opener: Opener;
  private readonly lanes: Running[] = [];

  constructor(private readonly request: SourceRequest) {
    this.places = request.places;
    this.opener = new Opener(request);
    this.startsOnExec = this.opener.startsOnExec;
    const fallback = new FallbackOpener(request, this.opener);
    try {
      for (const group of request.groups) {
        for (const { events, lanes } of fallback.open(group)) {
          for (const lane of lanes) this.lanes.push({ ...lane, base: this.events.length, words: [] });
          this.events.push(...events);
        }
      }
    } catch (error) {
      this.close();
      throw error;
    } finally {
      this.opener.closeCgroups();
    }
  }

  async setEnabled(enabled: boolean): Promise<void> {
    const { kernel } = this.request;
    for (const { handle } of this.lanes) {
      if (handle !== undefined) kernel[enabled ? 'enableGroup' : 'disableGroup'](handle);
    }
  }

  async read(): Promise<Sample> {
    this.refresh();
    const sample = this.events.map(() => this.places.map((): RawCount | undefined => undefined));
    for (const { lane, place, base, words } of this.lanes) {
      const [enabled, running] = [Number(words[1] ?? 0), Number(words[2] ?? 0)];
      const add = this.places[place]?.cpu === -1 ? addTurns : addRawCounts;
      lane.members.forEach(({ at }, member) => {
        if (at === undefined) return;
        const rawCounts = sample[base + at] ?? [];
        const value = Number(words[HEADER_WORDS + member] ?? 0);
        rawCounts[place] = add(rawCounts[place] ?? NOT_COUNTED, { value, enabled, running });
      });
    }
    return sample.map((rawCounts) => (rawCounts.some(Boolean) ? rawCounts : rawCounts.fill(NOT_COUNTED)));
  }

  /** For a BPF program to read. */
  *descriptors(): Iterable<{ event: number; place: number; descriptor: number }> {
    for (const { lane, place, base, handle } of this.lanes) {
      const descriptors = handle === undefined ? [] : this.request.kernel.groupDescriptors(handle);
      for (const [member, { at }] of lane.members.entries()) {
        if (at !== undefined) yield { event: base + at, place, descriptor: descriptors[member] ?? -1 };
      }
    }
  }

  close(): void {
    this.opener.close(this.lanes.splice(0));
  }

  private refresh(): void {
    const open = this.lanes.filter(({ handle }) => handle !== undefined);
    const { words, errors } = this.request.kernel.readGroupsSync(
      Int32Array.from(open, ({ handle = -1 }) => handle),
    );
    let start = 0;
    open.forEach((running, at) => {
      const end = start + HEADER_WORDS + running.lane.members.length;
      if (errors[at] === 0) running.words = words.subarray(start, end);
      start = end;
    });
  }
}
