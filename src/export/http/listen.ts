import { once } from 'node:events';
import type { Server } from 'node:net';
import { codeOf, HostError, messageOf } from '../../support/errors.js';
import { formatListenAddress, type ListenAddress } from './listen-address.js';
import type { SystemdSocket } from './systemd-sockets.js';

export type ListenTarget = ListenAddress | SystemdSocket;

const LISTEN_FAULTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'another program listens there; stop it, or choose another port',
  EACCES: 'a low port needs root or CAP_NET_BIND_SERVICE; choose a port above 1023',
  EADDRNOTAVAIL: 'this host has no such address; choose one that it has',
  EAFNOSUPPORT: 'this host has no IPv6; choose an IPv4 address',
  ENOTFOUND: 'the name does not resolve; give an IP address',
  EAI_AGAIN: 'the name does not resolve; give an IP address',
};

function refusal(target: ListenTarget, error?: unknown): HostError {
  if ('fd' in target) {
    return new HostError(
      `cannot listen on descriptor ${target.fd} from systemd: it is no listening TCP socket; give the socket unit only ListenStream= with a port, and Accept=no`,
    );
  }
  const fault = LISTEN_FAULTS[codeOf(error) ?? ''] ?? `${messageOf(error)}; choose another address`;
  return new HostError(`cannot listen on ${formatListenAddress(target)}: ${fault} with --web.listen-address`);
}

/** Gives the address with the port that the kernel chose, if 0 was asked for. */
export async function listen(server: Server, target: ListenTarget): Promise<ListenAddress> {
  await once(server.listen(target), 'listening').catch((error: unknown) => {
    throw refusal(target, error);
  });
  const bound = server.address();
  if (typeof bound !== 'object' || bound?.port === undefined) throw refusal(target);
  return { host: bound.address, port: bound.port };
}
