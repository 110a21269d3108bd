import { z } from 'zod';
import type { Place } from '../../../support/errors.js';
import { duration, flag, optional, scalar } from './go-values.js';

export const CLIENT_AUTH_TYPES = {
  NoClientCert: undefined,
  RequestClientCert: { required: false, verified: false },
  RequireAnyClientCert: { required: true, verified: false },
  // The toolkit's older name for the one above.
  RequireClientCert: { required: true, verified: false },
  VerifyClientCertIfGiven: { required: false, verified: true },
  RequireAndVerifyClientCert: { required: true, verified: true },
} as const;

/** The two that are obsolete are raised. */
export const TLS_VERSIONS = {
  TLS10: 'TLSv1.2',
  TLS11: 'TLSv1.2',
  TLS12: 'TLSv1.2',
  TLS13: 'TLSv1.3',
} as const;

export const CURVES = {
  CurveP256: 'P-256',
  CurveP384: 'P-384',
  CurveP521: 'P-521',
  X25519: 'X25519',
} as const;

/** The suites that Go calls secure, or did until 1.22, with OpenSSL's names for them. */
export const CIPHER_SUITES = {
  TLS_AES_128_GCM_SHA256: 'TLS_AES_128_GCM_SHA256',
  TLS_AES_256_GCM_SHA384: 'TLS_AES_256_GCM_SHA384',
  TLS_CHACHA20_POLY1305_SHA256: 'TLS_CHACHA20_POLY1305_SHA256',
  TLS_RSA_WITH_AES_128_CBC_SHA: 'AES128-SHA',
  TLS_RSA_WITH_AES_256_CBC_SHA: 'AES256-SHA',
  TLS_RSA_WITH_AES_128_GCM_SHA256: 'AES128-GCM-SHA256',
  TLS_RSA_WITH_AES_256_GCM_SHA384: 'AES256-GCM-SHA384',
  TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA: 'ECDHE-ECDSA-AES128-SHA',
  TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA: 'ECDHE-ECDSA-AES256-SHA',
  TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA: 'ECDHE-RSA-AES128-SHA',
  TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA: 'ECDHE-RSA-AES256-SHA',
  TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256: 'ECDHE-ECDSA-AES128-GCM-SHA256',
  TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384: 'ECDHE-ECDSA-AES256-GCM-SHA384',
  TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256: 'ECDHE-RSA-AES128-GCM-SHA256',
  TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384: 'ECDHE-RSA-AES256-GCM-SHA384',
  TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256: 'ECDHE-RSA-CHACHA20-POLY1305',
  TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256: 'ECDHE-ECDSA-CHACHA20-POLY1305',
} as const;

const BCRYPT_HASH = /^\$2[a-z]?\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/;

function keyOf<Key extends string>(table: Readonly<Record<Key, unknown>>): z.ZodType<Key> {
  return z.enum(Object.keys(table) as Key[]);
}

const text = optional(z.string());
const headerValue = optional(
  scalar
    .transform((value) => value.trim())
    .refine((value) => /^[\t -~]*$/.test(value), 'a header is one line of ASCII text'),
);

const tlsSchema = z.strictObject({
  cert: text,
  cert_file: text,
  key: text,
  key_file: text,
  client_ca: text,
  client_ca_file: text,
  client_auth_type: optional(keyOf(CLIENT_AUTH_TYPES)),
  client_allowed_sans: optional(z.array(scalar)),
  min_version: optional(keyOf(TLS_VERSIONS)),
  max_version: optional(keyOf(TLS_VERSIONS)),
  cipher_suites: optional(z.array(keyOf(CIPHER_SUITES))),
  prefer_server_cipher_suites: optional(flag),
  curve_preferences: optional(z.array(keyOf(CURVES))),
});

const httpSchema = z.strictObject({
  http2: optional(flag),
  headers: optional(
    z.strictObject({
      'Content-Security-Policy': headerValue,
      'Strict-Transport-Security': headerValue,
      'X-Content-Type-Options': optional(z.enum(['nosniff'])),
      'X-Frame-Options': optional(z.string().regex(/^(deny|sameorigin)$/i, 'choose deny or sameorigin')),
      'X-XSS-Protection': headerValue,
    }),
  ),
});

const hashSchema = z
  .string()
  .trim()
  .regex(BCRYPT_HASH, 'not a bcrypt hash; make one with htpasswd -nBC 10 ""')
  // Go computes every revision of the hash alike.
  .transform((hash) => hash.replace(/^\$2[^aby$]?\$/, () => '$2b$'));

/** The web configuration of the Prometheus exporter-toolkit. */
export const webConfigSchema = optional(
  z.strictObject({
    tls_server_config: optional(tlsSchema),
    http_server_config: optional(httpSchema),
    basic_auth_users: optional(z.record(z.string(), hashSchema)),
    rate_limit: optional(z.strictObject({ interval: optional(duration), burst: optional(z.int()) })),
  }),
);

export type TlsSection = z.output<typeof tlsSchema>;

/** Says things about the keys of one section, each with its place in the file. */
export interface Remarker {
  placeOf(key: string): Place;
  refuse(key: string, message: string): never;
  warn(key: string, message: string): void;
  note(key: string, message: string): void;
}
