import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { codeOf, HostError, messageOf } from '../../support/errors.js';
import { formatListenAddress, type ListenAddress } from './listen-address.js';

const LISTEN_FAULTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'another program listens there; stop it, or choose another port',
  EACCES: 'a low port needs root or CAP_NET_BIND_SERVICE; choose a port above 1023',
  EADDRNOTAVAIL: 'this host has no such address; choose one that it has',
  EAFNOSUPPORT: 'this host has no IPv6; choose an IPv4 address',
  ENOTFOUND: 'the name does not resolve; give an IP address',
  EAI_AGAIN: 'the name does not resolve; give an IP address',
};

/** Gives the address with the port that the kernel chose, if 0 was asked for. */
export async function listen(server: Server, wanted: ListenAddress): Promise<ListenAddress> {
  await once(server.listen(wanted), 'listening').catch((error: unknown) => {
    const fault = LISTEN_FAULTS[codeOf(error) ?? ''] ?? `${messageOf(error)}; choose another address`;
    throw new HostError(
      `cannot listen on ${formatListenAddress(wanted)}: ${fault} with --web.listen-address`,
    );
  });
  const { address: host, port } = server.address() as AddressInfo;
  return { host, port };
}
