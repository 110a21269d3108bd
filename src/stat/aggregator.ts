import { addRawCounts, NOT_COUNTED } from '../engine/counting/raw-count.js';
import { scaleLikePerf } from '../engine/counting/scaling.js';
import { type Aggregation, type Bucket, bucketsOf, isCpuSet, percoreBuckets } from './aggregation.js';
import type { StatEvent } from './event.js';
import type { CpuLookup, Sample, SampleAxes } from './sample.js';

/** One event in one bucket. */
export interface Count {
  readonly event: StatEvent;
  /** The event's place in the list. */
  readonly index: number;
  readonly bucket: Bucket;
  /** How many of the bucket's CPUs count the event. */
  readonly cpus: number;
  /** Scaled for multiplexing, but not to the event's unit. Undefined if it was not counted. */
  readonly value: number | undefined;
  readonly enabled: number;
  readonly running: number;
  /** Of repeated runs: the standard error, as a percentage of the mean. */
  readonly noise?: number;
}

/** Adds up a sample's CPUs or threads into the buckets of an aggregation, and scales them. */
export class Aggregator {
  private readonly buckets: readonly Bucket[];
  private readonly percore: readonly Bucket[];

  constructor(
    private readonly axes: SampleAxes,
    private readonly aggregation: Aggregation,
    cpuOf: CpuLookup,
    private readonly scaled: boolean,
  ) {
    this.buckets = bucketsOf(aggregation, axes.places, cpuOf);
    const hasPercore = aggregation.kind === 'cpu' && axes.events.some(({ percore }) => percore);
    this.percore = hasPercore ? percoreBuckets(aggregation, axes.places, cpuOf) : this.buckets;
  }

  /** In the order of perf's lines: CPUs and threads within an event, but events within a set of CPUs. */
  counts(sample: Sample): Count[] {
    const { events } = this.axes;
    if (isCpuSet(this.aggregation.kind)) {
      return this.buckets.flatMap((bucket) =>
        events.flatMap((event, at) => this.count(sample, event, at, bucket)),
      );
    }
    return events.flatMap((event, at) => {
      const counts = this.bucketsFor(event).flatMap((bucket) => this.count(sample, event, at, bucket));
      return this.aggregation.kind === 'thread'
        ? counts.sort((a, b) => (b.value ?? 0) - (a.value ?? 0))
        : counts;
    });
  }

  private bucketsFor({ percore, port }: StatEvent): readonly Bucket[] {
    if (port !== undefined) return this.buckets.map((bucket) => ({ ...bucket, name: port }));
    return percore ? this.percore : this.buckets;
  }

  private count(sample: Sample, event: StatEvent, index: number, bucket: Bucket): Count[] {
    const rawCounts = bucket.places.flatMap(
      (place) => (event.unsupported ? NOT_COUNTED : sample[index]?.[place]) ?? [],
    );
    const isElsewhere =
      bucket.kind !== 'global' && (!isCpuSet(bucket.kind) || event.encodings[0]?.kind === 'core');
    if (rawCounts.length === 0 && isElsewhere) return [];
    const total = rawCounts.reduce(addRawCounts, NOT_COUNTED);
    const { enabled, running } = total;
    const isCounted = enabled > 0 && running > 0;
    const value = !isCounted ? undefined : this.scaled ? scaleLikePerf(rawCounts) : total.value;
    return [{ event, index, bucket, cpus: rawCounts.length, value, enabled, running }];
  }
}
