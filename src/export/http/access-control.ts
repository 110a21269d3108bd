import type { Server as HttpServer, IncomingMessage } from 'node:http';
import type { Server } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import { certificateFault } from './client-certificates.js';
import type { Passwords } from './passwords.js';
import { RateLimiter } from './rate-limit.js';
import { type Reply, textReply } from './reply.js';
import type { TlsConfig, WebConfig } from './web-config.js';

const UNAUTHORIZED = textReply(401, 'A user name and a password are required.', {
  'WWW-Authenticate': 'Basic realm="hwc-exporter", charset="UTF-8"',
});
const TOO_MANY_GUESSES = textReply(429, 'Too many passwords are waiting to be checked.', {
  'Retry-After': '1',
});

/** Each TLS config gets its own server, so that no session outlives the trust that it was made under. */
async function tlsServerFor({ context, clients }: TlsConfig, http: HttpServer): Promise<Server> {
  const { createServer } = await import('node:tls');
  // Certificates are judged at the request, not at the handshake, so that probes get in without one.
  const options = { ...context, requestCert: clients !== undefined, rejectUnauthorized: false };
  return createServer({ ...options, ALPNProtocols: ['http/1.1', 'http/1.0'] }, (socket) => {
    socket.disableRenegotiation();
    http.emit('connection', socket);
  });
}

async function passwordsFor(users: WebConfig['users']): Promise<Passwords | undefined> {
  if (users.size === 0) return undefined;
  const { Passwords } = await import('./passwords.js');
  return new Passwords(users);
}

/** A web config in force: how a connection reaches the HTTP server, and who may see data. */
export interface Access {
  readonly web: WebConfig;
  readonly server: Server;
  readonly passwords: Passwords | undefined;
  readonly limiter: RateLimiter | undefined;
}

/** What has not changed is taken over from `old`, with its sessions and its known passwords. */
export async function accessFor(web: WebConfig, http: HttpServer, old?: Access): Promise<Access> {
  const { tls, users, rateLimit } = web;
  const sameTls = old && isDeepStrictEqual(old.web.tls, tls);
  const sameUsers = old && isDeepStrictEqual(old.web.users, users);
  const sameLimit = old && isDeepStrictEqual(old.web.rateLimit, rateLimit);
  return {
    web,
    server: sameTls ? old.server : tls ? await tlsServerFor(tls, http) : http,
    passwords: sameUsers ? old.passwords : await passwordsFor(users),
    limiter: sameLimit ? old.limiter : rateLimit && new RateLimiter(rateLimit),
  };
}

/** Counts a request against `rate_limit`. Returns undefined if it is within it. */
export function rateRefusalOf({ limiter }: Access): Reply | undefined {
  const waitMs = limiter?.waitMs(performance.now());
  if (!waitMs) return undefined;
  return textReply(429, 'Too many requests; see rate_limit in the web config.', {
    'Retry-After': `${Math.ceil(waitMs / 1000)}`,
  });
}

/** Returns undefined if the request may see data. */
export async function refusalOf(
  { socket, headers }: IncomingMessage,
  access: Access,
): Promise<Reply | undefined> {
  const clients = access.web.tls?.clients;
  const fault = clients && certificateFault(socket as TLSSocket, clients);
  if (fault) return textReply(403, fault);
  const verdict = await access.passwords?.check(headers.authorization ?? '', socket.remoteAddress ?? '');
  if (verdict === 'busy') return TOO_MANY_GUESSES;
  return verdict === 'wrong' ? UNAUTHORIZED : undefined;
}
