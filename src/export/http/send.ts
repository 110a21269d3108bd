import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';
import { acceptsGzip } from './negotiation.js';
import type { Reply } from './reply.js';

const SMALLEST_COMPRESSED = 1024;
/** A slow client shows its progress by the piece. Many small ones would each cost a write. */
const PIECE = 256 * 1024;

type Pieces = AsyncIterable<Buffer> | Iterable<Buffer>;

/** All but the last are full. They share one buffer, so each must be written before the next is asked for. */
async function* piecesOf(body: Reply['body']): AsyncGenerator<Buffer> {
  const piece = Buffer.allocUnsafe(PIECE);
  let length = 0;
  for await (const chunk of body) {
    for (let at = 0; at < chunk.length; ) {
      const copied = chunk.copy(piece, length, at);
      at += copied;
      length = (length + copied) % PIECE;
      if (length === 0) yield piece;
    }
  }
  yield piece.subarray(0, length);
}

/** Resolves once the stream is done with the bytes. A response whose connection has gone never says so. */
function write(stream: Writable, bytes: Buffer, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', reject);
    stream.write(bytes, (error) => {
      signal.removeEventListener('abort', reject);
      if (error) reject(error);
      else resolve();
    });
  });
}

/** Compresses off the main thread, and no faster than the result is taken. */
async function* gzipped(pieces: Pieces, signal: AbortSignal): AsyncGenerator<Buffer> {
  const { createGzip, constants } = await import('node:zlib');
  const output: Buffer[] = [];
  const gzip = createGzip({ level: constants.Z_BEST_SPEED, chunkSize: PIECE / 4 });
  gzip.on('data', (bytes: Buffer) => output.push(bytes));
  // Only want of memory makes it fail. The answer then stalls, and the connection's deadline ends it.
  gzip.on('error', () => {});
  try {
    for await (const piece of pieces) {
      await write(gzip, piece, signal);
      yield* output.splice(0);
    }
    await once(gzip.end(), 'end');
    yield* output;
  } finally {
    gzip.destroy();
  }
}

async function* startingWith(first: Buffer, rest: Pieces): AsyncGenerator<Buffer> {
  yield first;
  yield* rest;
}

/** Writes as fast as the client reads, and reports each step. Rejects when `signal` says that it is gone. */
export async function send(
  response: ServerResponse,
  { status, headers, body }: Reply,
  signal: AbortSignal,
  onProgress: () => void,
): Promise<void> {
  const rest = piecesOf(body);
  try {
    const first: Buffer = (await rest.next()).value;
    const compresses =
      first.length >= SMALLEST_COMPRESSED && acceptsGzip(response.req.headers['accept-encoding']);
    response.writeHead(status, {
      ...headers,
      ...(compresses
        ? { 'Content-Encoding': 'gzip' }
        : first.length < PIECE && { 'Content-Length': first.length }),
      Vary: 'Accept, Accept-Encoding',
    });
    onProgress();
    const pieces = response.req.method === 'HEAD' ? [] : startingWith(first, rest);
    for await (const piece of compresses ? gzipped(pieces, signal) : pieces) {
      await write(response, piece, signal);
      onProgress();
    }
    await once(response.end(), 'finish', { signal });
  } finally {
    await rest.return(undefined);
  }
}
