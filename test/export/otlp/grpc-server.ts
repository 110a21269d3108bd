import { once } from 'node:events';
import {
  createSecureServer,
  createServer,
  type SecureServerOptions,
  type ServerHttp2Stream,
} from 'node:http2';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

const GRPC = { ':status': 200, 'content-type': 'application/grpc' };

/** Answers with a message, after the byte that says whether it is compressed. */
export const succeed =
  (message = Buffer.alloc(0), compressed = 0) =>
  (stream: ServerHttp2Stream) => {
    stream.respond(GRPC, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': 0 }));
    stream.end(Buffer.concat([Buffer.from([compressed, 0, 0, 0, message.length]), message]));
  };

export const fail =
  (code: number, more = {}) =>
  (stream: ServerHttp2Stream) =>
    stream.respond({ ...GRPC, 'grpc-status': code, ...more }, { endStream: true });

/** Answers gRPC calls on loopback until the test ends, without reading their messages. `answer` can be replaced. */
export async function startGrpcServer(tls?: SecureServerOptions) {
  const server = tls ? createSecureServer(tls) : createServer();
  const sessions = [];
  server.on('session', (session) => sessions.push(session));
  server.on('stream', (stream, headers) => {
    stream.on('error', () => {});
    stream.resume().on('end', () => {
      grpc.calls.push(headers);
      grpc.answer(stream);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const session of sessions) session.destroy();
  });
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const grpc = { url, sessions, calls: [], answer: succeed() };
  return grpc;
}
