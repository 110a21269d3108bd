import type { IncomingHttpHeaders } from 'node:http';
import { decodeRpcStatus } from './rpc-status.js';
import type { Failure } from './transport.js';

export const CHECK_HEADERS = 'check OTEL_EXPORTER_OTLP_HEADERS';
const CHECK_PATH = 'check the path of the endpoint';

/** OTLP allows a retry of these four alone. A gateway may have passed the request on before it gave up. */
const RETRYABLE: Readonly<Record<number, Failure['kind']>> = {
  429: 'unavailable',
  502: 'unanswered',
  503: 'unavailable',
  504: 'unanswered',
};

const DENIAL_REMEDIES: Readonly<Record<number, string>> = {
  401: CHECK_HEADERS,
  403: CHECK_HEADERS,
  404: CHECK_PATH,
  405: CHECK_PATH,
  407: 'check the user and password in HTTP_PROXY',
  415: 'try another otlp.protocol',
};

/** A date is compared with the answer's own, since the two clocks may differ. */
function retryAfterMsOf({ 'retry-after': text = '', date = '' }: IncomingHttpHeaders): number | undefined {
  if (/^\d+$/.test(text)) return Number(text) * 1000;
  const waitMs = Date.parse(text) - (Date.parse(date) || Date.now());
  return waitMs > 0 ? waitMs : undefined;
}

/** OTLP asks for a Status in the request's encoding. Prometheus and most gateways answer in plain text. */
function messageIn(body: Buffer, contentType = ''): string | undefined {
  if (contentType.includes('protobuf')) return decodeRpcStatus(body).message;
  try {
    const { message } = JSON.parse(body.toString());
    if (typeof message === 'string') return message;
  } catch {
    // It is no JSON, so the text is the message.
  }
  return body.toString();
}

/** What an HTTP status other than 2xx means for the batch. */
export function httpFailure(status: number, headers: IncomingHttpHeaders, body: Buffer): Failure {
  const remedy = status < 400 ? 'give the endpoint that it redirects to' : DENIAL_REMEDIES[status];
  const retryable = RETRYABLE[status];
  return {
    kind: retryable ?? (remedy ? 'denied' : 'refused'),
    cause: `the collector answers ${status}${remedy ? `; ${remedy}` : ''}`,
    message: messageIn(body, headers['content-type']),
    retryAfterMs: retryable && retryAfterMsOf(headers),
  };
}
