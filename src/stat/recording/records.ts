import { ATTR_OFFSETS, DUMMY_EVENT, encodeGroup } from '../../engine/counting/attr.js';
import type { Cpu } from '../../host/topology.js';
import { HostError } from '../../support/errors.js';
import type { AggregationKind } from '../aggregation.js';
import type { StatEvent } from '../event.js';
import type { Sample, SampleAxes } from '../sample.js';
import { type Bytes, f64, join, padded, u16, u32, u64 } from './bytes.js';
import {
  AGGREGATIONS,
  COMM_BYTES,
  CONFIG,
  CPU_MAP,
  RECORD,
  RECORD_HEADER_BYTES,
  STORED_ATTR_BYTES,
  UPDATE,
} from './format.js';

const LARGEST_RECORD = 0xffff;
const SAMPLE_IDENTIFIER = 1n << 16n;
const READ_BOTH_TIMES = 3n;

export interface RecordedSettings {
  readonly aggregation: AggregationKind;
  readonly interval: number | undefined;
  readonly scaled: boolean;
}

/** One id stands for an event in all its places. */
export const idOf = (event: number): number => event + 1;

export function recordOf(type: number, ...parts: Bytes[]): Buffer {
  const body = padded(join(...parts), 8);
  const size = RECORD_HEADER_BYTES + body.length;
  if (size > LARGEST_RECORD)
    throw new HostError('perf.data cannot hold this many threads; record fewer, or CPUs');
  return join(u32(type), u16(0, size), body);
}

/** A stream has no feature that marks it as counts, so `perf script` takes any sample type for one of samples. */
export function attrOf({ encodings }: StatEvent, form: 'file' | 'stream' = 'file'): Buffer {
  const [first] = encodings;
  // A report finds an event's ratio by its generic code.
  const attributes = first ? { ...first.attributes, ...first.genericCode } : DUMMY_EVENT;
  const attr = Buffer.from(encodeGroup([attributes])).subarray(0, STORED_ATTR_BYTES);
  attr.writeUInt32LE(STORED_ATTR_BYTES, ATTR_OFFSETS.size);
  attr.writeBigUInt64LE(form === 'file' ? SAMPLE_IDENTIFIER : 0n, ATTR_OFFSETS.sample_type);
  attr.writeBigUInt64LE(READ_BOTH_TIMES, ATTR_OFFSETS.read_format);
  return attr;
}

function updateOf(kind: number, event: number, value: Buffer): Buffer {
  return recordOf(RECORD.update, u64(kind, idOf(event)), value);
}

function updatesOf({ name, unit, scale, cgroup }: StatEvent, event: number): Buffer[] {
  const text = (value: string): Buffer => Buffer.from(`${value}\0`);
  return [
    updateOf(UPDATE.name, event, text(name)),
    ...(unit ? [updateOf(UPDATE.unit, event, text(unit))] : []),
    ...(scale === 1 ? [] : [updateOf(UPDATE.scale, event, f64(scale))]),
    ...(cgroup ? [updateOf(UPDATE.cgroup, event, text(cgroup))] : []),
  ];
}

/** All that comes before the first counts. */
export function preambleOf(
  { events, places }: SampleAxes,
  settings: RecordedSettings,
  cpus: readonly Cpu[],
): Buffer {
  const onCpus = places[0]?.cpu !== -1;
  const threads = onCpus ? [{ tid: -1, comm: '' }] : places;
  const counted = onCpus ? places.map(({ cpu }) => cpu) : [-1];
  const commOf = (comm: string): Buffer =>
    Buffer.concat([Buffer.from(comm).subarray(0, COMM_BYTES - 1)], COMM_BYTES);
  const aggregation = AGGREGATIONS.includes(settings.aggregation) ? settings.aggregation : 'global';
  const config = [
    u64(CONFIG.aggregation, AGGREGATIONS.indexOf(aggregation)),
    u64(CONFIG.interval, settings.interval ?? 0),
    u64(CONFIG.scale, Number(settings.scaled)),
  ];
  const clusters = updateOf(UPDATE.clusters, 0, u16(...cpus.map(({ cluster }) => cluster)));
  return join(
    events.flatMap(updatesOf),
    events.length > 0 ? [clusters] : [],
    recordOf(
      RECORD.threadMap,
      u64(threads.length),
      threads.flatMap(({ tid, comm }) => [u64(tid), commOf(comm)]),
    ),
    recordOf(RECORD.cpuMap, u16(CPU_MAP.list, counted.length, ...counted)),
    recordOf(RECORD.config, u64(config.length), config),
  );
}

/** An event that is not supported has no readings, which is how perf tells. */
export function roundOf(
  { events, places }: SampleAxes,
  sample: Sample,
  kind: number,
  seconds: number,
): Buffer {
  const rawCounts = events.flatMap(({ unsupported }, event) =>
    places.flatMap(({ cpu }, place) => {
      const rawCount = sample.get(event, place);
      if (!rawCount || unsupported) return [];
      const counts = u64(rawCount.value, rawCount.enabled, rawCount.running);
      return recordOf(RECORD.stat, u64(idOf(event)), u32(cpu, cpu < 0 ? place : 0), counts);
    }),
  );
  return join(rawCounts, recordOf(RECORD.round, u64(kind, seconds * 1e9)));
}
