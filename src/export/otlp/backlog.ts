import type { Snapshot } from '../../sampler/snapshot.js';
import type { Series } from '../../series/scope-table.js';
import { quantitiesOf } from '../families.js';
import type { Column } from './columns.js';
import { attributesFor, type Moment, momentAt, type SumPoint, startOf, Track } from './points.js';
import type { Temporality } from './settings.js';

export type Heading = Pick<Column, 'name' | 'help' | 'scope' | 'key'>;

interface Counter {
  heading: Heading;
  /** Its totals started no earlier: a reload can add an event to series that are older. */
  readonly since: Moment;
  readonly tracks: Map<Series, Track>;
}

/** About 15 MB, and the last points of 5,000 processes with the default events. */
export const MOST_LEFTOVERS = 50_000;

/** Every counter's totals, kept until the collector has them, even when their series has ended. */
export class Backlog {
  readonly #counters = new Map<string, Counter>();
  /** Tracks whose series is gone before its last total was delivered, the oldest first. */
  readonly #leftovers = new Map<Track, Heading>();
  /** When each counter of the plan joined it. */
  #plannedMs: Map<string, number> | undefined;
  #previousMs = 0;

  /** Before the columns of a snapshot are recorded. */
  open(snapshot: Snapshot): void {
    const before = this.#plannedMs;
    const keys = quantitiesOf(snapshot.plan).map(({ key }) => key);
    this.#plannedMs = new Map(keys.map((key) => [key, before?.get(key) ?? this.#previousMs]));
    const live = new Set(snapshot.tables.flatMap(({ series }) => series));
    for (const [id, { heading, tracks }] of this.#counters) {
      if (heading.scope === undefined) continue;
      const isPlanned = this.#plannedMs.has(heading.key);
      for (const [series, track] of tracks) {
        if (isPlanned && live.has(series)) continue;
        tracks.delete(series);
        this.#leave(track, heading);
      }
      if (tracks.size === 0) this.#counters.delete(id);
    }
    this.#previousMs = snapshot.timeMs;
  }

  /** A cell that has no sample leaves its track as it is, for the next read to carry on. */
  record({ name, help, scope, key, series, values, byCoreType }: Column, now: Moment): void {
    const id = `${scope} ${key}`;
    const heading = { name, help, scope, key };
    const counter = this.#counters.get(id) ?? {
      heading,
      since: momentAt(this.#plannedMs?.get(key) ?? 0),
      tracks: new Map<Series, Track>(),
    };
    this.#counters.set(id, counter);
    counter.heading = heading;
    series.forEach((one, row) => {
      const total = values[row] ?? Number.NaN;
      if (Number.isNaN(total)) return;
      let track = counter.tracks.get(one);
      if (!track || total < track.total) {
        // A total falls only if it has started again from zero.
        if (track) this.#leave(track, heading);
        const start = track?.at ?? (counter.since.ms > one.startTimeMs ? counter.since : startOf(one));
        track = new Track(attributesFor(one, byCoreType), start);
        counter.tracks.set(one, track);
      }
      track.total = total;
      track.at = now;
    });
  }

  /** Forgets leftovers that have been delivered, then the oldest beyond the limit. Returns how many of those. */
  trim(limit = MOST_LEFTOVERS): number {
    for (const track of this.#leftovers.keys()) if (track.isDelivered) this.#leftovers.delete(track);
    const excess = Math.max(0, this.#leftovers.size - limit);
    for (const track of this.#leftovers.keys()) {
      if (this.#leftovers.size <= limit) break;
      this.#leftovers.delete(track);
    }
    return excess;
  }

  /** The leftovers come first, because a series with the same labels may have followed. */
  *points(now: Moment, temporality: Temporality): Generator<[Heading, SumPoint[]]> {
    const left = new Map<string, [Heading, SumPoint[]]>();
    for (const [track, heading] of this.#leftovers) {
      const entry = left.get(heading.name) ?? [heading, []];
      const point = track.point(temporality);
      if (point) entry[1].push(point);
      left.set(heading.name, entry);
    }
    yield* left.values();
    for (const { heading, tracks } of this.#counters.values()) {
      const due = [...tracks.values()].filter((track) => track.at === now || !track.isDelivered);
      yield [heading, due.flatMap((track) => track.point(temporality) ?? [])];
    }
  }

  #leave(track: Track, heading: Heading): void {
    if (!track.isDelivered) this.#leftovers.set(track, heading);
  }
}
