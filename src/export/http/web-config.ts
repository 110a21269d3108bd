import type { SecureContextOptions } from 'node:tls';
import type { LogFields } from '../../support/log.js';

export interface ClientCertificatePolicy {
  /** Whether a client without a certificate is refused. */
  readonly required: boolean;
  /** Whether a certificate must come from the client CA. */
  readonly verified: boolean;
  /** Whether the web config names that CA. If not, the system's authorities stand in. */
  readonly hasOwnCa: boolean;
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

function protectionsOf({ tls, users }: WebConfig): string[] {
  const { required, verified, hasOwnCa, allowedNames } = tls?.clients ?? {};
  // Checks of a certificate keep no one out while a client may come without one.
  const demanded = required || allowedNames !== undefined;
  const protections = {
    TLS: tls !== undefined,
    users: users.size > 0,
    'required client certificates': demanded,
    'verified client certificates': demanded && verified,
    'a client CA': demanded && verified && hasOwnCa,
    client_allowed_sans: allowedNames !== undefined,
  };
  return Object.entries(protections).flatMap(([name, isSet]) => (isSet ? name : []));
}

/** The names of what protects the data under `old`, and not under `next`. */
export function lostProtections(old: WebConfig, next: WebConfig): string[] {
  const kept = protectionsOf(next);
  return protectionsOf(old).filter((name) => !kept.includes(name));
}

/** What protects the data, for the log. */
export function securityOf({ tls, users }: WebConfig): LogFields {
  return { tls: tls !== undefined, client_certificates: tls?.clients?.required ?? false, users: users.size };
}
