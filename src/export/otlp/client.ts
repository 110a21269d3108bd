import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { ResourceMetrics } from '@opentelemetry/sdk-metrics';
import { packageVersion } from '../../support/package.js';
import { decodeResponse, encodeRequest, type PartialSuccess } from './encoding.js';
import { redacted } from './redaction.js';
import { type OtlpSettings, portOf, STANDARD_PORTS } from './settings.js';
import { basicAuthorization } from './transport/connect.js';
import type { Failure, Reply, Transport } from './transport/transport.js';

/** What became of a batch in the end, and how many of its attempts may have arrived with no answer. */
export type Outcome = { readonly unanswered: number } & (
  | ({ readonly kind: 'accepted' } & PartialSuccess)
  | Pick<Failure, 'kind' | 'cause'>
);

const BACKOFF_MS = { first: 1000, longest: 30_000 };
/** A mistaken Retry-After must not stop exports for good. */
const LONGEST_THROTTLE_MS = 3_600_000;

async function loadTransport(settings: OtlpSettings): Promise<Transport> {
  const headers = {
    'user-agent': `hwc-exporter/${packageVersion()}`,
    ...basicAuthorization('authorization', new URL(settings.url)),
    ...settings.headers,
  };
  // Imported here so that only the chosen protocol costs memory.
  return settings.protocol === 'grpc'
    ? new (await import('./transport/grpc.js')).GrpcTransport(settings, headers)
    : new (await import('./transport/http.js')).HttpTransport(settings, headers);
}

function portHint({ url, protocol }: OtlpSettings): string {
  const [own, other] = protocol === 'grpc' ? (['grpc', 'http'] as const) : (['http', 'grpc'] as const);
  if (portOf(new URL(url)) !== STANDARD_PORTS[other]) return '';
  return `; port ${STANDARD_PORTS[other]} is usually for ${other}, so change otlp.protocol or try ${STANDARD_PORTS[own]}`;
}

/** Sends batches to one collector, one at a time, and retries each within the timeout where OTLP allows it. */
export class CollectorClient {
  private transport: Transport | undefined;
  private sending: AbortController | undefined;
  private throttledUntilMs = 0;

  constructor(readonly settings: OtlpSettings) {}

  /** How much longer the collector has asked to be left alone. */
  get throttledMs(): number {
    return Math.max(0, this.throttledUntilMs - performance.now());
  }

  async send(resources: readonly ResourceMetrics[]): Promise<Outcome> {
    const { protocol, compression, timeoutMs } = this.settings;
    const sending = new AbortController();
    this.sending = sending;
    const { signal } = sending;
    this.transport ??= await loadTransport(this.settings);
    const encoded = encodeRequest(resources, protocol);
    const request = compression === 'gzip' ? await promisify(gzip)(encoded) : encoded;
    const deadlineMs = performance.now() + timeoutMs;
    const timer = setTimeout(() => sending.abort(`no answer within ${timeoutMs / 1000}s`), timeoutMs);
    let unanswered = 0;
    try {
      for (let backoffMs = BACKOFF_MS.first; ; backoffMs = Math.min(backoffMs * 2, BACKOFF_MS.longest)) {
        const reply = await this.transport.send(request, signal);
        if (reply.kind === 'unanswered') unanswered++;
        if (reply.kind !== 'unanswered' && reply.kind !== 'unavailable')
          return this.outcomeOf(reply, unanswered);
        this.throttledUntilMs = performance.now() + Math.min(reply.retryAfterMs ?? 0, LONGEST_THROTTLE_MS);
        // The jitter keeps the nodes of a fleet from coming back at once.
        const waitMs = this.throttledMs + backoffMs * (0.5 + Math.random() / 2);
        if (performance.now() + waitMs >= deadlineMs) return this.outcomeOf(reply, unanswered);
        await delay(waitMs, undefined, { signal }).catch(() => {});
        if (signal.aborted) return this.outcomeOf(reply, unanswered);
      }
    } finally {
      clearTimeout(timer);
      this.sending = undefined;
    }
  }

  /** Ends the batch that is under way, and closes the connection. */
  abort(): void {
    this.sending?.abort('the export was stopped');
    this.transport?.close();
  }

  private outcomeOf(reply: Reply, unanswered: number): Outcome {
    const { settings } = this;
    if (reply.kind === 'accepted') {
      const { rejectedPoints, message } = decodeResponse(reply.body, settings.protocol);
      return {
        kind: 'accepted',
        rejectedPoints,
        message: message && redacted(message, settings),
        unanswered,
      };
    }
    const message = redacted(reply.message ?? '', settings);
    const cause =
      reply.cause + (reply.message === undefined ? portHint(settings) : message && ` (${message})`);
    return { kind: reply.kind, cause, unanswered };
  }
}
