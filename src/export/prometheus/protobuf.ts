// Prometheus' protobuf format. It is the only one that has a counter's start without a series more.
// All of a sample but its value is encoded once for each series. protobufjs cannot do that, and takes three times as long.
import type { Series } from '../../series/scope-table.js';
import { perObject } from '../../support/memo.js';
import type { Labels } from '../../workloads/labels.js';
import type { PlainMetric } from '../exporter-stats.js';
import { type Family, labelsOf, type MetricKind, perSeries } from '../families.js';
import {
  CLASSIC_BOUNDS,
  countIn,
  exponentialBuckets,
  type Histogram,
  histogramAt,
  secondsIn,
} from '../histogram.js';
import { prometheusName } from './formats.js';
import {
  DOUBLE_BYTES,
  doubleFieldStart,
  integerField,
  messageField,
  NumberWriter,
  stringField,
  varint,
} from './wire.js';

// The field numbers of io.prometheus.client.
const FAMILY = { name: 1, help: 2, type: 3, metric: 4, unit: 5 };
const METRIC = { label: 1, gauge: 2, counter: 3, histogram: 7 };
const LABEL = { name: 1, value: 2 };
const SAMPLE = { value: 1, start: 3 };
const HISTOGRAM = {
  count: 1,
  sum: 2,
  bucket: 3,
  schema: 5,
  zeroThreshold: 6,
  zeroCount: 7,
  span: 12,
  delta: 13,
  start: 15,
};
const BUCKET = { count: 1, bound: 2 };
const SPAN = { offset: 1, length: 2 };
const TIMESTAMP = { seconds: 1, nanos: 2 };
const TYPES: Record<MetricKind, number> = { counter: 0, gauge: 1, histogram: 4 };

function startField(field: number, timeMs: number): Buffer {
  return messageField(field, [
    integerField(TIMESTAMP.seconds, Math.floor(timeMs / 1000)),
    integerField(TIMESTAMP.nanos, (timeMs % 1000) * 1e6),
  ]);
}

function labelFields(labels: Labels): Buffer[] {
  return Object.entries(labels).map(([name, value]) =>
    messageField(METRIC.label, [stringField(LABEL.name, name), stringField(LABEL.value, value)]),
  );
}

/** Each of its 55 numbers takes less than ten bytes, with its tag. */
const MOST_HISTOGRAM_BYTES = 550;

/** It has both classic and native buckets, and Prometheus takes those that it is configured for. */
function histogramSample(labels: Uint8Array, start: Uint8Array, histogram: Histogram): Buffer {
  const { zeroThreshold, zeroCount, firstExponent, counts } = exponentialBuckets(histogram);
  const writer = new NumberWriter(MOST_HISTOGRAM_BYTES);
  writer.integer(HISTOGRAM.count, countIn(histogram)).double(HISTOGRAM.sum, secondsIn(histogram));
  for (const bound of CLASSIC_BOUNDS)
    writer.message(HISTOGRAM.bucket, () =>
      writer.integer(BUCKET.count, countIn(histogram, bound)).double(BUCKET.bound, bound),
    );
  writer
    .signed(HISTOGRAM.schema, 0)
    .double(HISTOGRAM.zeroThreshold, zeroThreshold)
    .integer(HISTOGRAM.zeroCount, zeroCount)
    .message(HISTOGRAM.span, () =>
      writer.signed(SPAN.offset, firstExponent).integer(SPAN.length, counts.length),
    );
  for (const [at, count] of counts.entries()) writer.signed(HISTOGRAM.delta, count - (counts[at - 1] ?? 0));
  return messageField(FAMILY.metric, [labels, messageField(METRIC.histogram, [writer.written, start])]);
}

const histogramPartsOf = perObject(({ labels, startTimeMs }: Series) => ({
  labels: new Uint8Array(Buffer.concat(labelFields(labels))),
  start: new Uint8Array(startField(HISTOGRAM.start, startTimeMs)),
}));

