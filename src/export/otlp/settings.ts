export const OTLP_PROTOCOLS = ['http/protobuf', 'http/json', 'grpc'] as const;
export const TEMPORALITIES = ['cumulative', 'delta'] as const;
export const COMPRESSIONS = ['none', 'gzip'] as const;
export const ATTRIBUTE_NAMINGS = ['opentelemetry', 'prometheus'] as const;
export const POD_ATTRIBUTE_PLACES = ['point', 'resource'] as const;

export const STANDARD_PORTS = { grpc: 4317, http: 4318 } as const;

export type OtlpProtocol = (typeof OTLP_PROTOCOLS)[number];
export type Temporality = (typeof TEMPORALITIES)[number];

export interface OtlpSettings {
  /** The URL includes its path, and may hold a password or a token. */
  readonly url: string;
  readonly protocol: OtlpProtocol;
  /** The proxy's URL, which may hold a password. Undefined to connect directly. */
  readonly proxy: string | undefined;
  readonly intervalMs: number;
  /** This limits one batch, retries included. */
  readonly timeoutMs: number;
  readonly temporality: Temporality;
  readonly compression: (typeof COMPRESSIONS)[number];
  readonly headers: Readonly<Record<string, string>>;
  /** Each is PEM text. */
  readonly tls: Readonly<Record<'ca' | 'cert' | 'key', string | undefined>>;
  /** Why the files for `tls` cannot be used. Nothing is sent while there is a reason. */
  readonly tlsFault: string | undefined;
  readonly attributeNames: (typeof ATTRIBUTE_NAMINGS)[number];
  readonly podAttributes: (typeof POD_ATTRIBUTE_PLACES)[number];
  readonly resource: Readonly<Record<string, string>>;
  /** How long the sampler keeps a series that has ended. */
  readonly retentionMs: number;
}

/** Returns the URL without credentials and query, for logs and pages. */
export function shownUrl(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}

/** Returns the host as a socket takes it: an IPv6 address has no brackets. */
export function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}

export function portOf({ port, protocol }: URL): number {
  return Number(port || (protocol === 'https:' ? 443 : 80));
}
