import type { IncomingHttpHeaders } from 'node:http2';
import { unescape as percentDecoded } from 'node:querystring';
import { CHECK_HEADERS } from './http-status.js';
import { decodeRpcStatus } from './rpc-status.js';
import type { Failure } from './transport.js';

type Code = readonly [name: string, kind: Failure['kind'], remedy?: string];

const UNKNOWN: Code = ['UNKNOWN', 'refused'];
const RESOURCE_EXHAUSTED: Code = ['RESOURCE_EXHAUSTED', 'refused'];

/** gRPC's status codes, and which of them OTLP allows a retry of. */
const CODES: Readonly<Record<string, Code>> = {
  1: ['CANCELLED', 'unanswered'],
  2: UNKNOWN,
  3: ['INVALID_ARGUMENT', 'refused'],
  4: ['DEADLINE_EXCEEDED', 'unanswered'],
  5: ['NOT_FOUND', 'refused'],
  6: ['ALREADY_EXISTS', 'refused'],
  7: ['PERMISSION_DENIED', 'denied', CHECK_HEADERS],
  8: RESOURCE_EXHAUSTED,
  9: ['FAILED_PRECONDITION', 'refused'],
  10: ['ABORTED', 'unavailable'],
  11: ['OUT_OF_RANGE', 'unavailable'],
  12: ['UNIMPLEMENTED', 'denied', 'check that it has a pipeline for metrics'],
  13: ['INTERNAL', 'refused'],
  14: ['UNAVAILABLE', 'unavailable'],
  15: ['DATA_LOSS', 'unavailable'],
  16: ['UNAUTHENTICATED', 'denied', CHECK_HEADERS],
};

/** What trailers with a status other than OK mean for the batch. */
export function grpcFailure(trailers: IncomingHttpHeaders): Failure {
  const text = (name: string): string => `${trailers[name] ?? ''}`;
  const code = CODES[Number(text('grpc-status'))] ?? UNKNOWN;
  const [name, kind, remedy] = code;
  const { retryAfterMs } = decodeRpcStatus(Buffer.from(text('grpc-status-details-bin'), 'base64'));
  return {
    // RetryInfo tells a collector that is busy from one that finds the batch too large.
    kind: code === RESOURCE_EXHAUSTED && retryAfterMs !== undefined ? 'unavailable' : kind,
    cause: `the collector answers ${name}${remedy ? `; ${remedy}` : ''}`,
    message: percentDecoded(text('grpc-message')),
    retryAfterMs,
  };
}