/** All of a sample but the bytes of its value, which come last. */
function samplePrefix(kind: MetricKind, labels: Labels, startTimeMs?: number): Uint8Array {
  const start = startTimeMs === undefined ? [] : [startField(SAMPLE.start, startTimeMs)];
  const sample = messageField(METRIC[kind], [...start, doubleFieldStart(SAMPLE.value)], DOUBLE_BYTES);
  // Unlike a small Buffer, a copy keeps no pool of others alive.
  return new Uint8Array(messageField(FAMILY.metric, [...labelFields(labels), sample], DOUBLE_BYTES));
}

const CACHED_PREFIX = {
  gauge: perSeries((labels) => samplePrefix('gauge', labels)),
  counter: perSeries((labels, { startTimeMs }) => samplePrefix('counter', labels, startTimeMs)),
};

/** The families of a scope share their rows, and an array is several times quicker to read than a WeakMap. */
const prefixesByRow = perObject((_: readonly Series[]) => new Map<string, Uint8Array[]>());

function prefixesOf({ kind, series, byCoreType, addedMs = 0 }: Family): Uint8Array[] {
  const [known, key] = [prefixesByRow(series), `${kind} ${byCoreType} ${addedMs}`];
  const prefixes =
    known.get(key) ??
    series.map((one) =>
      addedMs > one.startTimeMs
        ? samplePrefix(kind, labelsOf(one, byCoreType), addedMs)
        : CACHED_PREFIX[kind === 'counter' ? kind : 'gauge'](one, byCoreType),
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

function headingFields({ name, help, kind, unit }: Heading): Buffer {
  return Buffer.concat([
    stringField(FAMILY.name, name),
    stringField(FAMILY.help, help),
    integerField(FAMILY.type, TYPES[kind]),
    ...(unit ? [stringField(FAMILY.unit, unit)] : []),
  ]);
}

function encodeHistograms(heading: Heading, samples: readonly Buffer[]): Buffer {
  const family = Buffer.concat([headingFields(heading), ...samples]);
  return Buffer.concat([varint(family.length), family]);
}

function histogramSamplesOf({ series, values, addedMs = 0 }: Family): Buffer[] {
  const added = startField(HISTOGRAM.start, addedMs);
  return series.flatMap((one, row) => {
    const histogram = histogramAt(values, row);
    const { labels, start } = histogramPartsOf(one);
    return histogram ? [histogramSample(labels, addedMs > one.startTimeMs ? added : start, histogram)] : [];
  });
}

/** A value of NaN has no sample. */
function encodeFamily(heading: Heading, prefixes: readonly Uint8Array[], values: Float64Array): Buffer {
  const fields = headingFields(heading);
  let length = fields.length;
  for (let row = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) length += (prefixes[row]?.length ?? 0) + DOUBLE_BYTES;
  }
  const delimiter = varint(length);
  const bytes = Buffer.concat([delimiter, fields], delimiter.length + length);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let row = 0, at = delimiter.length + fields.length; row < values.length; row++) {
    const prefix = prefixes[row];
    const value = values[row] ?? Number.NaN;
    if (!prefix || Number.isNaN(value)) continue;
    bytes.set(prefix, at);
    view.setFloat64(at + prefix.length, value, true);
    at += prefix.length + DOUBLE_BYTES;
  }
  return bytes;
}

export function familyProtobuf(family: Family): Buffer[] {
  const { scope, kind, metric, values } = family;
  const heading = { ...metric, name: prometheusName(scope, family), kind };
  return [
    kind === 'histogram'
      ? encodeHistograms(heading, histogramSamplesOf(family))
      : encodeFamily(heading, prefixesOf(family), values),
  ];
}

/** Writes the end of a scrape. The exporter's own counters start with its process. */
export function plainProtobuf(metrics: readonly PlainMetric[]): Buffer[] {
  const processStartMs = Math.floor(performance.timeOrigin);
  return metrics.map((metric) => {
    if (metric.kind === 'histogram')
      return encodeHistograms(metric, [
        histogramSample(new Uint8Array(), startField(HISTOGRAM.start, processStartMs), metric.histogram),
      ]);
    const { kind, samples } = metric;
    const startTimeMs = kind === 'counter' ? processStartMs : undefined;
    const prefixes = samples.map(({ labels }) => samplePrefix(kind, labels, startTimeMs));
    const values = Float64Array.from(samples, ({ value }) => value);
    return encodeFamily(metric, prefixes, values);
  });
}
