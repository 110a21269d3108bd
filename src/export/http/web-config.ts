import type { SecureContextOptions } from 'node:tls';
import type { LogFields } from '../../support/log.js';

export interface ClientCertificatePolicy {
  /** Whether a client without a certificate is refused. */
  readonly required: boolean;
  /** Whether a certificate must come from the client CA. */
  readonly verified: boolean;
  /** A certificate must have one of these subject alternative names; undefined for any. */
  readonly allowedNames: readonly string[] | undefined;
}

export interface TlsConfig {
  readonly context: SecureContextOptions;
  /** Undefined if clients are not asked for a certificate. */
  readonly clients: ClientCertificatePolicy | undefined;
}

/** One request for each interval, and up to `burst` at once. */
export interface RateLimit {
  readonly intervalMs: number;
  readonly burst: number;
}

/** A web config file, checked, with the files that it names read in. */
export interface WebConfig {
  readonly tls: TlsConfig | undefined;
  /** bcrypt hashes by user name. With none, no password is asked for. */
  readonly users: ReadonlyMap<string, string>;
  readonly headers: Readonly<Record<string, string>>;
  readonly rateLimit: RateLimit | undefined;
  /** The settings that do less than they seem to. */
  readonly warnings: readonly string[];
  /** The settings that work otherwise than one might expect, and need no mending. */
  readonly notes: readonly string[];
}

export const OPEN_WEB_CONFIG: WebConfig = {
  tls: undefined,
  users: new Map(),
  headers: {},
  rateLimit: undefined,
  warnings: [],
  notes: [],
};

/** What protects the data, for the log. */
export function securityOf({ tls, users }: WebConfig): LogFields {
  return { tls: tls !== undefined, client_certificates: tls?.clients?.required ?? false, users: users.size };
}
