import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkFile } from '../../../src/config/check-file.js';
import { parseWebConfig } from '../../../src/export/http/config-file/parse.js';
import { OPEN_WEB_CONFIG } from '../../../src/export/http/web-config.js';
import { UsageError } from '../../../src/support/errors.js';
import { createAuthority } from '../../support/certificates.js';
import { temporaryTree } from '../../support/tree.js';

const authority = createAuthority();
const { cert, key } = authority.issue();
const FILES = {
  'tls.crt': cert,
  'tls.key': key,
  'ca.crt': authority.cert,
  'other.key': authority.issue().key,
};
const HASH = `$2y$10$${'a'.repeat(53)}`;
const tls = (more: string) => `tls_server_config:\n  cert_file: tls.crt\n  key_file: tls.key\n  ${more}`;

const parsed = (text: string) => parseWebConfig(text, join(temporaryTree(FILES), 'web.yaml'));

function refusal(text: string) {
  try {
    parsed(text);
  } catch (error) {
    if (error instanceof UsageError) return error.message;
    throw error;
  }
  return 'accepted';
}

test('paths start from the folder of the file', () => {
  expect(
    parsed(tls('client_ca_file: ca.crt\n  client_auth_type: RequireAndVerifyClientCert')).tls,
  ).toMatchObject({
    context: { cert, key, ca: authority.cert, minVersion: 'TLSv1.2' },
    clients: { required: true, verified: true },
  });
});

test.each([
  '',
  '# nothing',
  'tls_server_config:\nbasic_auth_users: {}',
  'tls_server_config: {}\nhttp_server_config: {http2: no}',
  'rate_limit: {interval: 0, burst: 0}',
  'rate_limit: {interval: -1s, burst: 5}',
])('%j asks for nothing', (text) => expect(parsed(text)).toEqual(OPEN_WEB_CONFIG));

test.each([
  ['rate_limit: {interval: 1d}', ':1: rate_limit.interval: write a duration'],
  ['http_server_config:\n  headers: {Server: x}', 'unknown key "Server"'],
  ['http_server_config:\n  headers: {X-XSS-Protection: "a\\nb"}', 'one line of ASCII'],
  ['basic_auth_user: {}', 'did you mean "basic_auth_users"?'],
  ['tls_server_config: {client_auth_type: NoClientCert}', 'cert_file: missing'],
  ['tls_server_config: {cert_file: no.crt}', 'cert_file: cannot read'],
  ['tls_server_config: {cert_file: tls.key, key_file: tls.key}', 'cert_file: no certificate found'],
  ['tls_server_config: {cert_file: tls.crt, key_file: tls.crt}', 'key_file: no private key found'],
  ['tls_server_config: {cert_file: tls.crt, key_file: other.key}', 'does not belong to the certificate'],
  [tls('min_version: SSL3'), ':4: tls_server_config.min_version must be one of'],
  [tls('min_version: TLS13\n  max_version: TLS12'), 'below min_version'],
  [tls('cipher_suites: [TLS_RSA_WITH_RC4_128_SHA]'), 'cipher_suites[0] must be one of'],
  [tls('client_ca_file: ca.crt'), 'client_ca_file: it has no effect'],
  [tls('client_auth_type: RequireAndVerifyClientCert\n  client_ca: x'), 'client_ca: no certificate found'],
])('%j is refused with %s', (text, message) => expect(refusal(text)).toContain(message));

test.each([
  ['rate_limit: {interval: 1s}', 'rate_limit.burst: it is below 1'],
  [`basic_auth_users: {"a:b": ${HASH}}`, 'basic_auth_users: a user whose name has a colon'],
  ['tls_server_config: {min_version: TLS13}', 'min_version: TLS is off'],
  [tls('cert: x'), ':4: tls_server_config.cert: it is ignored'],
  [tls('min_version: TLS10\n  max_version: TLS11'), 'max_version: TLS 1.0 and 1.1 are not offered'],
  [tls('client_allowed_sans: [a]'), 'client_allowed_sans: it has no effect'],
  [tls('client_allowed_sans: [a]\n  client_auth_type: RequireAnyClientCert'), 'anyone can make'],
  [tls('client_ca_file: ca.crt\n  client_auth_type: RequireAnyClientCert'), 'no certificate is verified'],
  [tls('client_auth_type: RequireAndVerifyClientCert'), 'with no client_ca_file'],
])('%j loads, as in the toolkit, and warns of %s', (text, warning) =>
  expect(parsed(text).warnings).toEqual([expect.stringContaining(warning)]),
);

test.each([
  ['http_server_config:\n  http2: true', ':2: http_server_config.http2: HTTP/2 is not offered'],
  [tls('min_version: TLS10'), 'clients need TLS 1.2'],
  [tls('client_auth_type: VerifyClientCertIfGiven'), 'with no client_ca_file'],
])('%j passes check-config with a note', async (text, note) => {
  const file = join(temporaryTree({ ...FILES, 'web.yaml': text }), 'web.yaml');
  expect(await checkFile(file, new Map())).toMatchObject({
    warnings: [],
    notes: [expect.stringContaining(note)],
  });
});

test.each([
  ['1m0.5s', 60_500],
  ['250ms', 250],
  ['2000000', 2],
])('an interval of %s is %d ms', (interval, intervalMs) =>
  expect(parsed(`rate_limit: {interval: ${interval}, burst: 2}`).rateLimit).toEqual({ intervalMs, burst: 2 }),
);

test.each([
  'basic_auth_users:\n  alice: 7357',
  'basic_auth_users:\n  alice: s7357',
  'basic_auth_users:\n  alice: !7357',
  'basic_auth_users:\n  alice: *7357',
  'basic_auth_users:\n  alice: |7357',
  'basic_auth_users:\n  alice: "7357',
  'basic_auth_users:\n  alice:7357',
  'basic_auth_users: {alice:$2y$10$7357}',
  'basic_auth_users: [alice: 7357]',
  'tls_server_config: {cert_file: tls.crt, key_file: "-----BEGIN PRIVATE KEY-----\\n7357"}',
  '-----BEGIN PRIVATE KEY-----\n7357',
])('the error for %j gives the line and not the secret', (text) => {
  const message = refusal(text).replace(/\S*web\.yaml/g, '');
  expect(message).toMatch(/^:\d: /);
  expect(message).not.toContain('7357');
});

test('check-config knows a web config, and follows a config to it', async () => {
  const root = temporaryTree({
    ...FILES,
    'web.yaml': `${tls('')}\nbasic_auth_users:\n  alice: ${HASH}`,
    'bad.yaml': 'basic_auth_users:\n  alice: plain',
    'config.yaml': 'web: {config: {file: bad.yaml}}',
  });
  expect((await checkFile(join(root, 'web.yaml'), new Map())).summary).toBe('web config with TLS and 1 user');
  await expect(checkFile(join(root, 'config.yaml'), new Map())).rejects.toThrow(
    'bad.yaml:2: basic_auth_users.alice: not a bcrypt hash',
  );
});
