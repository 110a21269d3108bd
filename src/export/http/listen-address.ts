import { isIPv6 } from 'node:net';
import { UsageError } from '../../support/errors.js';
import { quoted } from '../../support/printable.js';

export interface ListenAddress {
  /** Undefined for every address of the host. */
  readonly host: string | undefined;
  readonly port: number;
}

const ADDRESS = /^(?:\[(?<ipv6>[^\]]+)\]|(?<name>[\w.-]+))?:(?<port>\d+)$/;
const HIGHEST_PORT = 65_535;

export function parseListenAddress(text: string): ListenAddress {
  const { ipv6, name, port } = ADDRESS.exec(text)?.groups ?? {};
  if (port === undefined || (ipv6 !== undefined && !isIPv6(ipv6))) {
    throw new UsageError(
      `${quoted(text)} is not an address; write 127.0.0.1:9742, [::1]:9742, or :9742 for all addresses`,
    );
  }
  if (Number(port) > HIGHEST_PORT)
    throw new UsageError(`the port of ${quoted(text)} is above ${HIGHEST_PORT}`);
  return { host: ipv6 ?? name, port: Number(port) };
}

export function formatListenAddress({ host = '', port }: ListenAddress): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Node binds `::` for IPv4 too. */
function covers(wide: string | undefined, narrow: string | undefined): boolean {
  return (
    wide === undefined || wide === '::' || wide === narrow || (wide === '0.0.0.0' && !isIPv6(narrow ?? ''))
  );
}

/** A later address replaces those that it could not be bound beside, and `none` (undefined) replaces all. */
export function withAddress(
  earlier: readonly ListenAddress[],
  next: ListenAddress | undefined,
): ListenAddress[] {
  if (!next) return [];
  const clashes = ({ host, port }: ListenAddress): boolean =>
    port !== 0 && port === next.port && (covers(host, next.host) || covers(next.host, host));
  return [...earlier.filter((address) => !clashes(address)), next];
}
