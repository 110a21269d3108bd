import { HostError } from '../../support/errors.js';

/** A socket that systemd has bound, and that already listens. */
export interface SystemdSocket {
  readonly fd: number;
}

const FIRST_DESCRIPTOR = 3;

/** Follows sd_listen_fds(3). Variables that name another process were only inherited from it. */
export function systemdSockets({ LISTEN_PID, LISTEN_FDS }: NodeJS.ProcessEnv): SystemdSocket[] {
  const count = Number(LISTEN_PID) === process.pid ? Number(LISTEN_FDS) : 0;
  return Array.from({ length: count }, (_, index) => ({ fd: FIRST_DESCRIPTOR + index }));
}

export function requireSystemdSockets(environment: NodeJS.ProcessEnv): SystemdSocket[] {
  const sockets = systemdSockets(environment);
  if (sockets.length > 0) return sockets;
  throw new HostError(
    'web.systemd-socket is set, but systemd passed no socket; start hwc-exporter.socket, or use --web.listen-address',
  );
}
