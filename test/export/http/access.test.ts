import { X509Certificate } from 'node:crypto';
import { Agent } from 'node:https';
import { hashSync } from 'bcryptjs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { alternativeNames } from '../../../src/export/http/client-certificates.js';
import { parseWebConfig } from '../../../src/export/http/config-file/parse.js';
import { Passwords } from '../../../src/export/http/passwords.js';
import { RateLimiter } from '../../../src/export/http/rate-limit.js';
import { createAuthority } from '../../support/certificates.js';
import { temporaryTree } from '../../support/tree.js';
import { routesOf, serve } from './serve.js';

const authority = createAuthority();
const other = createAuthority('another authority');
const ca = authority.cert;
const identity = authority.issue();

const webOf = (config) => parseWebConfig(JSON.stringify(config), 'web.yaml');
const withTls = (more = {}) => webOf({ tls_server_config: { ...identity, ...more } });
const basic = (credentials: string) => `Basic ${Buffer.from(credentials).toString('base64')}`;

/** Of the two paths with data, an unknown one and the two probes. */
async function statuses({ get }, options) {
  const found = [];
  for (const path of ['/metrics', '/', '/nope', '/-/healthy', '/-/ready'])
    found.push((await get(path, options)).status);
  return found;
}
const LET_IN = [200, 200, 404, 200, 200];
const refusedWith = (status: number) => [status, status, status, 200, 200];

describe('passwords', () => {
  const hash = hashSync('pä:ss', 4);

  test('only the right one shows data, and none of it reaches the log', async () => {
    const server = await serve(routesOf(), {
      web: webOf({ basic_auth_users: { alice: hash.replace('$2b', '$2y') } }),
    });
    expect(await statuses(server, {})).toEqual(refusedWith(401));
    expect(await statuses(server, { auth: 'alice:pä:ss' })).toEqual(LET_IN);
    for (const authorization of [
      basic('alice:pä:s'),
      basic('bob:pä:ss'),
      basic('alice'),
      'Bearer pä',
      'Basic',
    ]) {
      const { status, headers } = await server.get('/metrics', { headers: { authorization } });
      expect([status, headers['www-authenticate']]).toEqual([401, expect.stringMatching(/^Basic /)]);
    }
    expect(server.refused.unauthorized).toBe(8);
    expect(server.lines.join()).not.toMatch(/pä|\$2|Basic/);

    await server.configure(webOf({ basic_auth_users: { alice: hashSync('new', 4) } }));
    expect((await server.get('/metrics', { auth: 'alice:pä:ss' })).status).toBe(401);
  });

  test('a right one is hashed once, however many scrapers bring it', async () => {
    const matches = vi.fn(async () => true);
    const passwords = new Passwords(new Map([['alice', hash]]), { matches });
    const check = () => passwords.check(basic('alice:x'), 'client');
    expect(new Set([...(await Promise.all(Array.from({ length: 20 }, check))), await check()])).toEqual(
      new Set(['right']),
    );
    expect(matches).toHaveBeenCalledTimes(1);
  });

  test("an unknown user costs a real user's hash, always the same, and is refused even if it matches", async () => {
    const matches = vi.fn(async (_password: string, _hash: string) => true);
    const passwords = new Passwords(
      new Map([
        ['a', 'cheap'],
        ['b', 'dear'],
      ]),
      { matches },
    );
    for (const guess of 'uvwxyz')
      expect(await passwords.check(basic(`nobody:${guess}`), 'client')).toBe('wrong');
    expect(matches.mock.calls.map(([, used]) => used).join()).toMatch(/^(cheap|dear)(,\1){5}$/);
  });

  test('guesses queue up only so far, and keep out neither known passwords nor other clients', async () => {
    const passwords = new Passwords(
      new Map([
        ['alice', 'a'],
        ['bob', 'b'],
      ]),
      { matches: async (password, used) => password === used },
    );
    await passwords.check(basic('alice:a'), 'guesser');
    const guesses = Array.from({ length: 50 }, (_, guess) =>
      passwords.check(basic(`alice:${guess}`), 'guesser'),
    );
    const others = [passwords.check(basic('alice:a'), 'guesser'), passwords.check(basic('bob:b'), 'scraper')];
    expect(await Promise.all(others)).toEqual(['right', 'right']);
    expect(await Promise.all(guesses)).toEqual([...Array(4).fill('wrong'), ...Array(46).fill('busy')]);
  });
});

