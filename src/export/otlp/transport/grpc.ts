import {
  type ClientHttp2Session,
  connect,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
} from 'node:http2';
import { gunzipSync } from 'node:zlib';
import type { OtlpSettings } from '../settings.js';
import { connectToCollector } from './connect.js';
import { grpcFailure } from './grpc-status.js';
import { httpFailure } from './http-status.js';
import {
  MAX_ANSWER_BYTES,
  networkFailure,
  OVERSIZED,
  type Reply,
  readAnswer,
  type Transport,
} from './transport.js';

const METHOD = '/opentelemetry.proto.collector.metrics.v1.MetricsService/Export';
/** Before each message stand a byte that says whether it is compressed, and four with its length. */
const PREFIX_BYTES = 5;

function framed(message: Uint8Array, isCompressed: boolean): Buffer {
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.writeUInt8(Number(isCompressed));
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}

function replyOf(headers: IncomingHttpHeaders, body: Buffer): Reply {
  if (headers['grpc-status'] === '0') {
    const message = body.subarray(PREFIX_BYTES);
    return {
      kind: 'accepted',
      body: body[0] ? gunzipSync(message, { maxOutputLength: MAX_ANSWER_BYTES }) : message,
    };
  }
  if (headers['grpc-status'] !== undefined) return grpcFailure(headers);
  // A gateway answers for itself in plain HTTP.
  const status = Number(headers[':status']);
  if (status >= 300) return httpFailure(status, headers, body);
  throw new Error('the call ended with no gRPC status');
}

/** OTLP/gRPC. It is a single unary call, which Node's HTTP/2 makes. Loading grpc-js takes 8 MB more. */
export class GrpcTransport implements Transport {
  private readonly headers: OutgoingHttpHeaders;
  private session: ClientHttp2Session | undefined;

  constructor(
    private readonly settings: OtlpSettings,
    headers: Readonly<Record<string, string>>,
  ) {
    this.headers = {
      ...headers,
      ':method': 'POST',
      ':path': METHOD,
      'content-type': 'application/grpc',
      te: 'trailers',
      'grpc-timeout': `${settings.timeoutMs}m`,
      'grpc-accept-encoding': 'gzip',
      ...(settings.compression === 'gzip' && { 'grpc-encoding': 'gzip' }),
    };
  }

  async send(message: Uint8Array, signal: AbortSignal): Promise<Reply> {
    let wasConnected = false;
    try {
      const session = await this.openSession(signal);
      wasConnected = true;
      const stream = session.request(this.headers, { signal });
      // A call that fails at once has its status in the headers, and no trailers.
      const headers: IncomingHttpHeaders = {};
      for (const event of ['response', 'trailers']) stream.on(event, (more) => Object.assign(headers, more));
      stream.end(framed(message, this.settings.compression === 'gzip'));
      const body = await readAnswer(stream).catch((error) => {
        // A server that has given its status may reset the stream, to stop the rest of the request.
        if (headers['grpc-status'] === undefined) throw error;
        return Buffer.alloc(0);
      });
      return body ? replyOf(headers, body) : OVERSIZED;
    } catch (error) {
      // The connection may be dead without our knowing, so the next call makes a new one.
      this.close();
      return networkFailure(error, wasConnected, signal);
    }
  }

  close(): void {
    this.session?.destroy();
  }

  private async openSession(signal: AbortSignal): Promise<ClientHttp2Session> {
    if (this.session && !this.session.closed && !this.session.destroyed) return this.session;
    // A session that the server has sent away holds its socket until one side lets go.
    this.close();
    const socket = await connectToCollector(this.settings, signal);
    this.session = connect(new URL(this.settings.url).origin, { createConnection: () => socket });
    // An error reaches the call that is under way. Between calls it only ends the session.
    return this.session.on('error', () => {});
  }
}
