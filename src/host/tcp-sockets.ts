import { SocketAddress } from 'node:net';
import { readLines } from './files.js';

const LISTEN = '0A';

export interface TcpSocket {
  /** Such as `10.0.0.7:5432` or `[::1]:80`. */
  readonly peer: string;
  /** Whether it was opened from here: no socket listens on its port. */
  readonly isOutgoing: boolean;
}

/** The kernel prints an address as 32-bit words in the machine's byte order. */
function addressOf(text: string): string {
  const [hex = '', port = ''] = text.split(':');
  const bytes = Buffer.from(hex, 'hex').swap32();
  const isV4 = bytes.length === 4 || bytes.toString('hex').startsWith('00000000000000000000ffff');
  const groups = bytes.toString('hex').replace(/.{4}(?=.)/g, '$&:');
  const host = isV4
    ? bytes.subarray(-4).join('.')
    : `[${new SocketAddress({ address: groups, family: 'ipv6' }).address}]`;
  return `${host}:${Number.parseInt(port, 16)}`;
}

/** Finds the sockets of a process's network namespace by their inodes. */
export function readTcpSockets(procfs: string, pid: number): (inode: string) => TcpSocket | undefined {
  const rows = ['tcp', 'tcp6']
    .flatMap((name) => readLines(`${procfs}/${pid}/net/${name}`).slice(1))
    .map((line) => line.trim().split(/ +/));
  const portOf = ([, local = '']: readonly string[]): string => local.slice(-4);
  const listening = new Set(rows.filter(([, , , state]) => state === LISTEN).map(portOf));
  const byInode = new Map(rows.map((row) => [row[9], row]));
  return (inode) => {
    const row = byInode.get(inode);
    return row?.[2] ? { peer: addressOf(row[2]), isOutgoing: !listening.has(portOf(row)) } : undefined;
  };
}
