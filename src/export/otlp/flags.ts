import { UsageError } from '../../support/errors.js';
import { duration, oneOf } from '../../support/parsers.js';
import { optional } from '../../support/setting.js';
import { COMPRESSIONS, OTLP_PROTOCOLS, type OtlpProtocol, TEMPORALITIES } from './settings.js';

/** The message leaves the text out, because a URL can hold a password. */
function httpUrl(text: string): string {
  if (/^https?:\/\/[^/]/i.test(text) && URL.canParse(text)) return text;
  throw new UsageError(
    /^grpcs?:/i.test(text)
      ? `gRPC is not supported; use ${OTLP_PROTOCOLS.join(' or ')} with a URL such as http://collector:4318`
      : 'not an http:// or https:// URL; write it like http://collector:4318',
  );
}

function protocol(text: string): OtlpProtocol {
  if (text.toLowerCase() !== 'grpc') return oneOf(OTLP_PROTOCOLS)(text);
  throw new UsageError(
    `gRPC is not supported; use ${OTLP_PROTOCOLS.join(' or ')}, which a Collector takes on port 4318`,
  );
}

/** One that is not set is taken from its standard OTEL_* variable, and only then from its default. */
export const OTLP_SETTINGS = {
  'otlp.endpoint': optional({
    argument: 'URL',
    help: 'The base URL of an OTLP/HTTP receiver to push to. The standard OTEL_* variables work too.',
    default: 'off',
    parse: httpUrl,
  }),
  'otlp.protocol': optional({
    argument: 'PROTOCOL',
    help: `How to encode exports: ${OTLP_PROTOCOLS.join(' or ')}.`,
    default: 'http/protobuf',
    parse: protocol,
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
    parse: duration('10ms', '1h'),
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
};
