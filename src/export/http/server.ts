import { once } from 'node:events';
import { createServer as createHttpServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer as createListener, type Server as Listener, type Socket } from 'node:net';
import type { Snapshot } from '../../sampler/snapshot.js';
import { messageOf } from '../../support/errors.js';
import { type Log, withoutRepeats } from '../../support/log.js';
import type { ExporterStats } from '../exporter-stats.js';
import { type Access, accessFor, rateRefusalOf, refusalOf } from './access-control.js';
import { type Connection, Connections, TIMEOUTS, type Timeouts } from './connections.js';
import { DescriptorRoom } from './descriptor-room.js';
import { type ListenTarget, listen } from './listen.js';
import { formatListenAddress, type ListenAddress } from './listen-address.js';
import { type Reply, type Routes, textReply } from './reply.js';
import { send } from './send.js';
import { securityOf, type WebConfig } from './web-config.js';

export interface ServerSettings {
  readonly web: WebConfig;
  readonly maxRequests: number;
  readonly maxConnections: number;
}

const CLOSE_GRACE_MS = 2000;
const NO_SNIFFING = { 'X-Content-Type-Options': 'nosniff' };
const OVERLOADED = textReply(503, 'Too many requests are in flight; see --web.max-requests.', {
  'Retry-After': '1',
});

/** It accepts TCP itself and hands each connection to TLS or HTTP, so that a reload can change either. */
export class HttpServer {
  private readonly refused: ExporterStats['refusedRequests'];
  private readonly logOnce: Log;
  private readonly connections: Connections;
  private readonly listeners: Listener[] = [];
  private readonly http = createHttpServer((request, response) => {
    const connection = this.connections.of(request.socket);
    connection?.enqueue(() => this.handle(connection, response));
  });
  private current: (ServerSettings & Access) | undefined;
  private inFlight = 0;
  private room: DescriptorRoom | undefined;
  /** How many connections the descriptors allow. */
  private fitting = Number.POSITIVE_INFINITY;

  constructor(
    private readonly routes: Routes,
    stats: ExporterStats,
    private readonly log: Log,
    timeouts: Timeouts = TIMEOUTS,
  ) {
    this.refused = stats.refusedRequests;
    this.logOnce = withoutRepeats(log);
    this.connections = new Connections(
      timeouts,
      () => this.refused.stalled++,
      () => stats.evictedConnections++,
    );
    this.http.keepAliveTimeout = timeouts.idleMs;
  }

  /** Call it once for each address. They share the limits. */
  async listen(target: ListenTarget, settings: ServerSettings): Promise<ListenAddress> {
    if (this.listeners.length === 0) await this.configure(settings);
    const listener = createListener({ noDelay: true }, (socket) => this.accept(socket));
    this.listeners.push(listener);
    const address = await listen(listener, target);
    listener.on('error', (error) => this.logOnce.error(`cannot accept a connection: ${error.message}`));
    this.log.info('listening', { address: formatListenAddress(address), ...securityOf(settings.web) });
    return address;
  }

  /** Answers in flight finish under the old settings. */
  async configure(settings: ServerSettings): Promise<void> {
    const old = this.current;
    this.current = { ...settings, ...(await accessFor(settings.web, this.http, old)) };
    if (old && old.server !== this.current.server) this.connections.retireAll();
  }

  /** Call it with the latest snapshot whenever an engine may have started. */
  measureRoom(snapshot: Snapshot): void {
    this.room = new DescriptorRoom(snapshot, this.connections.size);
    this.fitBeside(snapshot);
  }

  /** Keeps connections to the descriptors that counters leave. */
  fitBeside(snapshot: Snapshot): void {
    if (!this.room || !this.current) return;
    this.fitting = this.room.connectionsAt(snapshot);
    if (this.fitting >= this.current.maxConnections) return;
    this.connections.shrinkTo(this.fitting);
    this.logOnce.warn('too few descriptors for web.max-connections', {
      connections: this.fitting,
      remedy: 'if more clients connect at once, raise the hard limit (ulimit -Hn)',
    });
  }

  /** Lets answers in flight finish, but not for long. */
  async close(): Promise<void> {
    const deadline = setTimeout(() => this.connections.closeAll(), CLOSE_GRACE_MS);
    const closed = Promise.all(this.listeners.map((listener) => once(listener.close(), 'close')));
    this.connections.retireAll();
    await closed;
    clearTimeout(deadline);
  }

  private accept(socket: Socket): void {
    const current = this.current;
    if (current && this.connections.admit(socket, Math.min(current.maxConnections, this.fitting))) {
      current.server.emit('connection', socket);
    } else {
      this.refused.overloaded++;
      socket.destroy();
    }
  }

  private async handle(connection: Connection, response: ServerResponse): Promise<void> {
    const current = this.current;
    if (!current) return;
    const request = response.req;
    const [path = '', ...query] = (request.url ?? '').split('?');
    const respond = (reply: () => Reply | Promise<Reply>): Promise<void> =>
      connection.answer(async (signal, onProgress) => {
        const made = await reply();
        const last = connection.retired && { Connection: 'close' };
        const headers = { ...made.headers, ...NO_SNIFFING, ...current.web.headers, ...last };
        await send(response, { ...made, headers }, signal, onProgress).catch((error) => {
          // While the client is there, it is the body that failed.
          if (!request.socket.destroyed) this.failure(path, error);
          throw error;
        });
      });

    const routed = (): Promise<Reply> => this.route(request, path, new URLSearchParams(query.join('?')));
    if (this.routes.get(path)?.isProbe) return respond(routed);

    // The limit comes before the password, as in the toolkit, so that it slows guessing too.
    const tooSoon = rateRefusalOf(current);
    if (tooSoon) {
      this.refused.overloaded++;
      return respond(() => tooSoon);
    }
    // A request does not count as in flight until it is authorised.
    const refusal = await refusalOf(request, current).catch((error) => this.failure(path, error));
    if (refusal) {
      this.refused.unauthorized++;
      this.logOnce.debug('refused a request', {
        client: request.socket.remoteAddress,
        status: refusal.status,
      });
      return respond(() => refusal);
    }
    if (this.inFlight >= current.maxRequests) {
      this.refused.overloaded++;
      return respond(() => OVERLOADED);
    }
    this.inFlight++;
    await respond(routed);
    this.inFlight--;
  }

  private async route(request: IncomingMessage, path: string, query: URLSearchParams): Promise<Reply> {
    const route = this.routes.get(path);
    if (!route)
      return textReply(404, `Not found. hwc-exporter serves ${[...this.routes.keys()].join(', ')}.`);
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      return textReply(405, 'Method not allowed.', { Allow: 'GET, HEAD' });
    }
    try {
      return await route.answer(request, query);
    } catch (error) {
      return this.failure(path, error);
    }
  }

  private failure(path: string, error: unknown): Reply {
    this.logOnce.error(`cannot answer a request: ${messageOf(error)}`, { path });
    return textReply(500, "The request failed; the exporter's log says why.");
  }
}
