import { addRawCounts, type RawCount } from '../engine/counting/raw-count.js';
import type { Cpu } from '../host/topology.js';
import type { StatEvent } from './event.js';

/** A CPU or a thread that is counted. The other number is -1. */
export interface Place {
  readonly cpu: number;
  readonly tid: number;
  readonly comm: string;
}

export const cpuPlace = (cpu: number): Place => ({ cpu, tid: -1, comm: '' });

export type CpuLookup = (id: number) => Cpu;

export interface SampleAxes {
  readonly events: readonly StatEvent[];
  readonly places: readonly Place[];
}

/** The raw counts since the start of a run, as columns with a cell for each event in each place. */
export class Sample {
  readonly value: Float64Array;
  readonly enabled: Float64Array;
  readonly running: Float64Array;
  /** 0 where the event does not apply, as an uncore event on most CPUs. */
  readonly applies: Uint8Array;
  private readonly places: number;

  constructor({ events, places }: SampleAxes) {
    const cells = events.length * places.length;
    this.places = places.length;
    this.value = new Float64Array(cells);
    this.enabled = new Float64Array(cells);
    this.running = new Float64Array(cells);
    this.applies = new Uint8Array(cells);
  }

  static from(axes: SampleAxes, rawCountOf: (event: number, place: number) => RawCount | undefined): Sample {
    const sample = new Sample(axes);
    for (let event = 0; event < axes.events.length; event++)
      for (let place = 0; place < axes.places.length; place++) {
        const rawCount = rawCountOf(event, place);
        if (rawCount) sample.add(event, place, rawCount);
      }
    return sample;
  }

  cellOf(event: number, place: number): number {
    return event * this.places + place;
  }

  get(event: number, place: number): RawCount | undefined {
    const cell = this.cellOf(event, place);
    return this.applies[cell] ? this.at(cell) : undefined;
  }

  add(event: number, place: number, rawCount: RawCount, sumOf = addRawCounts): void {
    const cell = this.cellOf(event, place);
    const sum = sumOf(this.at(cell), rawCount);
    this.value[cell] = sum.value;
    this.enabled[cell] = sum.enabled;
    this.running[cell] = sum.running;
    this.applies[cell] = 1;
  }

  /** Leaves the event applying nowhere. */
  clear(event: number): void {
    for (const column of [this.value, this.enabled, this.running, this.applies])
      column.fill(0, this.cellOf(event, 0), this.cellOf(event + 1, 0));
  }

  private at(cell: number): RawCount {
    return {
      value: this.value[cell] ?? 0,
      enabled: this.enabled[cell] ?? 0,
      running: this.running[cell] ?? 0,
    };
  }
}

/** A sample, and how long after the start it was taken. */
export interface Round {
  readonly sample: Sample;
  readonly seconds: number;
}

/** Of one run, in seconds. */
export interface Times {
  readonly elapsed: number;
  /** Only when the command is what is counted. */
  readonly user?: number | undefined;
  readonly system?: number | undefined;
}
