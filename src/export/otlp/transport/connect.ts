import { once } from 'node:events';
import { request } from 'node:http';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { unescape as percentDecoded } from 'node:querystring';
import type { ConnectionOptions } from 'node:tls';
import { hostOf, type OtlpSettings, portOf } from '../settings.js';

/** TCP probes keep a connection in a NAT's table between exports, and find one that is dead. */
const KEEP_ALIVE_MS = 30_000;

/** The header that carries the user and password of a URL, if it has any. */
export function basicAuthorization(header: string, { username, password }: URL): Record<string, string> {
  if (username === '' && password === '') return {};
  return { [header]: `Basic ${Buffer.from(percentDecoded(`${username}:${password}`)).toString('base64')}` };
}

async function established(socket: Socket, event: string, signal: AbortSignal): Promise<Socket> {
  // Whoever uses the socket learns of an error too. This keeps one between two users from ending the process.
  socket.on('error', () => {});
  try {
    await once(socket, event, { signal });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

async function secured(
  socket: Socket,
  url: URL,
  options: ConnectionOptions,
  signal: AbortSignal,
): Promise<Socket> {
  if (url.protocol !== 'https:') return socket;
  // Imported here because TLS costs memory.
  const tls = await import('node:tls');
  const host = hostOf(url);
  const names = isIP(host) ? { host } : { host, servername: host };
  return established(tls.connect({ ...options, ...names, socket }), 'secureConnect', signal);
}

async function dial(url: URL, signal: AbortSignal): Promise<Socket> {
  const options = { keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS, noDelay: true };
  return established(connectTcp({ host: hostOf(url), port: portOf(url), ...options }), 'connect', signal);
}

export async function connectToProxy(proxy: URL, signal: AbortSignal): Promise<Socket> {
  return secured(await dial(proxy, signal), proxy, {}, signal);
}

async function tunnel(proxy: URL, url: URL, signal: AbortSignal): Promise<Socket> {
  const socket = await connectToProxy(proxy, signal);
  const target = `${url.hostname}:${portOf(url)}`;
  const headers = { host: target, ...basicAuthorization('proxy-authorization', proxy) };
  const asking = request({
    method: 'CONNECT',
    path: target,
    headers,
    signal,
    createConnection: () => socket,
  });
  const [{ statusCode }, , firstBytes] = await once(asking.end(), 'connect');
  if (statusCode >= 300) {
    socket.destroy();
    throw new Error(`the proxy answers ${statusCode}`);
  }
  // An HTTP/2 server speaks first, so its settings can come with the proxy's answer.
  socket.unshift(firstBytes);
  return socket;
}

/** A connection to the collector: through the proxy's tunnel if there is a proxy, and with TLS for https. */
export async function connectToCollector(settings: OtlpSettings, signal: AbortSignal): Promise<Socket> {
  const url = new URL(settings.url);
  const socket = await (settings.proxy ? tunnel(new URL(settings.proxy), url, signal) : dial(url, signal));
  const ALPNProtocols = [settings.protocol === 'grpc' ? 'h2' : 'http/1.1'];
  return secured(socket, url, { ...settings.tls, ALPNProtocols }, signal);
}
