import type { Quantity } from '../families.js';

export const CONTENT_TYPES = {
  text: 'text/plain; version=0.0.4; charset=utf-8',
  openmetrics: 'application/openmetrics-text; version=1.0.0; charset=utf-8',
  protobuf: 'application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited',
} as const;

export type Format = keyof typeof CONTENT_TYPES;

export type TextFormat = Exclude<Format, 'protobuf'>;

export interface EncodedFamilies {
  readonly chunks: readonly Buffer[];
  readonly samples: number;
}

export function prometheusName(scope: string, { metric, kind }: Quantity): string {
  return `hwc_${scope}_${metric.name}${kind === 'counter' ? '_total' : ''}`;
}
