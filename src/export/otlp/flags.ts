import { UsageError } from '../../support/errors.js';
import { duration, oneOf } from '../../support/parsers.js';
import { optional, single } from '../../support/setting.js';
import {
  ATTRIBUTE_NAMINGS,
  COMPRESSIONS,
  OTLP_PROTOCOLS,
  POD_ATTRIBUTE_PLACES,
  TEMPORALITIES,
} from './settings.js';

export const LONGEST_TIMEOUT = '1h';

/** The message leaves the text out, because a URL can hold a password. */
export function httpUrl(text: string): string {
  if (/^https?:\/\/[^/]/i.test(text) && URL.canParse(text)) return text;
  const example = /^grpcs?:|:4317$/i.test(text) ? '4317, with the protocol grpc' : '4318';
  throw new UsageError(`not an http:// or https:// URL; write it like http://collector:${example}`);
}

/** An optional one that is not set is taken from its standard OTEL_* variable, and only then from its default. */
export const OTLP_SETTINGS = {
  'otlp.endpoint': optional({
    argument: 'URL',
    help: 'The base URL of an OTLP receiver to push to. The standard OTEL_* variables work too.',
    default: 'off',
    parse: httpUrl,
  }),
  'otlp.protocol': optional({
    argument: 'PROTOCOL',
    help: `How to send exports: ${OTLP_PROTOCOLS.join(', ')}.`,
    default: 'http/protobuf',
    parse: oneOf(OTLP_PROTOCOLS),
  }),
  'otlp.interval': optional({
    argument: 'DURATION',
    help: 'The time between exports, from 100ms to 1d.',
    default: '60s',
    parse: duration('100ms', '1d'),
  }),
  'otlp.timeout': optional({
    argument: 'DURATION',
    help: 'How long one batch may take, retries included.',
    default: '10s',
    parse: duration('10ms', LONGEST_TIMEOUT),
  }),
  'otlp.temporality': optional({
    argument: 'KIND',
    help: `How counters are exported: ${TEMPORALITIES.join(' or ')}.`,
    default: 'cumulative',
    parse: oneOf(TEMPORALITIES),
  }),
  'otlp.compression': optional({
    argument: 'KIND',
    help: `How to compress exports: ${COMPRESSIONS.join(' or ')}.`,
    default: 'none',
    parse: oneOf(COMPRESSIONS),
  }),
  'otlp.attribute-names': single({
    argument: 'STYLE',
    help: 'What attributes are called: opentelemetry (k8s.pod.name), or prometheus (pod), which the dashboards need.',
    default: 'opentelemetry',
    parse: oneOf(ATTRIBUTE_NAMINGS),
  }),
  'otlp.pod-attributes': single({
    argument: 'PLACE',
    help: "Where a pod's identity goes: on each point, or in a resource of its own. One of point, resource.",
    default: 'point',
    parse: oneOf(POD_ATTRIBUTE_PLACES),
  }),
};
