import type { Series } from '../../series/scope-table.js';
import type { PlannedMeasure } from './measures.js';
import type { ScopeWindow } from './scope-window.js';

/** A newcomer must be this much busier than the target whose history it ends. */
const MARGIN = 1.5;
/** More CPUs than any target uses, so that one that someone looks at is the last to lose its history. */
const WATCHED_DEMAND = 1e4;

interface Track {
  /** A ring: `values[slot * measures + measure]`. */
  readonly values: Float32Array;
  /** The CPUs that it ran on or waited for, lately. */
  demand: number;
}

interface Newcomer {
  readonly row: number;
  readonly series: Series;
  readonly demand: number;
}

/** The recent values of a scope's busiest series. */
export class ScopeHistory {
  readonly tracks = new Map<Series, Track>();
  private readonly watched = new Set<Series>();

  constructor(
    readonly measures: readonly PlannedMeasure[],
    private readonly slots: number,
    /** How much of a track's demand is left after a window. */
    private readonly decay: number,
    private readonly waitTime: number | undefined,
  ) {}

  get trackBytes(): number {
    return this.slots * this.measures.length * Float32Array.BYTES_PER_ELEMENT;
  }

  /** Gives a series a history from the next window on, however idle it is. */
  watch(series: Series): void {
    this.watched.add(series);
  }

  record(window: ScopeWindow, slot: number, maxTracks: number): void {
    const { tracks, measures, decay, watched } = this;
    const { series, ended } = window.table;
    const absent = new Map(tracks);
    const least = Math.min(...Array.from(tracks.values(), ({ demand }) => demand));
    const needed = tracks.size < maxTracks ? -1 : least * MARGIN;
    const newcomers: Newcomer[] = [];
    for (let row = 0; row < series.length; row++) {
      const each = series[row];
      if (!each || ended[row]) continue;
      const demand = watched.has(each) ? WATCHED_DEMAND : this.demandOf(window, row);
      const track = tracks.get(each);
      if (track) {
        absent.delete(each);
        track.demand = track.demand * decay + demand * (1 - decay);
        this.write(track, window, row, slot);
      } else if (demand > needed) newcomers.push({ row, series: each, demand });
    }
    // One that has ended keeps its history until another needs the room.
    for (const [each, track] of absent) {
      track.values.fill(Number.NaN, slot * measures.length, (slot + 1) * measures.length);
      track.demand = watched.has(each) ? WATCHED_DEMAND : 0;
    }
    watched.clear();
    if (newcomers.length > 0 || tracks.size > maxTracks) this.admit(newcomers, window, slot, maxTracks);
  }

  private admit(newcomers: Newcomer[], window: ScopeWindow, slot: number, maxTracks: number): void {
    const { tracks } = this;
    const ranked = [...tracks].sort(([, a], [, b]) => b.demand - a.demand);
    for (const [surplus] of ranked.splice(maxTracks)) tracks.delete(surplus);
    for (const { row, series, demand } of newcomers.sort((a, b) => b.demand - a.demand)) {
      const isFull = tracks.size >= maxTracks;
      const [oldSeries, old] = (isFull && ranked.pop()) || [];
      if (isFull && !(old && demand > old.demand * MARGIN)) return;
      if (oldSeries) tracks.delete(oldSeries);
      const values = old?.values ?? new Float32Array(this.slots * this.measures.length);
      const track = { values: values.fill(Number.NaN), demand };
      tracks.set(series, track);
      this.write(track, window, row, slot);
    }
  }

  /** Waiting counts too, since a target that is kept from running is the one to look at. */
  private demandOf(window: ScopeWindow, row: number): number {
    const [usage] = this.measures;
    const running = (usage && window.value(row, usage)) || 0;
    return running + ((this.waitTime !== undefined && window.rate(row, this.waitTime)) || 0);
  }

  private write({ values }: Track, window: ScopeWindow, row: number, slot: number): void {
    let at = slot * this.measures.length;
    for (const measure of this.measures) values[at++] = window.value(row, measure);
  }
}