describe('client certificates', () => {
  const clients = [{}, other.issue(), authority.issue(['prometheus'])];

  test.each([
    ['NoClientCert', [true, true, true]],
    ['RequestClientCert', [true, true, true]],
    ['RequireAnyClientCert', [false, true, true]],
    ['VerifyClientCertIfGiven', [true, false, true]],
    ['RequireAndVerifyClientCert', [false, false, true]],
  ])('%s lets in none, a foreign and a trusted one: %j', async (type, letIn) => {
    const web = withTls({ client_auth_type: type, client_ca: type.includes('Verify') ? ca : undefined });
    const server = await serve(routesOf(), { web });
    for (const [index, client] of clients.entries()) {
      // Each request after the first resumes the session on a new connection.
      const agent = new Agent({ ca, ...client });
      expect(await statuses(server, { agent })).toEqual(letIn[index] ? LET_IN : refusedWith(403));
    }
  });

  test("with no CA, only the system's authorities are trusted", async () => {
    vi.stubEnv('SSL_CERT_FILE', `${temporaryTree({ bundle: ca })}/bundle`);
    onTestFinished(() => void vi.unstubAllEnvs());
    const { get } = await serve(routesOf(), {
      web: withTls({ client_auth_type: 'VerifyClientCertIfGiven' }),
    });
    const answers = await Promise.all(clients.map((client) => get('/metrics', { ca, ...client })));
    expect(answers.map(({ status }) => status)).toEqual([200, 403, 200]);
  });

  test('client_allowed_sans admits only those names', async () => {
    const web = withTls({
      client_auth_type: 'RequireAndVerifyClientCert',
      client_ca: ca,
      client_allowed_sans: ['prometheus', '10.0.0.1'],
    });
    const { get } = await serve(routesOf(), { web });
    const status = async (...names: string[]) =>
      (await get('/metrics', { ca, ...authority.issue(names) })).status;
    expect([await status('prometheus'), await status('a', '10.0.0.1')]).toEqual([200, 200]);
    expect([await status('prometheus2'), await status('a, DNS:prometheus')]).toEqual([403, 403]);
    expect(
      alternativeNames('URI:spiffe://a/b, IP Address:FD00:0:0:0:0:0:0:1, othername:x, email:a@b'),
    ).toEqual(['spiffe://a/b', 'fd00::1', 'a@b']);
  });

  test('a new CA shuts out open connections and old sessions', async () => {
    const trusting = (client_ca: string) =>
      withTls({ client_auth_type: 'RequireAndVerifyClientCert', client_ca });
    const { get, configure } = await serve(routesOf(), { web: trusting(ca) });
    const agent = new Agent({ keepAlive: true, ca, ...authority.issue() });
    expect((await get('/metrics', { agent })).status).toBe(200);
    await configure(trusting(other.cert));
    await vi.waitFor(() => expect(agent.freeSockets).toEqual({}), 20_000);
    expect((await get('/metrics', { agent })).status).toBe(403);
  });
});

describe('rate_limit', () => {
  test('lets a burst in, spares the probes, and outlasts a reload', async () => {
    const limited = () => webOf({ rate_limit: { interval: '1h', burst: 3 } });
    const server = await serve(routesOf(), { web: limited() });
    expect(await statuses(server, {})).toEqual(LET_IN);
    await server.configure(limited());
    expect(await statuses(server, {})).toEqual(refusedWith(429));
    expect(server.refused.overloaded).toBe(3);
    expect(Number((await server.get('/')).headers['retry-after'])).toBeGreaterThan(3000);
  });

  test('gains a request in each interval, up to the burst', () => {
    const limiter = new RateLimiter({ intervalMs: 100, burst: 2 });
    const waits = [0, 0, 0, 50, 100, 100, 9000, 9000, 9000].map((nowMs) => limiter.waitMs(nowMs));
    expect(waits).toEqual([0, 0, 100, 50, 0, 100, 0, 0, 100]);
  });
});

test('a renewed certificate is served from the next connection on', async () => {
  const { get, configure } = await serve(routesOf(), { web: withTls() });
  const renewed = authority.issue();
  await configure(withTls(renewed));
  const { certificate } = await get('/-/healthy', { ca });
  expect(certificate.serialNumber).toBe(new X509Certificate(renewed.cert).serialNumber);
});

test.each([
  [{ min_version: 'TLS13' }, { maxVersion: 'TLSv1.2' }],
  [{ max_version: 'TLS12' }, { minVersion: 'TLSv1.3' }],
  [
    { cipher_suites: ['TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384'] },
    { maxVersion: 'TLSv1.2', ciphers: 'ECDHE-ECDSA-AES128-GCM-SHA256' },
  ],
  [{ curve_preferences: ['CurveP256'] }, { ecdhCurve: 'X25519' }],
])('%j refuses a client with %j', async (settings, client) => {
  const { get } = await serve(routesOf(), { web: withTls(settings) });
  await expect(get('/-/healthy', { ca, ...client })).rejects.toThrow(/EPROTO|alert|disconnected/);
  expect((await get('/-/healthy', { ca })).status).toBe(200);
});

test('the headers of the web config are on every answer', async () => {
  const headers = { 'Strict-Transport-Security': 'max-age=60', 'X-XSS-Protection': 0 };
  const { get } = await serve(routesOf(), { web: webOf({ http_server_config: { headers } }) });
  for (const path of ['/', '/nope']) {
    expect((await get(path)).headers).toMatchObject({
      'strict-transport-security': 'max-age=60',
      'x-xss-protection': '0',
    });
  }
});
