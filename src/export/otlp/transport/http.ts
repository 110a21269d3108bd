import { Agent, type IncomingMessage, type RequestOptions, request } from 'node:http';
import type { Socket } from 'node:net';
import type { OtlpSettings } from '../settings.js';
import { basicAuthorization, connectToCollector, connectToProxy } from './connect.js';
import { httpFailure } from './http-status.js';
import { networkFailure, OVERSIZED, type Reply, readAnswer, type Transport } from './transport.js';

/** OTLP/HTTP, in protobuf or JSON. */
export class HttpTransport implements Transport {
  private readonly agent = new Agent({ keepAlive: true });
  private readonly options: RequestOptions;
  private readonly connect: (signal: AbortSignal) => Promise<Socket>;

  constructor(settings: OtlpSettings, headers: Readonly<Record<string, string>>) {
    const url = new URL(settings.url);
    // Proxies often allow tunnels to port 443 alone, so plain HTTP is handed to them to forward.
    const forwarder = settings.proxy && url.protocol === 'http:' ? new URL(settings.proxy) : undefined;
    this.connect = (signal) =>
      forwarder ? connectToProxy(forwarder, signal) : connectToCollector(settings, signal);
    this.options = {
      method: 'POST',
      agent: this.agent,
      path: (forwarder ? url.origin : '') + url.pathname + url.search,
      headers: {
        host: url.host,
        ...headers,
        ...(forwarder && basicAuthorization('proxy-authorization', forwarder)),
        'content-type': settings.protocol === 'http/json' ? 'application/json' : 'application/x-protobuf',
        ...(settings.compression === 'gzip' && { 'content-encoding': 'gzip' }),
      },
    };
  }

  async send(body: Uint8Array, signal: AbortSignal): Promise<Reply> {
    let wasConnected = false;
    this.agent.createConnection = (_options, done) => {
      this.connect(signal).then(
        (socket) => done?.(null, socket),
        (error) => done?.(error, undefined as never),
      );
      return undefined;
    };
    try {
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        request({ ...this.options, signal }, resolve)
          .on('socket', () => {
            wasConnected = true;
          })
          .on('error', reject)
          .end(body);
      });
      const { statusCode = 0, headers } = response;
      // The status settles what became of the batch, even if the rest of the answer is cut off.
      const answer = await readAnswer(response).catch(() => Buffer.alloc(0));
      if (!answer) return OVERSIZED;
      return statusCode < 300 ? { kind: 'accepted', body: answer } : httpFailure(statusCode, headers, answer);
    } catch (error) {
      return networkFailure(error, wasConnected, signal);
    }
  }

  close(): void {
    this.agent.destroy();
  }
}
