import { X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseCommandLine } from '../../src/cli/command-line.js';
import { Daemon } from '../../src/cli/daemon.js';
import { SERVE_FLAGS } from '../../src/config/schema.js';
import { Scraper } from '../../src/export/prometheus/scraper.js';
import { createAuthority } from '../support/certificates.js';
import { request } from '../support/http.js';
import { startReceiver } from '../support/otlp.js';
import { parseMetrics } from '../support/prometheus-text.js';
import { scrapedBytes } from '../support/scraped.js';
import { type Files, temporaryTree, writeFiles } from '../support/tree.js';

const RELOADED = 'hwc_exporter_config_last_reload_successful';
const LOADED_AT = 'hwc_exporter_config_last_reload_success_timestamp_seconds';
const BASE = 'engine: perf\nscope: process\nprocess.match: ^no such name$\nweb.listen-address: 127.0.0.1:0\n';
const PATIENCE_MS = 20_000;

const screensWith = (header: string) =>
  `screens:\n- name: mine\n  counters: [{alias: n, event: ${header}}]\n  columns: [{header: n, expr: delta(n)}]`;

/** In this process, from config.yaml among the files. */
async function startDaemon(files: Files) {
  const root = temporaryTree(files);
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  const syntax = { command: '', description: '', settings: SERVE_FLAGS };
  const daemon = await Daemon.start(
    parseCommandLine(syntax, ['--config.file', join(root, 'config.yaml')]).flags,
  );
  onTestFinished(() => daemon.stop().finally(() => stderr.mockRestore()));
  const log = () => stderr.mock.calls.join('');
  return {
    log,
    address: /address=(\S+)/.exec(log())[1],
    scrape: async () => parseMetrics(await scrapedBytes(new Scraper(() => daemon.snapshot(), daemon.stats))),
    write: (changed: Files) => writeFiles(root, changed),
    reload(changed: Files) {
      writeFiles(root, changed);
      return daemon.reload('the test');
    },
  };
}

