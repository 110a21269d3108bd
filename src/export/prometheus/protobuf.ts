// Prometheus' protobuf format. It is the only one that has a counter's start without a series more.
// All of a sample but its value is encoded once for each series. protobufjs cannot do that, and takes three times as long.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Series } from '../../series/scope-table.js';
import { perObject } from '../../support/memo.js';
import type { Labels } from '../../workloads/labels.js';
import { type Family, labelsOf, type MetricKind, perSeries } from '../families.js';
import type { PlainMetric } from '../own-metrics.js';
import { ChunkWriter, lengthOf, type Packed, pack } from './chunk-writer.js';
import { type EncodedFamilies, prometheusName } from './formats.js';
import { DOUBLE_BYTES, doubleFieldStart, integerField, messageField, stringField, varint } from './wire.js';

// The field numbers of io.prometheus.client.
const FAMILY = { name: 1, help: 2, type: 3, metric: 4, unit: 5 };
const METRIC = { label: 1, gauge: 2, counter: 3 };
const LABEL = { name: 1, value: 2 };
const SAMPLE = { value: 1, start: 3 };
const TIMESTAMP = { seconds: 1, nanos: 2 };
const TYPES: Record<MetricKind, number> = { counter: 0, gauge: 1 };

function startField(timeMs: number): Buffer {
  return messageField(SAMPLE.start, [
    integerField(TIMESTAMP.seconds, Math.floor(timeMs / 1000)),
    integerField(TIMESTAMP.nanos, (timeMs % 1000) * 1e6),
  ]);
}

/** All of a sample but the bytes of its value, which come last. */
function samplePrefix(kind: MetricKind, labels: Labels, startTimeMs?: number): Packed {
  const pairs = Object.entries(labels).map(([name, value]) =>
    messageField(METRIC.label, [stringField(LABEL.name, name), stringField(LABEL.value, value)]),
  );
  const start = startTimeMs === undefined ? [] : [startField(startTimeMs)];
  const sample = messageField(METRIC[kind], [...start, doubleFieldStart(SAMPLE.value)], DOUBLE_BYTES);
  return pack(messageField(FAMILY.metric, [...pairs, sample], DOUBLE_BYTES));
}

const CACHED_PREFIX = {
  gauge: perSeries((labels) => samplePrefix('gauge', labels)),
  counter: perSeries((labels, { startTimeMs }) => samplePrefix('counter', labels, startTimeMs)),
};

/** The families of a scope share their rows, and an array is several times quicker to read than a WeakMap. */
const prefixesByRow = perObject((_: readonly Series[]) => new Map<string, Packed[]>());

function prefixesOf({ kind, series, byCoreType, addedMs = 0 }: Family): Packed[] {
  const [known, key] = [prefixesByRow(series), `${kind} ${byCoreType} ${addedMs}`];
  const prefixes =
    known.get(key) ??
    series.map((one) =>
      addedMs > one.startTimeMs
        ? samplePrefix(kind, labelsOf(one, byCoreType), addedMs)
        : CACHED_PREFIX[kind](one, byCoreType),
    );
  known.set(key, prefixes);
  return prefixes;
}

interface Heading {
  readonly name: string;
  readonly help: string;
  readonly kind: MetricKind;
  readonly unit?: string;
}

/** A value of NaN has no sample. */
function writeFamily(
  writer: ChunkWriter,
  heading: Heading,
  prefixes: readonly Packed[],
  values: Float64Array,
): void {
  const { name, help, kind, unit } = heading;
  const fields = Buffer.concat([
    stringField(FAMILY.name, name),
    stringField(FAMILY.help, help),
    integerField(FAMILY.type, TYPES[kind]),
    ...(unit ? [stringField(FAMILY.unit, unit)] : []),
  ]);
  let length = fields.length;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) length += lengthOf(prefixes[row] ?? []) + DOUBLE_BYTES;
  }
  writer.bytes(Buffer.concat([varint(length), fields]));
  for (let row = 0; row < values.length; row++) {
    const value = values[row] ?? Number.NaN;
    if (!Number.isNaN(value)) writer.binarySample(prefixes[row] ?? [], value);
  }
}

/** Gives the event loop a turn after each family, so that a large scrape holds up nothing else. */
export async function familyProtobuf(families: Iterable<Family>): Promise<EncodedFamilies> {
  const writer = new ChunkWriter();
  let samples = 0;
  for (const family of families) {
    const { scope, kind, metric, values } = family;
    writeFamily(writer, { ...metric, name: prometheusName(scope, family), kind }, prefixesOf(family), values);
    samples += family.samples;
    await nextTurn();
  }
  return { chunks: writer.finish(), samples };
}

/** Writes the end of a scrape. The exporter's own counters start with its process. */
export function plainProtobuf(metrics: readonly PlainMetric[]): Buffer[] {
  const writer = new ChunkWriter();
  for (const metric of metrics) {
    const { kind, samples } = metric;
    const startTimeMs = kind === 'counter' ? Math.floor(performance.timeOrigin) : undefined;
    const prefixes = samples.map(({ labels }) => samplePrefix(kind, labels, startTimeMs));
    const values = Float64Array.from(samples, ({ value }) => value);
    writeFamily(writer, metric, prefixes, values);
  }
  return writer.finish();
}
