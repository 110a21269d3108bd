import type { Server as HttpServer, IncomingMessage } from 'node:http';
import type { Server, Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { isDeepStrictEqual } from 'node:util';
import { certificateFault } from './client-certificates.js';
import type { Passwords } from './passwords.js';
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
export class AccessControl {
  private constructor(
    readonly config: WebConfig,
    private readonly server: Server,
    private readonly passwords: Passwords | undefined,
  ) {}

  /** What has not changed is taken over from `old`, with its sessions and its known passwords. */
  static async open(config: WebConfig, http: HttpServer, old?: AccessControl): Promise<AccessControl> {
    const { tls, users } = config;
    const sameTls = old && isDeepStrictEqual(old.config.tls, tls);
    const sameUsers = old && isDeepStrictEqual(old.config.users, users);
    return new AccessControl(
      config,
      sameTls ? old.server : tls ? await tlsServerFor(tls, http) : http,
      sameUsers ? old.passwords : await passwordsFor(users),
    );
  }

  /** Whether connections made under `other` are as good as new ones. */
  keepsConnectionsOf(other: AccessControl): boolean {
    return this.server === other.server;
  }

  accept(socket: Socket): void {
    this.server.emit('connection', socket);
  }

  /** Returns undefined if the request may see data. */
  async refusal({ socket, headers }: IncomingMessage): Promise<Reply | undefined> {
    const clients = this.config.tls?.clients;
    const fault = clients && certificateFault(socket as TLSSocket, clients);
    if (fault) return textReply(403, fault);
    const verdict = await this.passwords?.check(headers.authorization ?? '', socket.remoteAddress ?? '');
    if (verdict === 'busy') return TOO_MANY_GUESSES;
    return verdict === 'wrong' ? UNAUTHORIZED : undefined;
  }
}
