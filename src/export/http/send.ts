import { once } from 'node:events';
import type { ServerResponse } from 'node:http';
import { acceptsGzip } from './negotiation.js';
import type { Reply } from './reply.js';

const SMALLEST_COMPRESSED = 1024;
/** This takes a few milliseconds, which is less CPU than handing each chunk to another thread. */
const LARGEST_COMPRESSED_AT_ONCE = 512 * 1024;
/** Chunks go out in one system call until this much waits for the client. */
const LARGEST_WRITE = 256 * 1024;
const PIECE = 64 * 1024;

/** A slow client shows its progress by the piece. Many small ones would each cost a write. */
function piecesOf(body: readonly Buffer[], length: number): Buffer[] {
  if (length <= LARGEST_WRITE) return [Buffer.concat(body)];
  return body.flatMap((chunk) =>
    Array.from({ length: Math.ceil(chunk.length / PIECE) }, (_, at) =>
      chunk.subarray(at * PIECE, (at + 1) * PIECE),
    ),
  );
}

/** Compresses a large body off the main thread, and no faster than the result is read. */
async function gzipped(body: readonly Buffer[], length: number): Promise<AsyncIterable<Buffer> | Buffer[]> {
  const { createGzip, gzipSync, constants } = await import('node:zlib');
  const level = constants.Z_BEST_SPEED;
  if (length <= LARGEST_COMPRESSED_AT_ONCE) return [gzipSync(Buffer.concat(body), { level })];
  const gzip = createGzip({ level, chunkSize: PIECE });
  for (const chunk of body) gzip.write(chunk);
  return gzip.end();
}

/** Writes as fast as the client reads, and reports each step. Rejects when `signal` says that it is gone. */
export async function send(
  response: ServerResponse,
  { status, headers, body }: Reply,
  signal: AbortSignal,
  onProgress: () => void,
): Promise<void> {
  const length = body.reduce((sum, chunk) => sum + chunk.length, 0);
  const compresses = length >= SMALLEST_COMPRESSED && acceptsGzip(response.req.headers['accept-encoding']);
  response.writeHead(status, {
    ...headers,
    ...(compresses ? { 'Content-Encoding': 'gzip' } : { 'Content-Length': length }),
    Vary: 'Accept, Accept-Encoding',
  });
  onProgress();
  if (response.req.method !== 'HEAD') {
    for await (const chunk of compresses ? await gzipped(body, length) : piecesOf(body, length)) {
      const isFull = !response.write(chunk) && response.writableLength >= LARGEST_WRITE;
      if (isFull) await once(response, 'drain', { signal });
      onProgress();
    }
  }
  await once(response.end(), 'finish', { signal });
}