test('a bad config leaves the old one running and sets the metric, and a good one clears it', async () => {
  const { reload, scrape, log } = await startDaemon({ 'config.yaml': `${BASE}event: minor-faults` });
  const first = await scrape();
  await reload({ 'config.yaml': `${BASE}event: alignment-faults\nintervall: 1s` });
  const bad = await scrape();
  expect([first.value(RELOADED), bad.value(RELOADED), bad.value(LOADED_AT)]).toEqual([
    1,
    0,
    first.value(LOADED_AT),
  ]);
  expect(bad.has('hwc_event_available', { event: 'minor-faults' })).toBe(true);
  expect(log()).toMatch(/level=error msg="cannot reload.*config.yaml:6: unknown key/);

  await reload({ 'config.yaml': `${BASE}event: alignment-faults` });
  const good = await scrape();
  expect([good.value(RELOADED), good.value(LOADED_AT) > first.value(LOADED_AT)]).toEqual([1, true]);
  expect(
    ['minor-faults', 'alignment-faults'].map((event) => good.has('hwc_event_available', { event })),
  ).toEqual([false, true]);
});

test('counters are reopened only for a change that concerns them, and a new address asks for a restart', async () => {
  const { reload, log } = await startDaemon({ 'config.yaml': BASE });
  await reload({ 'config.yaml': `# moved down\n${BASE.replace(':0', ':1')}interval: 5s\nlog.format: json` });
  expect(log().match(/\bcounting"?[ ,]"?engine/g)).toHaveLength(1);
  expect(log()).toContain('"msg":"web.listen-address cannot change');
  await reload({ 'config.yaml': `${BASE}process.max: 7` });
  expect(log().match(/\bcounting"?[ ,]"?engine/g)).toHaveLength(2);
});

test('a change of a screens file is noticed', async () => {
  const { write, scrape } = await startDaemon({
    'config.yaml': `${BASE}screens.file: s.yaml`,
    's.yaml': screensWith('minor-faults'),
  });
  write({ 's.yaml': screensWith('alignment-faults') });
  await vi.waitFor(
    async () => expect((await scrape()).has('hwc_event_available', { event: 'alignment-faults' })).toBe(true),
    PATIENCE_MS,
  );
});

test('a certificate is renewed even while the config is bad, but not with a key that does not fit', async () => {
  const authority = createAuthority();
  const [old, renewed] = [authority.issue(), authority.issue()];
  const { reload, address, scrape } = await startDaemon({
    'config.yaml': `${BASE}web.config.file: web.yaml`,
    'web.yaml': 'tls_server_config: {cert_file: cert, key_file: key}',
    ...old,
  });
  const served = async () =>
    (await request(`https://${address}/metrics`, { ca: authority.cert })).certificate.raw;
  await reload({ cert: renewed.cert });
  expect([await served(), (await scrape()).value(RELOADED)]).toEqual([new X509Certificate(old.cert).raw, 0]);
  await reload({ key: renewed.key, 'config.yaml': 'nonsense' });
  expect([await served(), (await scrape()).value(RELOADED)]).toEqual([
    new X509Certificate(renewed.cert).raw,
    0,
  ]);
});

describe('a file that is cut short does not open the door', () => {
  const authority = createAuthority();
  const FILES = {
    'config.yaml': `${BASE}web.config.file: web.yaml`,
    ...authority.issue(),
    ca: authority.cert,
  };
  const USERS = `basic_auth_users: {alice: $2y$04$${'a'.repeat(53)}}\n`;
  const TLS = 'tls_server_config:\n  cert_file: cert\n  key_file: key\n';
  const VERIFY = '  client_auth_type: RequireAndVerifyClientCert\n';
  const CA = '  client_ca_file: ca\n';
  const NAMES = '  client_allowed_sans: [prometheus]\n';

  test.each([
    ['users', '', USERS, 401],
    ['TLS or users', '', TLS + USERS, 401],
    ['users', TLS, USERS, 401],
    ['TLS', USERS, TLS, 401],
    ['required client certificates', TLS, '  client_auth_type: RequireAnyClientCert\n', 403],
    ['required client certificates or verified client certificates', TLS, VERIFY, 403],
    ['a client CA', TLS + VERIFY, CA, 403],
    ['client_allowed_sans', TLS + VERIFY + CA, NAMES, 403],
  ])('when it loses %s (case %#)', async (lost, kept, cut, status) => {
    const { reload, address, scrape, log } = await startDaemon({ ...FILES, 'web.yaml': kept + cut });
    await reload({ 'web.yaml': kept });
    const url = `${(kept + cut).includes(TLS) ? 'https' : 'http'}://${address}/metrics`;
    expect((await request(url, { ca: authority.cert })).status).toBe(status);
    expect((await scrape()).value(RELOADED)).toBe(0);
    expect(log()).toContain(`web.yaml no longer sets ${lost}; if that is meant, restart`);
  });

  test('when the config file loses the web config', async () => {
    const { reload, address, log } = await startDaemon({ ...FILES, 'web.yaml': USERS });
    await reload({ 'config.yaml': BASE });
    expect((await request(`http://${address}/metrics`)).status).toBe(401);
    expect(log()).toContain('without web.config.file, no longer sets users');
  });

  test('but a reload can add protection and replace users, and what it added is guarded too', async () => {
    const { reload, scrape } = await startDaemon({ ...FILES, 'web.yaml': USERS });
    const others = USERS.replace('alice', 'bob');
    await reload({ 'web.yaml': others + TLS + VERIFY + CA });
    expect((await scrape()).value(RELOADED)).toBe(1);
    await reload({ 'web.yaml': others + TLS });
    expect((await scrape()).value(RELOADED)).toBe(0);
  });
});

test('a reload turns OTLP on, with a series for both results, and off, with a last export', async () => {
  const receiver = await startReceiver();
  const { reload, scrape } = await startDaemon({ 'config.yaml': BASE });
  expect((await scrape()).has('hwc_exporter_otlp_exports_total')).toBe(false);
  await reload({ 'config.yaml': `${BASE}otlp: {endpoint: "${receiver.url}", protocol: http/json}` });
  expect(
    (await scrape()).samples('hwc_exporter_otlp_exports_total').map(({ labels }) => labels.result),
  ).toEqual(['success', 'failure']);
  await reload({ 'config.yaml': BASE });
  expect(receiver.points('hwc.exporter.build_info')).not.toEqual([]);
});

test("the status page follows a reload of the node's name", async () => {
  const { reload, address } = await startDaemon({ 'config.yaml': `${BASE}kubernetes.node-name: first` });
  await reload({ 'config.yaml': `${BASE}kubernetes.node-name: second` });
  expect(await (await fetch(`http://${address}/`)).text()).toContain('<title>hwc-exporter on second');
});
