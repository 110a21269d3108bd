import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkFile } from '../../../src/config/check-file.js';
import { parseWebConfig } from '../../../src/export/http/config-file/parse.js';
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
])('%j asks for nothing', (text) =>
  expect(parsed(text)).toEqual({ tls: undefined, users: new Map(), headers: {} }),
);

test.each([
  ['rate_limit: {burst: 20}', ':1: rate_limit: not implemented'],
  ['http_server_config:\n  http2: true', ':2: http_server_config.http2: HTTP/2 is not implemented'],
  ['http_server_config:\n  headers: {Server: x}', 'unknown key "Server"'],
  ['http_server_config:\n  headers: {X-XSS-Protection: "a\\nb"}', 'one line of ASCII'],
  ['basic_auth_user: {}', 'did you mean "basic_auth_users"?'],
  [`basic_auth_users: {"a:b": ${HASH}}`, 'cannot have a colon'],
  ['tls_server_config: {min_version: TLS13}', 'cert_file: missing'],
  ['tls_server_config: {cert_file: no.crt}', 'cert_file: cannot read'],
  ['tls_server_config: {cert_file: tls.key, key_file: tls.key}', 'cert_file: no certificate found'],
  ['tls_server_config: {cert_file: tls.crt, key_file: tls.crt}', 'key_file: no private key found'],
  ['tls_server_config: {cert_file: tls.crt, key_file: other.key}', 'does not belong to the certificate'],
  [tls('cert: x'), 'cert_file is set too'],
  [tls('min_version: TLS10'), ':4: tls_server_config.min_version must be one of TLS12, TLS13'],
  [tls('min_version: TLS13\n  max_version: TLS12'), 'below min_version'],
  [tls('cipher_suites: [TLS_RSA_WITH_RC4_128_SHA]'), 'cipher_suites[0] must be one of'],
  [tls('client_ca_file: ca.crt'), 'client_ca_file: it has no effect'],
  [
    tls('client_allowed_sans: [a]\n  client_auth_type: RequireAnyClientCert'),
    'client_allowed_sans: it has no effect',
  ],
  [tls('client_auth_type: RequireAndVerifyClientCert'), 'set client_ca_file'],
  [tls('client_auth_type: RequireAndVerifyClientCert\n  client_ca: x'), 'client_ca: no certificate found'],
])('%j is refused with %s', (text, message) => expect(refusal(text)).toContain(message));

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
