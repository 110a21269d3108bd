import type { Family, Quantity } from '../families.js';

export const CONTENT_TYPES = {
  text: 'text/plain; version=0.0.4; charset=utf-8',
  openmetrics: 'application/openmetrics-text; version=1.0.0; charset=utf-8',
  protobuf: 'application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited',
} as const;

export type Format = keyof typeof CONTENT_TYPES;

export type TextFormat = Exclude<Format, 'protobuf'>;

/** Each chunk is valid only until the next is asked for. */
export type FamilyEncoder = (family: Family) => Iterable<Buffer>;

/** A chunk of text has at most this many lines. */
export const BLOCK_ROWS = 1024;

export function prometheusName(scope: string, { metric, kind }: Quantity): string {
  return `hwc_${scope}_${metric.name}${kind === 'counter' ? '_total' : ''}`;
}
