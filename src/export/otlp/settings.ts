export const OTLP_PROTOCOLS = ['http/protobuf', 'http/json'] as const;
export const TEMPORALITIES = ['cumulative', 'delta'] as const;
export const COMPRESSIONS = ['none', 'gzip'] as const;

export type OtlpProtocol = (typeof OTLP_PROTOCOLS)[number];
export type Temporality = (typeof TEMPORALITIES)[number];

export interface OtlpSettings {
  /** The URL includes its path, and may hold a password or a token. */
  readonly url: string;
  readonly protocol: OtlpProtocol;
  readonly intervalMs: number;
  /** This limits one batch, retries included. */
  readonly timeoutMs: number;
  readonly temporality: Temporality;
  readonly compression: (typeof COMPRESSIONS)[number];
  readonly headers: Readonly<Record<string, string>>;
  /** Each is PEM text. */
  readonly tls: Readonly<Record<'ca' | 'cert' | 'key', string | undefined>>;
  readonly resource: Readonly<Record<string, string>>;
  /** How long the sampler keeps a series that has ended. */
  readonly retentionMs: number;
}

/** Returns the URL without credentials and query, for logs and pages. */
export function shownUrl(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}
