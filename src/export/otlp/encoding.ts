import { JsonMetricsSerializer, ProtobufMetricsSerializer } from '@opentelemetry/otlp-transformer';
import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import type { OtlpProtocol } from './settings.js';

export interface PartialSuccess {
  readonly rejectedPoints: number;
  readonly message: string;
}

const serializerOf = (protocol: OtlpProtocol): typeof JsonMetricsSerializer =>
  protocol === 'http/json' ? JsonMetricsSerializer : ProtobufMetricsSerializer;

/** The library writes a request for one resource, so several are joined here. */
export function encodeRequest(resources: readonly ResourceMetrics[], protocol: OtlpProtocol): Uint8Array {
  const requests = resources.flatMap((one) => serializerOf(protocol).serializeRequest(one) ?? []);
  // Protobuf messages that follow each other are read as one, with the items of both.
  if (protocol !== 'http/json' || requests.length === 1) return Buffer.concat(requests);
  const resourceMetrics = requests.flatMap(
    (json) => JSON.parse(Buffer.from(json).toString()).resourceMetrics,
  );
  return Buffer.from(JSON.stringify({ resourceMetrics }));
}

/** Many receivers answer a success with a body of their own, so one that cannot be read rejects nothing. */
export function decodeResponse(body: Uint8Array, protocol: OtlpProtocol): PartialSuccess {
  try {
    const { rejectedDataPoints, errorMessage } =
      serializerOf(protocol).deserializeResponse(body).partialSuccess ?? {};
    // JSON gives a 64-bit number as a string.
    return { rejectedPoints: Math.max(0, Number(rejectedDataPoints) || 0), message: `${errorMessage ?? ''}` };
  } catch {
    return { rejectedPoints: 0, message: '' };
  }
}
