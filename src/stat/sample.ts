import { NOT_COUNTED, type RawCount } from '../engine/counting/raw-count.js';
import type { Cpu } from '../host/topology.js';
import type { StatEvent } from './event.js';

/** A CPU or a thread that is counted. The other number is -1. */
export interface Place {
  readonly cpu: number;
  readonly tid: number;
  readonly comm: string;
}

/** Raw counts by event, then by place. A count is undefined where the event does not apply. */
export type Sample = readonly (readonly (RawCount | undefined)[])[];

/** What the two indices of a sample stand for. */
export interface SampleAxes {
  readonly events: readonly StatEvent[];
  readonly places: readonly Place[];
}

export type CpuLookup = (id: number) => Cpu;

export const cpuPlace = (cpu: number): Place => ({ cpu, tid: -1, comm: '' });

export function sampleSince(earlier: Sample, later: Sample): Sample {
  return later.map((rawCounts, event) =>
    rawCounts.map((now, place) => {
      const before = earlier[event]?.[place] ?? NOT_COUNTED;
      return (
        now && {
          value: Math.max(0, now.value - before.value),
          enabled: Math.max(0, now.enabled - before.enabled),
          running: Math.max(0, now.running - before.running),
        }
      );
    }),
  );
}
