import type { Readable } from 'node:stream';
import { codeOf, messageOf } from '../../../support/errors.js';

/** A request that the collector did not take, or may not have. */
export interface Failure {
  /**
   * - `refused`: the collector objects to this batch, and may well take the next.
   * - `denied`: it objects to the sender or the address, so the next batch would fare no better.
   * - `unavailable`: it did not take the batch, which may be sent again.
   * - `unanswered`: the same, but the batch may have arrived.
   */
  readonly kind: 'refused' | 'denied' | 'unavailable' | 'unanswered';
  readonly cause: string;
  /** The collector's own words, which could repeat a token. */
  readonly message?: string | undefined;
  readonly retryAfterMs?: number | undefined;
}

export type Reply = Failure | { readonly kind: 'accepted'; readonly body: Uint8Array };

/** One way to carry an encoded request. It keeps its connection, and makes one attempt at each call. */
export interface Transport {
  send(request: Uint8Array, signal: AbortSignal): Promise<Reply>;
  close(): void;
}

/** The limit that OTLP recommends. */
export const MAX_ANSWER_BYTES = 4 * 1024 * 1024;

export const OVERSIZED: Failure = { kind: 'refused', cause: 'the answer is larger than 4 MiB' };

/** Returns undefined for a body over the limit. */
export async function readAnswer(stream: Readable): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of stream) {
    bytes += chunk.length;
    if (bytes > MAX_ANSWER_BYTES) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function networkFailure(error: unknown, wasConnected: boolean, signal: AbortSignal): Failure {
  // An error for several addresses of one name has a code and no message.
  const cause = signal.aborted ? messageOf(signal.reason) : messageOf(error).trim() || codeOf(error);
  return { kind: wasConnected ? 'unanswered' : 'unavailable', cause: cause ?? 'unknown error' };
}
